"""Reading solved segments: states at any time, and the times at which e crosses 1."""

from functools import partial

import numpy as np
from numpy.polynomial.legendre import legval

from ._checks import Floats
from ._elements import EPS
from ._nodes import NODES, TO_LEGENDRE
from ._roots import SignTracker
from ._segments import BEGIN, ELAPSED, END, HEADER, B, fill_at_fractions, fill_at_times


def begin_times(segments: Floats) -> Floats:
    return segments[:, HEADER, BEGIN]


def end_times(segments: Floats) -> Floats:
    return segments[:, HEADER, END]


def node_times(segments: Floats) -> Floats:
    return (begin_times(segments)[:, None] + segments[:, ELAPSED]).reshape(-1)


def states_at(segments: Floats, times: Floats) -> Floats:
    """(N, 6) states at N times, all on one side of zero and within the segments."""
    which = np.searchsorted(np.abs(end_times(segments)[:-1]), np.abs(times))
    states = np.empty((len(times), 6))
    fill_at_times(segments, which, np.array(times), states)
    return states


def points_at(segment: Floats, fractions: Floats) -> tuple[Floats, Floats]:
    """Times and states at fractions of one segment's length."""
    times, states = np.empty(len(fractions)), np.empty((len(fractions), 6))
    fill_at_fractions(segment, fractions, times, states)
    return times, states


def _series_at(series: Floats, fractions: Floats) -> Floats:
    return np.asarray(legval(2 * fractions - 1, series))


def parabolic_crossings(segments: Floats, start_speed: float) -> Floats:
    """The times at which b changes sign, as e² = 1 - b h²/μ². Starting at e = 1 is no crossing."""
    b = segments[:, B]
    # Where the start's rounding hides the sign, the first clear value stands in for it.
    clear = np.abs(b) > 8 * EPS * start_speed**2
    if not clear.any():
        return np.empty(0)
    first, node = np.unravel_index(clear.argmax(), b.shape)
    tracker, series = SignTracker(np.sign(b[first, node])), b @ TO_LEGENDRE.T
    may_vanish = np.abs(series[:, 0]) < 1.001 * np.abs(series[:, 1:]).sum(axis=1)

    times = []
    for i in first + np.flatnonzero(may_vanish[first:]):
        fractions = [x for x, _ in tracker.changes(partial(_series_at, series[i]))]
        fractions = [x for x in fractions if i > first or x > NODES[node]]
        times += points_at(segments[i], np.array(fractions))[0].tolist()
    return np.array(times)
