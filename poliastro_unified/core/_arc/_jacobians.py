"""The acceleration's derivatives at the nodes of solved segments.

Built-in forces and smooth functions are differentiated exactly, and opaque ones by differences.
"""

from .._checks import Floats
from .._forces import (
    MASS,
    TIME,
    Term,
    call_smooth,
    load_place,
    thrust_acceleration,
    varied_place,
    vary_smooth,
)
from .._simd import (
    BLOCK,
    WIDTH,
    Record,
    Records,
    compiled,
    inlined,
    item,
    kernel,
    load,
    plain,
    run_at,
    slopes_of,
    spread,
    spread_block,
    store,
    store_vector,
)
from ._approximations import store_places, trace
from ._segments import Segment
from ._state import Run
from ._switches import turning_gate

# Each segment has three rows for each of these: the derivatives by the rows of a place (time,
# position, velocity, mass); the acceleration itself; that of each term; and the derivative by each
# `Parameter`.
DIRECTIONS = MASS + 1
TOTAL, FIRST_TERM = DIRECTIONS, DIRECTIONS + 1

_SIZE = 3 * WIDTH


class Parameter(Record):
    """A direction along which one term's function varies, while the place stays."""

    term: int
    direction: int


@inlined
def _aim(change: Floats, direction: int) -> None:
    for row in range(DIRECTIONS):
        store(change, row * WIDTH, spread_block(1.0 if row == direction else 0.0))


@inlined
def _vary_thrust(run: Run, segment: Segment, direction: int, rows: Floats) -> None:
    for first in range(0, WIDTH, BLOCK):
        at = load_place(run.answers.places, first)
        a = thrust_acceleration(
            segment.thrust, varied_place(run.model.mu, at, run.scan.reading.places)
        )
        store_vector(rows, direction * _SIZE + first, slopes_of(a))
        store_vector(rows, TOTAL * _SIZE + first, (plain(a[0]), plain(a[1]), plain(a[2])))


@inlined
def _vary_function(run: Run, term: Term, direction: int) -> None:
    slot = item(run.model.slots, term.slot)
    if direction == MASS:
        for row in range(3):
            store(slot.slopes, row * WIDTH, spread(0.0))
    elif term.is_opaque:
        run_at(
            run.stages.difference, (run.model, slot, run.answers.places, direction, run.work.folded)
        )
    else:
        if direction == TIME:
            call_smooth(run.model, slot, run.answers.places)
        vary_smooth(run.model, slot, run.answers.places, direction)


@compiled
def _vary_term(run: Run, term: Term, direction: int) -> None:
    """Leave its acceleration and the derivative of that in the first six rows of ``folded``."""
    if term.slot >= 0:
        _vary_function(run, term, direction)
    model, change = run.model, run.scan.reading.places
    run_at(term.slopes, (model, term, run.answers.places, change, run.work.folded))


@compiled
def _add(rows: Floats, group: int, varied: Floats, part: int) -> None:
    for row in range(0, _SIZE, WIDTH):
        at = group * _SIZE + row
        store(rows, at, load(rows, at) + load(varied, part * _SIZE + row))


@inlined
def _differentiate(run: Run, segment: Segment, rows: Floats) -> None:
    terms, varied = run.model.terms, run.work.folded
    for direction in range(DIRECTIONS):
        _aim(run.scan.reading.places, direction)
        _vary_thrust(run, segment, direction, rows)
        for index in range(terms.count):
            term = item(terms, index)
            if term.is_on and (direction == TIME or term.reads >> direction & 1):
                _vary_term(run, term, direction)
                _add(rows, direction, varied, 1)
                if direction == TIME:
                    _add(rows, FIRST_TERM + index, varied, 0)
    for index in range(terms.count):
        _add(rows, TOTAL, rows, FIRST_TERM + index)


@kernel
def fill_jacobians(
    runs: Records[Run], segments: Records[Segment], parameters: Records[Parameter], rows: Floats
) -> None:
    """For the segments that a run has just solved, with its switches still set as on them.

    ``rows`` start as zeros.
    """
    run = runs[0]
    terms = run.model.terms
    for i in range(len(segments)):
        trace(segments[i], run.work)
        store_places(segments[i], run.work, run.answers.places)
        _differentiate(run, segments[i], rows[i])
        _aim(run.scan.reading.places, DIRECTIONS)
        for j in range(len(parameters)):
            term = item(terms, parameters[j].term)
            if term.is_on:
                _vary_term(run, term, parameters[j].direction)
                _add(rows[i], FIRST_TERM + terms.count + j, run.work.folded, 1)


@kernel
def next_switch(runs: Records[Run]) -> int:
    """Which condition is about to switch, or -1."""
    return turning_gate(runs[0])


@kernel
def fill_gradient(runs: Records[Run], which: int, gradient: Floats) -> None:
    """The derivatives of a built-in condition, by the rows of the place that was reached."""
    run = runs[0]
    condition, change = item(run.model.conditions, which), run.scan.reading.places
    _aim(change, DIRECTIONS)
    for row in range(DIRECTIONS):  # one lane a direction
        change[row, row] = 1.0
    run_at(condition.slopes, (run.model, condition, run.here, change, gradient))
