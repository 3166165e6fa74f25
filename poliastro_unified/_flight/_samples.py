"""Times at which to tabulate an arc, for a picture or for a reader that interpolates."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from .._edge import Block, Body
from ..core._arc import node_times
from ..core._checks import Bools, Floats, Indices
from ._arc import Arc
from ._journey import Journey
from ._legs import Leg

BLOCK_DEGREE = 7
_SPLINE_STEP, _BLOCK_STEP = 0.025, 0.1  # radians of motion between the first samples
_MAX_REFINEMENTS = 24
_BLOCK_ERROR = 1e-9
_MAX_GROWTH = 1024  # of a block's states, where rounding keeps the error up
# Interpolation on abruptly uneven steps magnifies errors, so a step is less than this many times
# the shortest of its neighbours. Between 2 and 4, it lets the steps halve once in each window.
_GRADING, _NEIGHBOURS = 2.9, 3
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


def journey_times(journey: Journey, step: float) -> Floats:
    """`spaced_times` over all legs, each about its own attractor."""
    times = [abs(leg.begin) + spaced_times(leg.arc, step) for leg in journey.legs]
    return np.unique(np.concatenate(times))


def _positions(arc: Arc, times: Floats) -> Floats:
    return arc.states(arc.sign * times)[0]


def _misses(found: Floats, r: Floats, error: float) -> Bools:
    return np.linalg.norm(found - r, axis=1) > error * np.linalg.norm(r, axis=1)


def interpolable_times(
    journey: Journey, about: Body, snapped: Callable[[Floats], Floats], error: float
) -> Floats:
    """Times between which a cubic spline misses the position by less than a relative ``error``.

    ``snapped`` moves the inner ones to times that the interpolator can tell exactly.
    """
    from scipy.interpolate import CubicSpline

    sign, reach = journey.sign, abs(journey.end)

    def positions(times: Floats) -> Floats:
        return journey.states(sign * times, about)[0]

    def usable(times: Floats) -> Floats:
        times = sign * snapped(sign * times)
        return times[(times > 1e-3) & (times < reach - 1e-3)]

    times = journey_times(journey, _SPLINE_STEP)
    if len(knots := np.union1d(usable(times[1:-1]), [0, reach])) < 4:
        return sign * times + 0.0
    for _ in range(_MAX_REFINEMENTS):
        middles = np.setdiff1d(usable((knots[1:] + knots[:-1]) / 2), knots)
        curve = CubicSpline(knots, positions(knots))
        misses = _misses(curve(middles), positions(middles), 0.3 * error)
        if not misses.any():
            break
        knots = np.union1d(knots, middles[misses])
    return sign * knots + 0.0


def _lagrange_misses(arc: Arc, times: Floats, steps: Indices) -> Bools:
    """In the middle of which steps a reader's polynomial through the nearest states is too far off.

    Readers differ by one state in which they take for the nearest.
    """
    middles, places = (times[steps] + times[steps + 1]) / 2, np.arange(BLOCK_DEGREE + 1)
    rows, r = _positions(arc, times), _positions(arc, middles)
    misses = np.zeros(len(steps), bool)
    for shift in -1, 0, 1:
        first = np.clip(steps - BLOCK_DEGREE // 2 + shift, 0, len(times) - len(places))
        offsets, found = times[first + places[:, None]] - middles, np.zeros_like(r)
        for place in places:
            others = offsets[places != place]
            weights = np.prod(others / (others - offsets[place]), axis=0)
            found += weights[:, None] * rows[first + place]
        misses |= _misses(found, r, _BLOCK_ERROR)
    return misses


def _halved(times: Floats, steps: Indices) -> Floats:
    """With these steps halved, and as many around them as keeps the spacing graded."""
    from scipy.ndimage import minimum_filter1d

    for _ in range(_MAX_REFINEMENTS):
        times = np.insert(times, steps + 1, (times[steps] + times[steps + 1]) / 2)
        widths = np.diff(times)
        steps = np.flatnonzero(widths > _GRADING * minimum_filter1d(widths, 2 * _NEIGHBOURS + 1))
        if not len(steps):
            break
    return times


def _graded_block(arc: Arc, spaced: Floats, first: float, last: float) -> Floats:
    from scipy.ndimage import maximum_filter1d

    ranks = np.arange(len(spaced))
    low, high = np.interp([first, last], spaced, ranks)
    count = max(math.ceil(high - low), BLOCK_DEGREE)
    times = np.interp(np.linspace(low, high, count + 1), ranks, spaced)
    times[[0, -1]], is_new = (first, last), np.ones(count + 1, bool)
    for _ in range(_MAX_REFINEMENTS):
        widths = np.diff(times)
        is_in_doubt = maximum_filter1d(is_new, 2 * BLOCK_DEGREE + 1)[:-1]
        steps = np.flatnonzero(is_in_doubt & (widths > 2 * _SHORTEST))
        if not len(steps) or widths.min() <= 0 or len(times) > _MAX_GROWTH * count:
            break
        if not len(steps := steps[_lagrange_misses(arc, times, steps)]):
            break
        finer = _halved(times, steps)
        times, is_new = finer, ~np.isin(finer, times)
    return times


def _blocks_of(arc: Arc, given: Floats | None, is_part: bool) -> list[Floats]:
    """Increasing times for each stretch between switches, with the switch at both its ends."""
    times = spaced_times(arc, _BLOCK_STEP) if given is None else np.unique(np.abs(given))
    edges = [times[0]]
    for t in arc.switch_times():
        if edges[-1] + _SHORTEST < t < times[-1] - _SHORTEST:
            edges.append(t)
    blocks = []
    for first, last in pairwise([*edges, times[-1]]):
        inner = times[times.searchsorted(first + _SHORTEST) : times.searchsorted(last - _SHORTEST)]
        if given is None and first < last:
            blocks.append(_graded_block(arc, times, first, last))
        elif (is_part or len(edges) > 1) and len(
            inner
        ) + 1 < BLOCK_DEGREE:  # a switch has left it too few
            filling = np.linspace(first, last, BLOCK_DEGREE + 1)
            gaps = np.abs(filling[1:-1, None] - inner).min(axis=1, initial=math.inf)
            apart = np.argsort(-gaps)[: BLOCK_DEGREE - 1 - len(inner)]
            blocks.append(np.unique([first, *inner, *filling[1:-1][apart], last]))
        else:
            blocks.append(np.unique([first, *inner, last]))
    return blocks if arc.end >= 0 else [0.0 - block[::-1] for block in reversed(blocks)]


def _states_in(leg: Leg, block: Floats, times: Floats) -> list[Floats]:
    """Where the block begins with an impulse, it is the state just after."""
    arc, (first, last) = leg.arc, np.sort(np.abs(block[[0, -1]]))
    kicks = [
        abs(kick.t) for kick in arc.kicks if first <= abs(kick.t) < min(first + _SHORTEST, last)
    ]
    first = np.nextafter(kicks[-1], last) if kicks else first
    return arc.states(arc.sign * np.clip(np.abs(times - leg.begin), first, last))


def journey_blocks(journey: Journey, given: Floats | None) -> list[Block]:
    """In order of time. ``given`` are the times that they must hold, if not all is wanted."""
    if given is not None and not len(given):
        raise ValueError("tofs is empty")
    legs = [leg for leg in journey.legs if abs(leg.arc.end) > _SHORTEST] or [journey.last]
    reaches = None if given is None else np.sort(np.abs(given))
    if reaches is not None:
        legs = [x for x in legs if abs(x.begin) < reaches[-1]] or legs[:1]
        legs = [x for x in legs if abs(x.begin + x.arc.end) > reaches[0]] or legs[-1:]
    blocks = []
    for leg in legs[:: int(journey.sign)]:
        own = None if reaches is None else np.clip(reaches - abs(leg.begin), 0, abs(leg.arc.end))
        blocks += [
            Block(leg.begin + block, leg.scene.attractor, partial(_states_in, leg, block))
            for block in _blocks_of(leg.arc, own, len(legs) > 1)
        ]
    return blocks
