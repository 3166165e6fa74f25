"""Times at which to tabulate an arc, for a picture or for a reader that interpolates."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ..core._arc import node_times
from ..core._checks import Bools, Floats
from ._arc import Arc

BLOCK_DEGREE = 7
_SPLINE_STEP, _BLOCK_STEP = 0.025, 0.1  # radians of motion between the first samples
_MAX_REFINEMENTS = 24
_BLOCK_ERROR = 1e-9
_MAX_DOUBLINGS = 10
_SHORTEST = 1e-4  # s; a block must hold its states a microsecond apart


def spaced_times(arc: Arc, step: float) -> Floats:
    """From 0 to the end, about ``step`` radians of motion apart, without sign."""
    if not arc.end:
        return np.zeros(1)
    nodes = np.unique(np.abs(np.append(node_times(arc.kept.segments), [0, arc.end])))
    nodes = nodes[nodes <= abs(arc.end)]
    radius, speed = np.linalg.norm(arc.states(np.copysign(nodes, arc.end)), axis=-1)
    rate = np.maximum(speed, np.sqrt(arc.start.k / radius)) / radius
    rate = np.minimum(rate, 10 / np.gradient(nodes))  # a straight line passes r = 0
    swept = np.append(0, np.cumsum(np.diff(nodes) * (rate[1:] + rate[:-1]) / 2))
    return np.interp(
        np.linspace(0, swept[-1], max(math.ceil(swept[-1] / step), 16) + 1), swept, nodes
    )


def _misses(
    arc: Arc,
    fit: Callable[[Floats, Floats], Callable[[Floats], Floats]],
    knots: Floats,
    times: Floats,
    error: float,
) -> Bools:
    """At which times a curve fitted to the positions at the knots is relatively too far off."""
    sign = math.copysign(1.0, arc.end)
    curve, r = fit(knots, arc.states(sign * knots)[0]), arc.states(sign * times)[0]
    return np.linalg.norm(curve(times) - r, axis=1) > error * np.linalg.norm(r, axis=1)


def interpolable_times(arc: Arc, snapped: Callable[[Floats], Floats], error: float) -> Floats:
    """Times between which a cubic spline misses the position by less than a relative ``error``.

    ``snapped`` moves the inner ones to times that the interpolator can tell exactly.
    """
    from scipy.interpolate import CubicSpline

    sign, reach = math.copysign(1.0, arc.end), abs(arc.end)

    def usable(times: Floats) -> Floats:
        times = sign * snapped(sign * times)
        return times[(times > 1e-3) & (times < reach - 1e-3)]

    times = spaced_times(arc, _SPLINE_STEP)
    if len(knots := np.union1d(usable(times[1:-1]), [0, reach])) < 4:
        return sign * times + 0.0
    for _ in range(_MAX_REFINEMENTS):
        middles = np.setdiff1d(usable((knots[1:] + knots[:-1]) / 2), knots)
        misses = _misses(arc, CubicSpline, knots, middles, 0.3 * error)
        if not misses.any():
            break
        knots = np.union1d(knots, middles[misses])
    return sign * knots + 0.0


def _even_block(arc: Arc, spaced: Floats, first: float, last: float) -> Floats:
    from scipy.interpolate import make_interp_spline

    fit, ranks = partial(make_interp_spline, k=BLOCK_DEGREE), np.arange(len(spaced))
    low, high = np.interp([first, last], spaced, ranks)
    count = max(math.ceil(high - low), BLOCK_DEGREE)
    for _ in range(_MAX_DOUBLINGS):
        times = np.interp(np.linspace(low, high, count + 1), ranks, spaced)
        times[[0, -1]], count = (first, last), 2 * count
        if np.diff(times).min() < _SHORTEST:
            break
        if not _misses(arc, fit, times, (times[1:] + times[:-1]) / 2, _BLOCK_ERROR).any():
            break
    return times


def blocks_of(arc: Arc, given: Floats | None) -> list[Floats]:
    """Increasing times for each stretch between switches, with the switch at both its ends."""
    times = spaced_times(arc, _BLOCK_STEP) if given is None else np.unique(np.abs(given))
    if not len(times):
        raise ValueError("tofs is empty")
    edges = [times[0]]
    for t in arc.switch_times():
        if edges[-1] + _SHORTEST < t < times[-1] - _SHORTEST:
            edges.append(t)
    blocks = []
    for first, last in pairwise([*edges, times[-1]]):
        inner = times[times.searchsorted(first + _SHORTEST) : times.searchsorted(last - _SHORTEST)]
        if given is None and first < last:
            blocks.append(_even_block(arc, times, first, last))
        elif len(edges) > 1 and len(inner) + 1 < BLOCK_DEGREE:  # a switch has left it too few
            filling = np.linspace(first, last, BLOCK_DEGREE + 1)
            gaps = np.abs(filling[1:-1, None] - inner).min(axis=1, initial=math.inf)
            apart = np.argsort(-gaps)[: BLOCK_DEGREE - 1 - len(inner)]
            blocks.append(np.unique([first, *inner, *filling[1:-1][apart], last]))
        else:
            blocks.append(np.unique([first, *inner, last]))
    return blocks if arc.end >= 0 else [0.0 - block[::-1] for block in reversed(blocks)]
