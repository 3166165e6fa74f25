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
    choose,
    combine,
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


@inlined
def _scale(model: Model, places: Floats, direction: int) -> Real:
    radius = load(places, RADIUS * WIDTH)
    speed2 = maximum(2.0 * model.mu / radius - load(places, BINDING * WIDTH), model.mu / radius)
    if direction == TIME:
        t = abs(load(places, TIME * WIDTH))
        return maximum(_OF_TIME_SCALE * radius / sqrt(speed2), _OF_TIME * t)
    return radius if direction < VELOCITY else _OF_SPEED * sqrt(speed2)


@inlined
def _one_sided(slot: Slot, first: int, step: Real, scale: Real) -> Vector:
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


@Callee
def difference(model: Model, slot: Slot, sheet: Sheet, direction: int) -> None:
    """Fill the slot's ``slopes`` along one row of the places; for the time, its ``values`` too."""
    places = sheet.rows
    if direction == TIME:
        call(model, slot, places, ALL_NODES)
        for row in range(3):
            store(slot.values, row * WIDTH, load(slot.answer, row * WIDTH))
    at = direction * WIDTH
    here, scale = load(places, at), _scale(model, places, direction)
    for side in range(2):
        store(places, at, fma((1 - 2 * side) * _NUDGE, scale, here))
        call(model, slot, places, ALL_NODES)
        # The question is answered, so its rows are free to hold these.
        store(slot.question, 0, load(slot.question, at) - here)
        store(slot.question, WIDTH, scale)
        for first in range(0, WIDTH, BLOCK):
            step, size = load_block(slot.question, first), load_block(slot.question, WIDTH + first)
            slope = _one_sided(slot, first, step, size)
            if side:
                natural = largest_component(load_vector(slot.values, first)) / size
                slope = _central(load_vector(slot.slopes, first), slope, natural)
            store_vector(slot.slopes, first, slope)
    store(places, at, here)
