"""Where a condition changes sign in a segment, also twice between two nodes."""

import math

import numpy as np

from .._checks import Floats
from .._forces import BINDING, TIME, Condition, fill_condition
from .._simd import (
    BLOCK,
    WIDTH,
    Real,
    Rows,
    compiled,
    copy_record,
    fma,
    greatest_lane,
    inlined,
    item,
    load,
    load_block,
    maximum,
    minimum,
    store,
)
from ._approximations import store_places
from ._nodes import HALF, LAST, NODES, coefficient_size
from ._segments import read
from ._state import Run, Sample, Scan, time_scale

# Sampling: a part of the segment is halved until its nodes resolve the condition.
_MAX_HALVINGS = 8
MOST_SAMPLES = (WIDTH + HALF + 1) << _MAX_HALVINGS
_DOUBT = 4.0  # times the last four coefficients: what may lie between the nodes
_RESOLVED = 1e-3  # doubt over range; a dip that is shallower still shows at a node
_CLEAR = 0.3  # of the range: a function so far from zero needs no closer look (tuned)
_RESTING = 1e-13  # of its largest value so far, where a function is rounding about zero
_SAMPLES_A_REVOLUTION = 105  # for a yes or no, of which the manual promises 1/100 of a revolution
_MOST_DIPS = 4  # in one look at an unresolved function; more are noise
_BOTTOM_ROUNDS = 12  # each narrows a dip 4.5 times; its depth goes as the square of that
# The first gap is 0.3 of the first two, so a parabola that turns within it rises 5 times as much
# over both, or more.
_TURNS_AT_END = 5.0
# So many parts that stay unresolved are more than a lone kink. If a look this much narrower then
# resolves the function, it is fast and not noisy.
_MOST_UNRESOLVED, _CLOSE_UP = 4, 2.0**-12

# Roots: a block of probes around the secant's guess, or spread evenly where that fails.
_MAX_ROUNDS = 80
SHARPEST = 3e-16  # relative width of a bracket: just over a unit in the last place
_LEAST_WIDTH = 1e-20  # and absolute, for a root at the very start
_EVEN = np.arange(1, BLOCK + 1) / (BLOCK + 1)
_AROUND = np.array([-30, -3, -0.3, -0.01, 0.01, 0.3, 3, 30])  # in the secant's expected miss
_GREATEST_MISS, _LEAST_MISS = 0.01, 2e-16  # that goes as the square of the bracket, between these
_EVEN_GAIN = 0.12  # even probes narrow a bracket to 1/9, so the secant must do as well
_STEADY_SLOPE, _LINEAR_WIDTH = 0.01, 1e-8  # the secant is then good to the square, 1e-16
_FIRST_MARGIN, _MARGIN_GROWTH = 4e-16, 4.0  # from two units in the last place, to past any noise


@compiled
def _probe(run: Run, condition: Condition, x: Real) -> None:
    """Leave a block of fractions in ``probes`` and the values there in ``values``."""
    scan = run.scan
    store(scan.probes, 0, x)
    read(run.segment, x, scan.reading, 0)
    fill_condition(run.model, condition, scan.reading.places, BLOCK, scan.values)


@compiled
def _look(run: Run, condition: Condition, low: float, width: float) -> None:
    """Leave the values at the nodes of a part of the segment in ``values``."""
    scan = run.scan
    if width == 1.0:
        store_places(run.segment, run.work, scan.reading.places)
    else:
        for first in range(0, WIDTH, BLOCK):
            read(run.segment, fma(width, load_block(NODES, first), low), scan.reading, first)
    fill_condition(run.model, condition, scan.reading.places, WIDTH, scan.values)


@inlined
def _is_flat(values: Floats) -> bool:
    repeats = 0
    for node in range(LAST):
        repeats += values[0, node] == values[0, node + 1]
    return repeats > BLOCK


@inlined
def _is_dense(mu: float, places: Floats) -> bool:
    for node in range(LAST):
        b = places[BINDING, node]
        radian = time_scale(mu, places, node)
        radian = min(radian, mu / (b * math.sqrt(b))) if b > 0.0 else radian
        gap = abs(places[TIME, node + 1] - places[TIME, node])
        if gap * _SAMPLES_A_REVOLUTION > 2 * math.pi * radian:
            return False
    return True


@inlined
def _may_dip(samples: Rows[Sample], first: int, node: int, doubt: float) -> bool:
    """Whether the function may reach zero beside a node at which it is nearer than at the next."""
    at_end = node in (0, LAST)
    step = -1 if node == LAST else 1
    here, near = item(samples, first + node), item(samples, first + node + step)
    other = item(samples, first + node + (2 * step if at_end else -1))
    side = math.copysign(1.0, near.value)
    rise, other_rise = side * (near.value - here.value), side * (other.value - here.value)
    if not (
        rise >= 0.0 and other_rise > 0.0 and 0.0 <= side * here.value < rise + other_rise + doubt
    ):
        return False
    # At an end it must also bend enough to turn within the first gap.
    return not at_end or other_rise > _TURNS_AT_END * rise


@compiled
def _bottom(
    run: Run, condition: Condition, low: float, high: float, side: float
) -> tuple[float, float]:
    """A point of a dip that is past zero, or else its lowest, and the value there."""
    scan, x, lowest = run.scan, low, math.inf
    for _ in range(_BOTTOM_ROUNDS):
        _probe(run, condition, fma(high - low, load_block(_EVEN, 0), low))
        highest = -math.inf
        for i in range(BLOCK):
            value = side * scan.values[0, i]
            highest = max(highest, value)
            if value < lowest:
                x, lowest = scan.probes[i], value
        if lowest < 0.0 or lowest > highest - lowest:
            break
        step = (high - low) * _EVEN[0]
        low, high = max(low, x - step), min(high, x + step)
    return x, side * lowest


@inlined
def _insert(scan: Scan, x: float, value: float) -> None:
    at = scan.count
    while item(scan.samples, at - 1).x > x:  # the first sample is at zero
        copy_record(item(scan.samples, at), item(scan.samples, at - 1))
        at -= 1
    item(scan.samples, at).x, item(scan.samples, at).value = x, value
    scan.count += 1


@compiled
def _add_dips(run: Run, condition: Condition, doubt: float, most: int) -> None:
    """Search between the last `WIDTH` samples for pairs of crossings."""
    scan, samples = run.scan, run.scan.samples
    first, suspects, count = scan.count - WIDTH, 0, 0
    for node in range(WIDTH):
        if _may_dip(samples, first, node, doubt):
            suspects, count = suspects | 1 << node, count + 1
    if not 0 < count <= most:
        return
    for node in range(LAST, -1, -1):  # from the end, so that the earlier samples stay in place
        if suspects >> node & 1:
            low, high = (
                item(samples, first + max(node - 1, 0)),
                item(samples, first + min(node + 1, LAST)),
            )
            side = math.copysign(1.0, low.value + high.value)
            x, value = _bottom(run, condition, low.x, high.x, side)
            if side * value < 0.0:
                _insert(scan, x, value)


@compiled
def _extent(values: Floats) -> tuple[float, float, float]:
    """The least and the greatest of the values at the nodes, and the doubt between them."""
    row, tail = load(values, 0), coefficient_size(values, 0, LAST)
    doubt = _DOUBT * (tail + coefficient_size(values, 0, LAST - 2))
    return -greatest_lane(-row), greatest_lane(row), doubt


@inlined
def _is_smooth_close_up(run: Run, condition: Condition, low: float, width: float) -> bool:
    _look(run, condition, low + 0.5 * width, _CLOSE_UP * width)
    bottom, top, doubt = _extent(run.scan.values)
    return doubt < _RESOLVED * (top - bottom) and not _is_flat(run.scan.values)


@compiled
def sample_condition(run: Run, condition: Condition, end: float) -> None:
    """Fill ``samples`` from 0 to ``end``, in order, with at most one root between neighbours.

    Where they cannot hold that many, there are none, and the scan ``is_too_fast``.
    """
    scan, depth, index, unresolved = run.scan, 0, 0, 0
    scan.count = 0
    while index < 1 << depth and not run.model.has_failed:
        width = end / (1 << depth)
        low = index * width
        _look(run, condition, low, width)
        bottom, top, doubt = _extent(scan.values)
        is_flat = condition.slot >= 0 and _is_flat(scan.values)
        condition.largest = max(condition.largest, max(top, -bottom))
        is_noise = max(top, -bottom) < _RESTING * condition.largest
        is_clear = is_noise or max(bottom, -top) > doubt + _CLEAR * (top - bottom)
        is_resolved = not doubt > _RESOLVED * (top - bottom)
        is_enough = (
            _is_dense(run.model.mu, scan.reading.places) if is_flat else is_clear or is_resolved
        )
        if not is_enough and depth < _MAX_HALVINGS:
            depth, index = depth + 1, 2 * index
            continue
        for node in range(WIDTH):
            entry = item(scan.samples, scan.count + node)
            entry.x, entry.value = min(fma(width, NODES[node], low), end), scan.values[0, node]
        scan.count += WIDTH
        if not (is_flat or is_clear):
            _add_dips(run, condition, doubt, HALF if is_resolved else _MOST_DIPS)
        if not (is_enough or is_flat):
            unresolved += 1
            if unresolved == _MOST_UNRESOLVED and _is_smooth_close_up(run, condition, low, width):
                scan.count, scan.is_too_fast = 0, True
                return
        index += 1
        while depth and not index & 1:
            depth, index = depth - 1, index // 2


@inlined
def is_past(value: float, side: float, zero_is_past: bool) -> bool:
    """Whether a value is on ``side``, 1 or -1."""
    return side * value > 0.0 or (zero_is_past and value == 0.0)


@compiled
def root(
    run: Run, condition: Condition, index: int, side: float, zero_is_past: bool, blur: float
) -> float:
    """The first fraction before this sample, and after the last, that `is_past`.

    It may be late by a share ``blur`` of itself, or early by rounding.
    """
    scan, before, after = run.scan, item(run.scan.samples, index - 1), item(run.scan.samples, index)
    low, high, short, beyond = before.x, after.x, abs(before.value), abs(after.value)
    trusts_secant, slope = True, 0.0
    for _ in range(_MAX_ROUNDS):
        width = high - low
        if width <= blur * high + _LEAST_WIDTH or run.model.has_failed:
            break
        x = fma(width, load_block(_EVEN, 0), low)
        if trusts_secant and short + beyond > 0.0:
            miss = max(width * min(width, _GREATEST_MISS), _LEAST_MISS * high)
            x = fma(miss, load_block(_AROUND, 0), low + width * short / (short + beyond))
        _probe(run, condition, minimum(maximum(x, low), high))
        for i in range(BLOCK):
            x_i, value = scan.probes[i], scan.values[0, i]
            if low < x_i < high:
                if is_past(value, side, zero_is_past):
                    high, beyond = x_i, abs(value)
                else:
                    low, short = x_i, abs(value)
        slope, before_slope = (short + beyond) / (high - low), slope
        trusts_secant = high - low < _EVEN_GAIN * width and short != beyond
        is_line = trusts_secant and abs(slope - before_slope) < _STEADY_SLOPE * slope
        if is_line and high - low < _LINEAR_WIDTH * high:
            return low + short / slope
    return high


@compiled
def clear_of_root(
    run: Run, condition: Condition, x: float, end: float, side: float, zero_is_past: bool
) -> float:
    """The nearest fraction from x on around which rounding no longer changes the side.

    That is ``end`` if there is none before it.
    """
    margin = _FIRST_MARGIN * x + _LEAST_WIDTH
    for _ in range(_MAX_ROUNDS):
        if x + 2.0 * margin >= end or run.model.has_failed:
            break
        _probe(run, condition, fma(2.0 * margin, load_block(_EVEN, 0), x))
        passed = 0
        for i in range(BLOCK):
            passed += is_past(run.scan.values[0, i], side, zero_is_past)
        if passed == BLOCK:
            return float(run.scan.probes[BLOCK - 1])
        margin *= _MARGIN_GROWTH
    return end
