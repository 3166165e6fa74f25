"""Where a condition changes sign in a segment, also twice between two nodes."""

import math

import numpy as np

from .._checks import Floats
from .._forces import ASKED, BINDING, TIME, Condition, fill_condition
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

_MAX_HALVINGS = 8
_MOST_DIPS = 4  # in one look at an unresolved function; more are noise
MOST_SAMPLES = (WIDTH + HALF + 1) << _MAX_HALVINGS
_SAMPLES_A_REVOLUTION = 105  # of a function that says only yes or no
_MAX_ROUNDS = 80
SHARPEST = 3e-16
_EVEN = np.arange(1, BLOCK + 1) / (BLOCK + 1)
_AROUND = np.array([-30, -3, -0.3, -0.01, 0.01, 0.3, 3, 30])


@compiled
def _probe(run: Run, condition: Condition, x: Real) -> None:
    """Leave a block of fractions in ``probes`` and the values there in ``values``."""
    scan = run.scan
    store(scan.probes, 0, x)
    read(run.segment, x, scan.reading, 0)
    fill_condition(run.model, condition, scan.reading.places, BLOCK, scan.values)


@inlined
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
    # At an end it must also bend enough to turn within the first gap, a third of the first two.
    return not at_end or other_rise > 5.0 * rise


@compiled
def _bottom(
    run: Run, condition: Condition, low: float, high: float, side: float
) -> tuple[float, float]:
    """A point of a dip that is past zero, or else its lowest, and the value there."""
    scan, x, lowest = run.scan, low, math.inf
    for _ in range(12):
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
def sample_condition(run: Run, condition: Condition, end: float) -> None:
    """Fill ``samples`` from 0 to ``end``, in order, with at most one root between neighbours."""
    scan, depth, index = run.scan, 0, 0
    scan.count = 0
    while index < 1 << depth and not run.model.has_failed:
        width = end / (1 << depth)
        low = index * width
        _look(run, condition, low, width)
        values = load(scan.values, 0)
        top, bottom = greatest_lane(values), -greatest_lane(-values)
        doubt = coefficient_size(scan.values, 0, LAST) + coefficient_size(scan.values, 0, LAST - 2)
        doubt, is_flat = 4.0 * doubt, condition.kind == ASKED and _is_flat(scan.values)
        condition.largest = max(condition.largest, max(top, -bottom))
        is_noise = max(top, -bottom) < 1e-13 * condition.largest  # it rests at zero
        is_clear = is_noise or max(bottom, -top) > doubt + 0.3 * (top - bottom)
        is_resolved = not doubt > 1e-3 * (top - bottom)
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
        if width <= blur * high + 1e-20 or run.model.has_failed:
            break
        x = fma(width, load_block(_EVEN, 0), low)
        if trusts_secant and short + beyond > 0.0:
            miss = max(width * min(width, 0.01), 2e-16 * high)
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
        trusts_secant = high - low < 0.12 * width and short != beyond
        is_line = trusts_secant and abs(slope - before_slope) < 0.01 * slope
        if is_line and high - low < 1e-8 * high:
            return low + short / slope
    return high


@compiled
def clear_of_root(
    run: Run, condition: Condition, x: float, end: float, side: float, zero_is_past: bool
) -> float:
    """The nearest fraction from x on around which rounding no longer changes the side.

    That is ``end`` if there is none before it.
    """
    margin = 4e-16 * x + 1e-20
    for _ in range(_MAX_ROUNDS):
        if x + 2.0 * margin >= end or run.model.has_failed:
            break
        _probe(run, condition, fma(2.0 * margin, load_block(_EVEN, 0), x))
        passed = 0
        for i in range(BLOCK):
            passed += is_past(run.scan.values[0, i], side, zero_is_past)
        if passed == BLOCK:
            return float(run.scan.probes[BLOCK - 1])
        margin *= 4.0
    return end
