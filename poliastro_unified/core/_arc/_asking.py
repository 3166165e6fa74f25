"""Getting the acceleration at the nodes of a segment, on as few calls as will do."""

import math

from .._checks import Floats
from .._forces import (
    ANSWER,
    FUNCTION,
    RADIUS,
    Model,
    Slot,
    add_term,
    call,
    store_place,
    thrust_acceleration,
)
from .._simd import (
    BLOCK,
    WIDTH,
    all_lanes,
    compiled,
    greatest_lane,
    inlined,
    item,
    load,
    store,
    store_vector,
    sum_of_lanes,
)
from ._approximations import place_at_nodes, store_places
from ._nodes import (
    ALL_NODES,
    HALF,
    LAST,
    LAST_FROM_ALL,
    LAST_FROM_SPARSE,
    SPARSE_NODES,
    sparse_tail,
    updated_from_sparse,
)
from ._state import Run


@inlined
def _saves_calls(run: Run) -> bool:
    """Not for built-in forces, which cost less than the saving, nor if passes are counted."""
    return bool(run.board.asks and run.convergence.passes and not run.limits.most_passes)


@inlined
def asks_half(run: Run) -> bool:
    """Between two approximations the force changes so little that half the nodes tell how."""
    return _saves_calls(run) and run.convergence.may_halve


@compiled
def _ask_function(
    model: Model, slot: Slot, places: Floats, wanted: int, implies_last: bool
) -> float:
    """Returns how much of the change in the answers half the nodes could barely follow."""
    tail, size = 0.0, 1e-300
    call(model, slot, places, wanted)
    for c in range(3):
        row, before = ANSWER + c, load(slot.values, c * WIDTH)
        if not wanted & 1:
            slot.desk[row, 0] = slot.values[c, 0]
        answer = load(slot.desk, row * WIDTH)
        if wanted == SPARSE_NODES - 1:
            if implies_last:
                change = sum_of_lanes((answer - before) * load(LAST_FROM_SPARSE, 0))
                slot.desk[row, LAST] = slot.values[c, LAST] + change
            moved = updated_from_sparse(slot.values, c, slot.desk, row)
            # An answer that is not finite stays at its own node, to tell where the trouble is.
            answer = moved if all_lanes(moved - moved == 0.0) else answer
            tail += sparse_tail(answer - before)
            size = max(size, greatest_lane(abs(answer - before)))
        store(slot.values, c * WIDTH, answer)
        if implies_last and wanted != SPARSE_NODES - 1:
            near = slot.values[c, LAST - 1]
            slot.values[c, LAST] = near + sum_of_lanes((answer - near) * load(LAST_FROM_ALL, 0))
    return tail / size


@compiled
def ask(run: Run) -> None:
    segment, model, answers = run.segment, run.model, run.answers
    for first in range(0, WIDTH, BLOCK):
        at = place_at_nodes(segment, run.work, first)
        store_vector(answers.acceleration, first, thrust_acceleration(segment.thrust, at))
        if model.terms.count:
            store_place(answers.places, first, at)

    wanted, count = (SPARSE_NODES, HALF) if asks_half(run) else (ALL_NODES, WIDTH)
    if _saves_calls(run):  # the first node never moves
        wanted, count = wanted - 1, count - 1
    answers.count, answers.tail_share = answers.count + count, 0.0
    for index in range(model.terms.count):
        term = item(model.terms, index)
        if term.is_on:
            if term.slot >= 0:
                implies_last = run.seam.is_ahead and term.slot == run.seam.slot
                slot = item(model.slots, term.slot)
                share = _ask_function(model, slot, answers.places, wanted, implies_last)
                answers.tail_share = max(answers.tail_share, share)
            add_term(model, term, answers.places, answers.acceleration)


@inlined
def _size_at(rows: Floats, node: int) -> float:
    return float(abs(rows[0, node]) + abs(rows[1, node]) + abs(rows[2, node]))


@compiled
def first_bad_node(run: Run) -> int:
    store_places(run.segment, run.work, run.answers.places)
    for node in range(WIDTH):
        if not math.isfinite(_size_at(run.answers.acceleration, node)):
            return node
    return LAST  # a finite force has overflowed


@compiled
def starts_coasting(run: Run) -> bool:
    """Note if the force functions give no more than gravity's rounding; True if they did before."""
    model, answers, is_coasting = run.model, run.answers, False
    for index in range(model.terms.count):
        term = item(model.terms, index)
        if term.kind == FUNCTION:
            values, largest = item(model.slots, term.slot).values, 0.0
            for node in range(WIDTH):
                largest = max(largest, _size_at(values, node) * answers.places[RADIUS, node] ** 2)
            is_coasting = largest <= 1e-14 * model.mu
            if not is_coasting:
                break
    before, answers.is_coasting = answers.is_coasting, is_coasting
    return is_coasting and not before
