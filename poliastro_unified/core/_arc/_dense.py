"""Reading solved segments: states at any time, and the times at which e crosses 1."""

import numpy as np
from numpy.polynomial import legendre

from .._checks import Floats, Indices
from .._kepler import EPS
from .._simd import BLOCK, Real, Records, Table, inlined, kernel, lane, load_block, uniform
from ._nodes import NODES, TO_LEGENDRE
from ._segments import ELAPSED, GAIN, Reading, Segment, read, read_at_times


@inlined
def gather(values: Floats, first: int, count: int, room: Floats) -> Real:
    """A block of up to ``count`` values, filled up with the last."""
    for i in range(BLOCK):
        room[0, i] = values[first + min(i, count - 1)]
    return load_block(room, 0)


@inlined
def run_length(which: Indices, first: int) -> int:
    """How many of the next block of queries are about the same segment."""
    count = 1
    while count < BLOCK and first + count < len(which) and which[first + count] == which[first]:
        count += 1
    return count


@kernel
def _fill(
    segments: Records[Segment],
    which: Indices,
    given: Floats,
    are_times: bool,
    readings: Records[Reading],
    rows: Floats,
) -> None:
    """Rows of time, state and fraction, at times or at fractions."""
    reading, first = readings[0], 0
    while first < len(which):
        segment, count = segments[which[first]], run_length(which, first)
        x = gather(given, first, count, reading.rows)
        if are_times:
            x = read_at_times(segment, x, reading)
        else:
            read(segment, x, reading, 0)
        for i in range(count):
            for c in range(7):
                rows[first + i, c] = reading.places[c, i]
            rows[first + i, 7] = lane(x, i)
        first += count


def _rows_at(segments: Table, which: Indices, given: Floats, are_times: bool) -> Floats:
    rows = np.empty((len(given), 8))
    _fill(uniform(segments), uniform(which), uniform(given), are_times, Reading.empty(1), rows)
    return rows


def segments_at(segments: Table, times: Floats) -> Indices:
    """Which segment holds each time. At a switch it is the one before."""
    return np.searchsorted(np.abs(segments["end"][:-1]), np.abs(times))


def states_at(segments: Table, times: Floats) -> Floats:
    """(N, 6) states at N times, all on one side of zero and within the segments."""
    return _rows_at(segments, segments_at(segments, times), times, True)[:, 1:7]


def fractions_at(segments: Table, which: Indices, times: Floats) -> Floats:
    return _rows_at(segments, which, times, True)[:, 7]


def points_at(segments: Table, which: Indices, fractions: Floats) -> tuple[Floats, Floats]:
    """Times and states at fractions of the lengths of segments."""
    rows = _rows_at(segments, which, fractions, False)
    return rows[:, 0], rows[:, 1:7]


def masses_at(segments: Table, times: Floats) -> Floats:
    thrust, which = segments["thrust"], segments_at(segments, times)
    return thrust["mass"][which] - thrust["flow"][which] * (times - thrust["mass_at"][which])


def node_times(segments: Table) -> Floats:
    """Of the nodes that were flown, and of the ends of the segments."""
    times = segments["begin"][:, None] + segments["rows"][:, ELAPSED]
    return np.concatenate([times[segments["cut"][:, None] > NODES], segments["end"]])


def _monotonic_between(series: Floats, cut: float) -> Floats:
    """Fractions between which a Legendre series on [0, 1] is monotonic."""
    slope = legendre.legtrim(legendre.legder(series), 1e-15 * np.abs(series[1:]).max())
    turns = (legendre.legroots(slope).real + 1) / 2
    return np.unique(np.clip([*turns, *NODES], 0, cut))


def parabolic_crossings(segments: Table, start_speed: float) -> Floats:
    """The times at which b changes sign, as e² = 1 - b h²/μ². Starting at e = 1 is no crossing."""
    from scipy.optimize import brentq

    gains, start = segments["rows"][:, GAIN], segments["b"]
    b = start[:, None] + gains
    # Where the start's rounding hides the sign, the first clear value stands in for it.
    clear = (np.abs(b) > 8 * EPS * start_speed**2) & (segments["cut"][:, None] >= NODES)
    if not clear.any():
        return np.empty(0)
    first, node = np.unravel_index(clear.argmax(), b.shape)
    sign, series = np.sign(b[first, node]), gains @ TO_LEGENDRE.T
    series[:, 0] += start
    may_vanish = np.abs(series[:, 0]) < 1.001 * np.abs(series[:, 1:]).sum(axis=1)

    which, fractions = [], []
    for i in first + np.flatnonzero(may_vanish[first:]):
        curve = legendre.Legendre(series[i], domain=[0, 1])
        before = NODES[node] if i == first else 0.0
        for x in _monotonic_between(series[i], segments["cut"][i]):
            if x >= before and sign * curve(x) < 0:
                is_inside = sign * curve(before) > 0
                fractions.append(brentq(curve, before, x, xtol=1e-16) if is_inside else before)
                which.append(i)
                sign = -sign
            before = max(before, x)
    return points_at(segments, np.array(which, np.intp), np.array(fractions))[0]
