"""Mean elements: the osculating ones averaged in time over a revolution.

What is averaged has no singularity on an ellipse: 1/a, the orbit's normal, the eccentricity vector,
and the direction of the mean anomaly, turned back by the mean motion to the time asked for.
"""

import math
from enum import IntEnum
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._edge import Body, warn_user
from ..core._checks import Floats, refuse
from ..core._kepler import beta_squared, conic_vectors, orientation, perifocal_axes, propagate
from ._journey import Journey

_NODES = 64  # in the eccentric anomaly; they miss 1e-4 of J2's short periods at e = 0.97
_TIMES_A_BATCH = 128  # whose samples stay in the processor's cache
_MOST_PASSES = 12
_SETTLED = 2e-5  # of the period; that share of the short periods is left
_NEARLY_WHOLE = 0.99  # of a revolution: an arc of one osculating period may be a little short
_JUST_INSIDE = 1e-7  # of a window, to be clear of an impulse at its start
_BINDING, _NORMAL, _ECCENTRICITY, _PHASE = 0, slice(1, 4), slice(4, 7), slice(7, 10)


class Flaw(IntEnum):
    """Why a time has no true mean."""

    NONE = 0
    BRIEF = 1  # less than a revolution is known around it
    OPEN = 2
    UNSETTLED = 3


@cache
def _rule() -> tuple[Floats, Floats]:
    """Gauss's, on a whole turn."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return math.pi * (nodes + 1), weights / 2


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i", a, b))


class _Averager:
    """Times are signed, and NaN stands for an orbit that is no ellipse."""

    def __init__(self, journey: Journey, about: Body, k: float) -> None:
        self._journey, self._about, self._k = journey, about, k
        kicks = [abs(leg.begin + kick.t) for leg in journey.legs for kick in leg.arc.kicks]
        self._edges = np.unique([0.0, *kicks, abs(journey.end)])

    def coasts(self, times: Floats) -> tuple[Floats, Floats]:
        """The earlier and the later limit of the stretch without impulses around each time."""
        after = np.clip(self._edges.searchsorted(np.abs(times)), 1, len(self._edges) - 1)
        limits = self._journey.sign * self._edges[[after - 1, after]]
        return limits.min(axis=0), limits.max(axis=0)

    def _states(self, times: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """r, v, 2k/r - v², and e times the cosine and the sine of the eccentric anomaly."""
        r, v = self._journey.states(times, self._about)
        radius = np.sqrt(_dot(r, r))
        b = 2 * self._k / radius - _dot(v, v)
        b = np.where(b > 0, b, np.nan)
        return r, v, b, 1 - radius * b / self._k, _dot(r, v) * np.sqrt(b) / self._k

    def _period(self, b: Floats) -> Floats:
        return np.asarray(math.tau * self._k / b**1.5)

    def _samples(self, times: Floats, turns: Floats) -> list[Floats]:
        """What is averaged, with the mean anomaly less ``turns``."""
        r, v, b, e_cos, e_sin = self._states(times)
        h_vec, e_vec = conic_vectors(self._k, r, v)
        h = np.sqrt(_dot(h_vec, h_vec))
        normal, outward = h_vec / h[..., None], r / np.sqrt(_dot(r, r))[..., None]
        centre = 2 * np.arctan2(e_sin, 1 + h * np.sqrt(b) / self._k - e_cos) + e_sin  # ν - M
        back = (centre + turns)[..., None]
        phase = np.cos(back) * outward - np.sin(back) * np.cross(normal, outward)
        return [b[..., None], normal, e_vec, phase]

    def _mean(self, times: Floats, starts: Floats, widths: Floats, periods: Floats) -> Floats:
        """Over windows, with nodes that crowd at periapsis."""
        angles, weights = _rule()
        e_cos, e_sin = np.nan_to_num(self._states(starts + _JUST_INSIDE * widths)[3:])[..., None]
        cos, sin = np.cos(angles), np.sin(angles)
        shares = (angles - e_cos * sin + e_sin * (1 - cos)) / math.tau
        nodes = starts[:, None] + widths[:, None] * np.clip(shares, _JUST_INSIDE, 1 - _JUST_INSIDE)
        samples = self._samples(nodes, math.tau * (nodes - times[:, None]) / periods[:, None])
        shaped = (weights * (1 - e_cos * cos + e_sin * sin))[:, None]
        return np.hstack([(shaped @ sample)[:, 0] for sample in samples])

    def _carried(self, times: Floats, starts: Floats, periods: Floats, means: Floats) -> Floats:
        """From the middle of windows at the limit of a coast to their times, along the drift."""
        early, late = self.coasts(times)
        offsets, spare = starts + periods / 2 - times, late - early - periods
        steps = np.copysign(np.minimum(periods, spare), offsets)
        is_curved, s = (spare >= 2 * periods)[:, None], (-offsets / steps)[:, None]
        second = self._mean(times, starts + steps, periods, periods)
        third = self._mean(times, starts + (1 + is_curved[:, 0]) * steps, periods, periods)
        bend = np.where(is_curved, third - 2 * second + means, 0.0)
        carried = means + s * (second - means) + s * (s - 1) / 2 * bend
        return np.where(np.isnan(carried), means, carried)

    def means(self, times: Floats) -> tuple[Floats, NDArray[np.int_]]:
        """A row and a `Flaw` for each time. The period is that of the mean, so it is iterated."""
        early, late = self.coasts(times)
        length, means = late - early, np.full((len(times), _PHASE.stop), np.nan)
        inside = np.clip(times, early + _JUST_INSIDE * length, late - _JUST_INSIDE * length)
        periods, starts = self._period(self._states(inside)[2]), times.copy()
        rows = np.flatnonzero(np.isfinite(periods))
        for _ in range(_MOST_PASSES):
            if not len(rows):
                break
            widths = np.minimum(periods, length)
            starts[rows] = np.clip(times - widths / 2, early, late - widths)[rows]
            means[rows] = self._mean(times[rows], starts[rows], widths[rows], periods[rows])
            found = self._period(means[rows, _BINDING])
            moves = np.abs(found / periods[rows] - 1) > _SETTLED
            rows = rows[moves]
            periods[rows] = found[moves]
        is_off_centre = (starts != times - periods / 2) & (_NEARLY_WHOLE * length > periods)
        if (off := is_off_centre & ~np.isnan(means).any(axis=1)).any():
            means[off] = self._carried(times[off], starts[off], periods[off], means[off])
        flaws = np.where(length < _NEARLY_WHOLE * periods, Flaw.BRIEF, Flaw.NONE)
        flaws[rows] = Flaw.UNSETTLED
        e_vec = means[:, _ECCENTRICITY]
        flaws[
            ~((means[:, _BINDING] > 0) & (_dot(e_vec, e_vec) < 1) & ~np.isnan(means).any(axis=1))
        ] = Flaw.OPEN
        return means, flaws


def averages(
    journey: Journey, about: Body, k: float, times: Floats
) -> tuple[Floats, NDArray[np.int_]]:
    """The averaged quantities and a `Flaw`, for each of a flat array of times."""
    means, flaws = np.empty((len(times), _PHASE.stop)), np.full(len(times), Flaw.BRIEF.value)
    averager = _Averager(journey, about, k)
    with np.errstate(divide="ignore", invalid="ignore"):
        for first in range(0, len(times) if journey.end else 0, _TIMES_A_BATCH):
            rows = slice(first, first + _TIMES_A_BATCH)
            means[rows], flaws[rows] = averager.means(times[rows])
    return means, flaws


def mean_conics(k: float, means: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The vectors h, e and r, and k/a, from the averaged quantities."""
    b, normal, e_vec = means[..., _BINDING], means[..., _NORMAL], means[..., _ECCENTRICITY]
    normal = normal / np.sqrt(_dot(normal, normal))[..., None]
    e_vec = e_vec - _dot(e_vec, normal)[..., None] * normal
    ecc, phase = np.sqrt(_dot(e_vec, e_vec)), means[..., _PHASE]
    h, nearest = k * np.sqrt(beta_squared(ecc) / b), k / b * (1 - ecc)
    x_axis, y_axis = perifocal_axes(*orientation(normal, e_vec))
    since = np.arctan2(_dot(phase, y_axis), _dot(phase, x_axis)) * k / b**1.5
    r, _ = propagate(k, nearest[..., None] * x_axis, (h / nearest)[..., None] * y_axis, since)
    return h[..., None] * normal, e_vec, r, b


def checked_averages(journey: Journey, about: Body, k: float, times: Floats) -> Floats:
    """Shaped like the times. Those that have no mean are refused."""
    means, flaws = averages(journey, about, k, times.ravel())
    flaws, name = flaws.reshape(times.shape), about.name
    cause = f"has no mean elements, since the orbit about {name}"
    hint = "; about= names another body" if journey.last.previous else ""
    refuse(flaws == Flaw.OPEN, "tofs", f"{cause} is no ellipse for a whole revolution{hint},")
    refuse(flaws == Flaw.UNSETTLED, "tofs", f"{cause} changes too much in a revolution{hint},")
    if (is_brief := flaws == Flaw.BRIEF).any():
        if not journey.end or not any(leg.arc.kicks for leg in journey.legs):
            raise ValueError(
                f"the arc lasts {abs(journey.end):.6g} s, less than the revolution about {name} "
                f"over which mean elements are averaged{hint}"
            )
        warn_user(
            f"impulses leave less than a revolution around t = {times[is_brief].flat[0]:.9g} s, so "
            "the mean elements there are averaged over that part, and keep some short periods"
        )
    return means.reshape(*times.shape, _PHASE.stop)
