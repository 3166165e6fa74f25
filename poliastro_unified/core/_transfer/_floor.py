"""Keeping a path above a least radius, with a few smooth bounds in place of one an interval."""

import numpy as np

from .._checks import Floats, Indices
from ._dynamics import LONGITUDE, ROOT_P, STATE, F, G
from ._frames import eccentricity_of, periapsis_of

FLOORS = 7
_FAR = 1.15  # a path whose every periapsis is so much above the floor need not look at it
_NEAR = 10.0  # in units of the softness: the depths that share out the bounds


def _lowest(path: Floats) -> tuple[Floats, Floats, Floats]:
    """On each interval's last conic: the least radius, and the cosine and sine of its longitude."""
    x, cosines, sines = path[1:], np.cos(path[:, LONGITUDE]), np.sin(path[:, LONGITUDE])
    f, g, e = x[:, F], x[:, G], eccentricity_of(x) + 1e-300
    is_first = f * cosines[:-1] + g * sines[:-1] > f * cosines[1:] + g * sines[1:]
    passes = (f * sines[:-1] < g * cosines[:-1]) & (f * sines[1:] > g * cosines[1:])
    cosine = np.where(passes, f / e, np.where(is_first, cosines[:-1], cosines[1:]))
    sine = np.where(passes, g / e, np.where(is_first, sines[:-1], sines[1:]))
    return x[:, ROOT_P] ** 2 / (1 + f * cosine + g * sine), cosine, sine


def least_radius(path: Floats) -> float:
    return float(_lowest(path)[0].min())


class Floor:
    """Each bound is the soft maximum (Kreisselmeier and Steinhauser) of ln(floor / r) on one run.

    It errs high by the softness times the logarithm of the number of intervals that touch. The runs
    are chosen so that each has a like part of those that are near the floor on the first path.
    """

    def __init__(self, radius: float, softness: float, path: Floats) -> None:
        self._radius, self._softness, count = radius, softness, len(path) - 1
        weights = np.full(count, 0.2 / count)
        if self._is_near(path):
            depths = np.log(radius / _lowest(path)[0])
            near = np.exp(np.minimum(depths - min(depths.max(), 0), 0) / (_NEAR * softness))
            weights += near / near.sum()
        middles = (np.cumsum(weights) - weights / 2) / weights.sum()
        _, self._firsts, runs = np.unique((FLOORS * middles).astype(int), True, True)
        self.runs: Indices = runs.astype(np.int64)

    def _is_near(self, path: Floats) -> bool:
        return self._radius > 0 and bool(periapsis_of(path).min() < _FAR * self._radius)

    def _shared_out(self, radii: Floats) -> tuple[Floats, Floats]:
        """The bounds, and each interval's weight in its own."""
        depths = np.log(self._radius / radii)
        deepest = np.maximum.reduceat(depths, self._firsts)
        terms = np.exp(np.maximum((depths - deepest[self.runs]) / self._softness, -100))
        sums = np.add.reduceat(terms, self._firsts)
        return deepest + self._softness * np.log(sums), terms / sums[self.runs]

    def depths(self, path: Floats) -> Floats:
        """Positive below the floor; none if the path is far from it."""
        return self._shared_out(_lowest(path)[0])[0] if self._is_near(path) else np.zeros(0)

    def seeds(self, path: Floats) -> Floats:
        """The slopes of those by the state at the end of each interval."""
        if not self._is_near(path):
            return np.zeros((0, STATE))
        (radii, cosine, sine), x = _lowest(path), path[1:]
        seeds, per_w = np.zeros_like(x), radii / x[:, ROOT_P] ** 2
        seeds[:, ROOT_P], seeds[:, F], seeds[:, G] = -2 / x[:, ROOT_P], per_w * cosine, per_w * sine
        seeds[:, LONGITUDE] = per_w * (x[:, G] * cosine - x[:, F] * sine)
        return np.asarray(seeds * self._shared_out(radii)[1][:, None])
