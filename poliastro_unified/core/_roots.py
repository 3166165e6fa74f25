"""All the sign changes of a function on [0, 1], also pairs that fall between two nodes."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial.legendre import legvander

from ._checks import Floats
from ._nodes import LAST, NODES, TO_LEGENDRE

Function: TypeAlias = Callable[[Floats], Floats]

_FINE_NODES = (1 - np.cos(np.linspace(0, np.pi, 16 * LAST + 1))) / 2
_TO_FINE = legvander(2 * _FINE_NODES - 1, LAST) @ TO_LEGENDRE
_MAX_HALVINGS = 7


def _hidden_dips(function: Function, xs: Floats, values: Floats, doubt: float) -> list[float]:
    """The lowest points of dips that may reach zero between two nodes at which it is positive."""
    from scipy.optimize import minimize_scalar

    fine = _TO_FINE @ values
    before, here, after = fine[:-2], fine[1:-1], fine[2:]
    lowest = []
    for i in np.flatnonzero(
        (here < before) & (here <= after) & (here < doubt + before + after - 2 * here)
    ):
        right = int(np.searchsorted(NODES, _FINE_NODES[i + 1]))
        if min(values[right - 1], values[right]) >= 0:
            # Measured from the left, since the search resolves only 1e-8 of its variable.
            left, width = xs[right - 1], xs[right] - xs[right - 1]
            found = minimize_scalar(
                lambda dx, left=left: function(np.array([left + dx]))[0],
                bounds=(0, width),
                method="bounded",
                options={"xatol": 1e-8 * width},
            )
            lowest.append(left + found.x)
    return lowest


def _separating_samples(
    function: Function, low: float, high: float, halvings: int
) -> list[tuple[float, float]]:
    """Points and values, in order, with at most one root between neighbours."""
    xs = low + (high - low) * NODES
    values = function(xs)
    doubt = 4 * np.abs(TO_LEGENDRE[-4:] @ values).sum()
    fine = _TO_FINE @ values
    if max(fine.min(), -fine.max()) > doubt + 0.01 * np.ptp(fine):
        return [(low, values[0]), (high, values[-1])]
    if doubt > 1e-3 * np.ptp(values) and halvings:
        halves = (low, (low + high) / 2), ((low + high) / 2, high)
        return [s for half in halves for s in _separating_samples(function, *half, halvings - 1)]
    dips = _hidden_dips(function, xs, values, doubt)
    dips += _hidden_dips(lambda x: -function(x), xs, -values, doubt)
    return sorted(
        [*zip(xs, values, strict=True), *zip(dips, function(np.array(dips)), strict=True)]
    )


class SignTracker:
    """Follows one function through consecutive segments.

    ``sign`` is the last that it had; from a sign of 0, taking any sign counts as a change.
    """

    def __init__(self, sign: float) -> None:
        self.sign = sign

    def changes(self, function: Function) -> list[tuple[float, float]]:
        """Where in this segment the sign changes, and to what."""
        from scipy.optimize import brentq

        found, last_x, last_value = [], 0.0, 0.0
        for x, value in _separating_samples(function, 0.0, 1.0, _MAX_HALVINGS):
            if value and np.sign(value) != self.sign:
                self.sign = np.sign(value)
                if last_value and last_x < x:
                    last_x = brentq(
                        lambda y: function(np.array([y]))[0], last_x, x, xtol=1e-16, maxiter=500
                    )
                found.append((last_x, self.sign))
            last_x, last_value = x, value
        return found
