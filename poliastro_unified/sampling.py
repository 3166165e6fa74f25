"""Sampling an orbit at equal steps of ξ."""

import math

import numpy as np
from astropy import units as u
from astropy.coordinates import CartesianRepresentation
from astropy.time import Time

from ._edge import Orbit, OrbitConic, conic_of, coordinates, scalar_in_units, shifted, state_of
from .conic import Conic
from .core._checks import check_count
from .core._kepler import xi_from_distance

__all__ = ["XiBounds"]

# Beyond this, a whole revolution at equal steps would pass periapsis between two samples.
_MOST_ECCENTRIC_WHOLE_ELLIPSE = 0.999 + 1e-12
_OPEN_REACH = 10  # periapsis distances


def _default_reach(conic: OrbitConic) -> float:
    """The ξ at which r is `_OPEN_REACH` times q, or the orbit's own if that is further out."""
    rise = (_OPEN_REACH - 1) / (1 + conic.ecc)
    return max(float(xi_from_distance(conic.ecc, conic.beta2, rise, 0.0)), abs(conic.xi))


class XiBounds:
    """A strategy for ``orbit.to_ephem``: equal steps of ξ, each with its true epoch.

    Parameters
    ----------
    min_xi, max_xi : float, optional
        Counted on ``Conic.from_orbit(orbit)``; both are sampled. By default an ellipse with
        e <= 0.999 gets one revolution, from apoapsis to apoapsis or from the one bound given. Any
        other conic gets the arc within ten periapsis distances, widened to include the orbit's
        own position.
    num_values : int
    """

    def __init__(
        self, min_xi: float | None = None, max_xi: float | None = None, num_values: int = 100
    ) -> None:
        self._min_xi = None if min_xi is None else scalar_in_units("min_xi", min_xi, u.one)
        self._max_xi = None if max_xi is None else scalar_in_units("max_xi", max_xi, u.one)
        self._num_values = check_count("num_values", num_values, 1)
        if self._min_xi is not None and self._max_xi is not None and self._min_xi >= self._max_xi:
            raise ValueError(f"min_xi must be less than max_xi, got {min_xi} and {max_xi}")

    def _bounds(self, conic: OrbitConic) -> tuple[float, float]:
        whole = conic.ecc <= _MOST_ECCENTRIC_WHOLE_ELLIPSE
        reach = math.pi / math.sqrt(conic.beta2) if whole else _default_reach(conic)
        low, high = self._min_xi, self._max_xi
        if low is None:
            low = high - 2 * reach if high is not None and (whole or high <= -reach) else -reach
        if high is None:
            high = low + 2 * reach if whole or low >= reach else reach
        return low, high

    def sample(self, orbit: Orbit) -> tuple[CartesianRepresentation, Time]:
        """The coordinates and their epochs, as the host's protocol asks."""
        conic, numbers = Conic.from_orbit(orbit), conic_of(state_of(orbit))
        xi = np.linspace(*self._bounds(numbers), self._num_values)
        elapsed = conic.time(xi).value - numbers.since_periapsis
        return coordinates(*conic.rv(xi)), shifted(orbit.epoch, elapsed)
