"""The convex step's dual problem, which has one unknown a row, by Newton's method."""

import math
from typing import Annotated

from .._checks import Floats
from .._simd import Record, Records, compiled, inlined, kernel, load_half, store, sum_of_lanes
from ._cones import choose_controls
from ._dynamics import FACTORS
from ._shooting import ROWS

IGNORED, EQUATION, BOUND = range(3)

_LARGEST_GROWTH = 0.4  # of a factor's logarithm, in one step
_MOST_NEWTON_STEPS, _MOST_TRIALS = 30, 30
_FLAT = 0.4  # a line search ends when the slope is down to this share
_NEAREST_END = 0.2  # false position keeps this share of its bracket from either end


class Dual(Record):
    # The problem. The multiplier of the cost is 1, and its kind is IGNORED.
    rows: Annotated[Floats, ROWS]
    kinds: Annotated[Floats, ROWS]
    by_factor: Annotated[Floats, (FACTORS, ROWS)]
    reaches: Annotated[Floats, FACTORS]  # 1 / (ρ w) of each factor
    damping: float  # ρ
    give: float  # ε
    rest: float  # of the dual's slope, at which to stop
    row_count: int  # the later ones are all ignored
    # The answer; the first is also the guess
    multipliers: Annotated[Floats, ROWS]
    change: Annotated[Floats, ROWS]  # of the rows, to first order
    growth: Annotated[Floats, FACTORS]  # of the factors' logarithms
    # Work
    slope: Annotated[Floats, ROWS]
    curvature: Annotated[Floats, (ROWS, ROWS)]
    root: Annotated[Floats, (ROWS, ROWS)]
    is_free: Annotated[Floats, ROWS]
    origin: Annotated[Floats, ROWS]
    direction: Annotated[Floats, ROWS]


@inlined
def _choose_factors(dual: Dual) -> None:
    for which in range(FACTORS):
        slopes, reach = load_half(dual.by_factor, which * ROWS), dual.reaches[which]
        wanted = -reach * sum_of_lanes(slopes * load_half(dual.multipliers, 0))
        dual.growth[which] = taken = min(max(wanted, -_LARGEST_GROWTH), _LARGEST_GROWTH)
        store(dual.change, 0, load_half(dual.change, 0) + taken * slopes)
        for row in range(ROWS if taken == wanted else 0):
            more = reach * dual.by_factor[which, row] * slopes
            store(dual.curvature, row * ROWS, load_half(dual.curvature, row * ROWS) + more)


@compiled
def _evaluate(
    dual: Dual, by_control: Floats, weights: Floats, controls: Floats, chosen: Floats
) -> float:
    """At the present multipliers; returns the slope along the direction."""
    multipliers = load_half(dual.multipliers, 0)
    for row in range(ROWS):
        store(dual.curvature, row * ROWS, 0.0 * multipliers)
    choose_controls(
        by_control,
        weights,
        controls,
        dual.multipliers,
        dual.damping,
        dual.row_count,
        chosen,
        dual.change,
        dual.curvature,
    )
    _choose_factors(dual)
    slope = load_half(dual.rows, 0) + load_half(dual.change, 0) - dual.give * multipliers
    store(dual.slope, 0, slope)
    return sum_of_lanes(slope * load_half(dual.direction, 0))


@inlined
def _free_slope(dual: Dual) -> float:
    """Its size, on the equations and on the bounds that hold or are broken."""
    total = 0.0
    for row in range(dual.row_count):
        is_held = dual.multipliers[row] > 0.0 or dual.slope[row] > 0.0
        is_free = dual.kinds[row] == EQUATION or (dual.kinds[row] == BOUND and is_held)
        dual.is_free[row] = is_free
        total += is_free * dual.slope[row] ** 2
    return math.sqrt(total)


@inlined
def _solve_free_rows(dual: Dual) -> None:
    """(curvature + ε) direction = slope, by Cholesky's root; the other rows get zero."""
    root, x, free = dual.root, dual.direction, dual.is_free
    for i in range(dual.row_count):
        x[i] = free[i] * dual.slope[i]
        for j in range(i + 1):
            entry = free[i] * free[j] * dual.curvature[i, j]
            least = dual.give + 1e-13 * entry
            for k in range(j):
                entry -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = entry / root[j, j]
                x[i] -= root[i, j] * x[j]
            else:
                root[i, i] = math.sqrt(max(entry, 0.0) + least)
        x[i] /= root[i, i]
    for i in range(dual.row_count - 1, -1, -1):
        for j in range(i + 1, dual.row_count):
            x[i] -= root[j, i] * x[j]
        x[i] /= root[i, i]


@inlined
def _aim(dual: Dual) -> float:
    """Set Newton's direction; returns how much of it keeps the bounds' multipliers positive."""
    length = 0.0
    for _ in range(ROWS):
        _solve_free_rows(dual)
        length = 1.0
        for row in range(dual.row_count):
            if dual.kinds[row] == BOUND and dual.direction[row] < 0.0:
                length = min(length, dual.multipliers[row] / -dual.direction[row])
                dual.is_free[row] = dual.multipliers[row] > 0.0
        if length > 0.0:
            break
    return length


@inlined
def _move(dual: Dual, length: float) -> None:
    for row in range(dual.row_count):
        moved = dual.origin[row] + length * dual.direction[row]
        is_spent = dual.kinds[row] == BOUND and moved < 1e-12 * dual.origin[row]
        dual.multipliers[row] = 0.0 if is_spent else moved


@inlined
def _search_line(
    dual: Dual, length: float, by_control: Floats, weights: Floats, controls: Floats, chosen: Floats
) -> bool:
    """To where the concave dual stops rising, by false position; False if it does not rise."""
    store(dual.origin, 0, load_half(dual.multipliers, 0))
    first = sum_of_lanes(load_half(dual.slope, 0) * load_half(dual.direction, 0))
    low, at_low, high, at_high = 0.0, first, length, 0.0
    for trial in range(_MOST_TRIALS if first > 0.0 else 0):
        _move(dual, length)
        slope = _evaluate(dual, by_control, weights, controls, chosen)
        if abs(slope) <= _FLAT * first or (slope > 0.0 and trial == 0):
            return True
        if slope > 0.0:
            low, at_low = length, slope
        else:
            high, at_high = length, slope
        share = min(max(at_low / (at_low - at_high), _NEAREST_END), 1.0 - _NEAREST_END)
        length = low + (high - low) * share
    _move(dual, low)
    _evaluate(dual, by_control, weights, controls, chosen)
    return low > 0.0


@kernel
def solve_dual(
    duals: Records[Dual], by_control: Floats, weights: Floats, controls: Floats, chosen: Floats
) -> None:
    """``chosen`` gets the new controls. The other three arrays are those of `choose_controls`."""
    dual = duals[0]
    _evaluate(dual, by_control, weights, controls, chosen)
    for _ in range(_MOST_NEWTON_STEPS):
        if not _free_slope(dual) > dual.rest:
            return
        if not _search_line(dual, _aim(dual), by_control, weights, controls, chosen):
            return
