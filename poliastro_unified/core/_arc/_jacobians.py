"""The acceleration's derivatives at the nodes of solved segments.

Built-in forces are differentiated exactly, as dual numbers, and users' functions by differences.
"""

import math

from .._checks import Floats
from .._forces import (
    ANSWER,
    ASKED,
    BINDING,
    MASS,
    POSITION,
    RADIUS,
    TIME,
    VELOCITY,
    Model,
    Place,
    Slot,
    call,
    condition_value,
    load_place,
    no_force,
    term_acceleration,
    thrust_acceleration,
    varied_place,
)
from .._simd import (
    BLOCK,
    WIDTH,
    Real,
    Records,
    Vector,
    add_scaled,
    compiled,
    fma,
    inlined,
    item,
    kernel,
    load,
    load_block,
    load_vector,
    maximum,
    plain,
    slope_of,
    slopes_of,
    spread,
    spread_block,
    sqrt,
    store,
    store_vector,
    where,
)
from ._approximations import store_places, trace
from ._nodes import ALL_NODES
from ._segments import Segment
from ._state import Run
from ._switches import turning_gate

# Each segment has three rows for each of these: the derivatives by the rows of a place (time,
# position, velocity, mass); the acceleration itself; and then that of each term.
DIRECTIONS = MASS + 1
TOTAL, FIRST_TERM = DIRECTIONS, DIRECTIONS + 1

_NUDGE = 2e-7  # small enough for air, whose scale height is a thousandth of the radius


@inlined
def _varied(mu: float, at: Place, unit: Floats) -> Place:
    """Along the direction that the rows of ``unit`` give."""
    dr, dv = load_vector(unit, POSITION * WIDTH), load_vector(unit, VELOCITY * WIDTH)
    return varied_place(
        mu, at, load_block(unit, TIME * WIDTH), dr, dv, load_block(unit, MASS * WIDTH)
    )


@inlined
def _nudge(model: Model, places: Floats, direction: int) -> Real:
    radius = load(places, RADIUS * WIDTH)
    speed = sqrt(
        maximum(2.0 * model.mu / radius - load(places, BINDING * WIDTH), model.mu / radius)
    )
    if direction == TIME:
        return _NUDGE * maximum(30.0 * radius / speed, 1e-3 * abs(load(places, TIME * WIDTH)))
    return _NUDGE * (radius if direction < VELOCITY else 5.0 * speed)


@compiled
def _difference(model: Model, slot: Slot, places: Floats, direction: int) -> None:
    """Central, but one-sided where a jump, a kink or the end of the arc lies on the other side."""
    here, nudge = load(places, direction * WIDTH), _nudge(model, places, direction)
    for side in 1.0, -1.0:
        store(places, direction * WIDTH, fma(side, nudge, here))
        call(model, slot, places, ALL_NODES)
        step = load(slot.desk, direction * WIDTH) - here
        for c in range(3):
            slope = (load(slot.desk, (ANSWER + c) * WIDTH) - load(slot.values, c * WIDTH)) / step
            slope = where(abs(step) > 0.1 * nudge, slope, math.nan)
            if side < 0.0:
                other = load(slot.slopes, c * WIDTH)
                gentler = where(abs(other) < abs(slope), other, slope)
                gentler = where(slope == slope, gentler, where(other == other, other, 0.0))
                slope = where(
                    abs(slope - other) <= 0.01 * abs(gentler), 0.5 * (slope + other), gentler
                )
            store(slot.slopes, c * WIDTH, slope)
    store(places, direction * WIDTH, here)


@inlined
def _ask_slopes(model: Model, slot: Slot, places: Floats, direction: int) -> None:
    if direction == TIME:
        call(model, slot, places, ALL_NODES)
        for c in range(3):
            store(slot.values, c * WIDTH, load(slot.desk, (ANSWER + c) * WIDTH))
    if direction < MASS:
        _difference(model, slot, places, direction)
    else:
        for c in range(3):
            store(slot.slopes, c * WIDTH, spread(0.0))


@inlined
def _plain_vector(a: Vector) -> Vector:
    return plain(a[0]), plain(a[1]), plain(a[2])


@compiled
def _differentiate(run: Run, segment: Segment, direction: int, unit: Floats, rows: Floats) -> None:
    model, places, size = run.model, run.answers.places, 3 * WIDTH
    for index in range(model.terms.count):
        term = item(model.terms, index)
        if term.is_on and term.slot >= 0:
            _ask_slopes(model, item(model.slots, term.slot), places, direction)
    for first in range(0, WIDTH, BLOCK):
        at = _varied(model.mu, load_place(places, first), unit)
        total = thrust_acceleration(segment.thrust, at)
        for index in range(model.terms.count):
            term = item(model.terms, index)
            a = term_acceleration(model, term, at, first) if term.is_on else no_force(at)
            store_vector(rows, (FIRST_TERM + index) * size + first, _plain_vector(a))
            total = add_scaled(total, 1.0, a)
        store_vector(rows, direction * size + first, slopes_of(total))
        store_vector(rows, TOTAL * size + first, _plain_vector(total))


@kernel
def fill_jacobians(runs: Records[Run], segments: Records[Segment], rows: Floats) -> None:
    """For the segments that a run has just solved, with its switches still set as on them."""
    run = runs[0]
    unit = run.scan.reading.places
    for i in range(len(segments)):
        trace(segments[i], run.work)
        store_places(segments[i], run.work, run.answers.places)
        for direction in range(DIRECTIONS):
            for row in range(DIRECTIONS):
                store(unit, row * WIDTH, spread_block(1.0 if row == direction else 0.0))
            _differentiate(run, segments[i], direction, unit, rows[i])


@kernel
def fill_switch_gradient(runs: Records[Run], gradient: Floats) -> int:
    """Which condition is about to switch, or -1; and, if it is built in, its derivatives."""
    run = runs[0]
    which, unit = turning_gate(run), run.scan.reading.places
    if which >= 0 and item(run.model.conditions, which).kind != ASKED:
        for row in range(DIRECTIONS):  # one lane a direction
            store(unit, row * WIDTH, spread_block(0.0))
            unit[row, row] = 1.0
        at = _varied(run.model.mu, load_place(run.here, 0), unit)
        store(
            gradient, 0, slope_of(condition_value(run.model, item(run.model.conditions, which), at))
        )
    return which
