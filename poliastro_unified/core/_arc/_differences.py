"""The derivatives of an opaque function, by differences at the nodes of a solved segment."""

import math

from .._checks import Floats
from .._forces import BINDING, RADIUS, TIME, VELOCITY, Model, Sheet, Slot, call
from .._simd import (
    BLOCK,
    WIDTH,
    Callee,
    Real,
    Vector,
    add_scaled,
    all_lanes,
    choose,
    combine,
    compiled,
    flaw,
    fma,
    inlined,
    largest_component,
    load,
    load_block,
    load_vector,
    maximum,
    scaled,
    sqrt,
    store,
    store_vector,
    where,
)
from ._nodes import ALL_NODES

# Over the radius. A central difference then loses 5e-10 to rounding, and as much to the curvature
# of air, whose scale height is a thousandth of the radius. Nothing is as steep in velocity or time.
_NUDGE, _OF_SPEED, _OF_TIME_SCALE = 2e-7, 5.0, 30.0
_OF_TIME = 1e-3  # of t itself, where that is longer, to stay far above its rounding
_CLIPPED = 0.1  # a step that the end of the arc leaves shorter than this share tells nothing
# The two sides of a smooth function agree to this share of its slope, or of its natural slope.
_AGREEMENT = 0.01

# A long arc magnifies that rounding. So from this many radians on, a difference of fourth order is
# taken too, on steps that leave 1e-12. It stands where it is within the rounding of the first.
_LONG_ARC, _WIDE_NUDGE = 50.0, 1e-4
_ROUNDING = 4e-15  # of a function's value: some twenty operations


@inlined
def _scale(model: Model, places: Floats, direction: int) -> Real:
    radius = load(places, RADIUS * WIDTH)
    speed2 = maximum(2.0 * model.mu / radius - load(places, BINDING * WIDTH), model.mu / radius)
    if direction == TIME:
        t = abs(load(places, TIME * WIDTH))
        return maximum(_OF_TIME_SCALE * radius / sqrt(speed2), _OF_TIME * t)
    return radius if direction < VELOCITY else _OF_SPEED * sqrt(speed2)


@inlined
def _one_sided(slot: Slot, first: int) -> Vector:
    step, scale = load_block(slot.question, first), load_block(slot.question, WIDTH + first)
    per_step = where(abs(step) > _CLIPPED * _NUDGE * scale, 1.0 / step, math.nan)
    rise = add_scaled(load_vector(slot.answer, first), -1.0, load_vector(slot.values, first))
    return scaled(per_step, rise)


@inlined
def _central(ahead: Vector, behind: Vector, natural: Real) -> Vector:
    """But one-sided where a jump, a kink or the end of the arc lies on the other side."""
    size_ahead, size_behind = largest_component(ahead), largest_component(behind)
    gentler = choose(size_ahead < size_behind, ahead, behind)
    gentler = choose(size_behind == size_behind, gentler, ahead)
    size = largest_component(gentler)
    apart = largest_component(add_scaled(ahead, -1.0, behind))
    agree = apart <= _AGREEMENT * maximum(size, natural)
    zero = 0.0 * natural
    return choose(
        agree, combine(0.5, ahead, 0.5, behind), choose(size == size, gentler, (zero, zero, zero))
    )


@compiled
def _rise(model: Model, slot: Slot, places: Floats, direction: int, nudge: float) -> None:
    """Ask at nudged places. The first two rows of the question are then the step and the scale."""
    at = direction * WIDTH
    here, scale = load(places, at), _scale(model, places, direction)
    store(places, at, fma(nudge, scale, here))
    call(model, slot, places, ALL_NODES)
    store(places, at, here)
    store(slot.question, 0, load(slot.question, at) - here)
    store(slot.question, WIDTH, scale)


@inlined
def _natural(slot: Slot, first: int) -> Real:
    """The slope of a function that changes by its own size over the scale."""
    scale = load_block(slot.question, WIDTH + first)
    return largest_component(load_vector(slot.values, first)) / scale


@inlined
def _is_constant(slot: Slot) -> bool:
    size = abs(load(slot.slopes, 0)) + abs(load(slot.slopes, WIDTH))
    return all_lanes(size + abs(load(slot.slopes, 2 * WIDTH)) == 0.0)


@inlined
def _is_late(mu: float, places: Floats) -> bool:
    b = max(places[BINDING, 0], 0.0)
    return bool(abs(places[TIME, 0]) * b * math.sqrt(b) > _LONG_ARC * mu)


@inlined
def _refine(model: Model, slot: Slot, places: Floats, direction: int, wide: Floats) -> None:
    """Richardson's extrapolation of the one-sided slopes over -2, -1, 1 and 2 steps."""
    for steps, weight in (-2.0, -1 / 6), (-1.0, 2 / 3), (1.0, 2 / 3), (2.0, -1 / 6):
        _rise(model, slot, places, direction, steps * _WIDE_NUDGE)
        for first in range(0, WIDTH, BLOCK):
            slope = scaled(weight, _one_sided(slot, first))
            if steps > -2.0:
                slope = add_scaled(slope, 1.0, load_vector(wide, first))
            store_vector(wide, first, slope)
    for first in range(0, WIDTH, BLOCK):
        narrow, better = load_vector(slot.slopes, first), load_vector(wide, first)
        apart = largest_component(add_scaled(better, -1.0, narrow)) + flaw(better)
        is_within = apart <= _ROUNDING / _NUDGE * _natural(slot, first)
        store_vector(slot.slopes, first, choose(is_within, better, narrow))


@Callee
def difference(model: Model, slot: Slot, sheet: Sheet, direction: int, scratch: Sheet) -> None:
    """Fill the slot's ``slopes`` along one row of the places; for the time, its ``values`` too."""
    places = sheet.rows
    if direction == TIME:
        call(model, slot, places, ALL_NODES)
        for row in range(3):
            store(slot.values, row * WIDTH, load(slot.answer, row * WIDTH))
    for side in 1.0, -1.0:
        _rise(model, slot, places, direction, side * _NUDGE)
        for first in range(0, WIDTH, BLOCK):
            slope = _one_sided(slot, first)
            if side < 0.0:
                slope = _central(load_vector(slot.slopes, first), slope, _natural(slot, first))
            store_vector(slot.slopes, first, slope)
    if _is_late(model.mu, places) and not _is_constant(slot):
        _refine(model, slot, places, direction, scratch.rows)
