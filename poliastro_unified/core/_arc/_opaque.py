"""Asking opaque functions about the nodes of a segment, on as few calls as will do."""

from .._checks import Floats
from .._forces import RADIUS, Model, Slot, call
from .._simd import (
    TINY,
    WIDTH,
    Callee,
    all_lanes,
    greatest_lane,
    inlined,
    item,
    load,
    store,
    sum_of_lanes,
)
from ._asking import asks_half, keeps_first, size_at
from ._nodes import (
    ALL_NODES,
    LAST,
    LAST_FROM_ALL,
    LAST_FROM_SPARSE,
    LATER_NODES,
    LATER_SPARSE_NODES,
    sparse_tail,
    updated_from_sparse,
)
from ._state import Run

_NO_FORCE = 1e-14  # over gravity: what is left when that is taken off Cowell's function


@inlined
def _take_all(slot: Slot, row: int, implies_last: bool) -> None:
    answer = load(slot.answer, row * WIDTH)
    store(slot.values, row * WIDTH, answer)
    if implies_last:
        near = slot.values[row, LAST - 1]
        slot.values[row, LAST] = near + sum_of_lanes((answer - near) * load(LAST_FROM_ALL, 0))


@inlined
def _take_half(slot: Slot, row: int, implies_last: bool) -> tuple[float, float]:
    """Interpolate the change of a row. Returns the size of its highest terms, and its own."""
    answer, before = load(slot.answer, row * WIDTH), load(slot.values, row * WIDTH)
    if implies_last:
        change = sum_of_lanes((answer - before) * load(LAST_FROM_SPARSE, 0))
        slot.answer[row, LAST] = slot.values[row, LAST] + change
    moved = updated_from_sparse(slot.values, row, slot.answer, row)
    # An answer that is not finite stays at its own node, to tell where the trouble is.
    answer = moved if all_lanes(moved - moved == 0.0) else answer
    store(slot.values, row * WIDTH, answer)
    return sparse_tail(answer - before), greatest_lane(abs(answer - before))


@inlined
def _ask(run: Run, slot: Slot, implies_last: bool) -> float:
    """Returns how much of the change in the answers half the nodes could barely follow."""
    is_half, is_later, tail, size = asks_half(run), keeps_first(run), 0.0, TINY
    wanted = LATER_SPARSE_NODES if is_half else LATER_NODES if is_later else ALL_NODES
    call(run.model, slot, run.answers.places, wanted)
    for row in range(3):
        if is_later:
            slot.answer[row, 0] = slot.values[row, 0]
        if is_half:
            row_tail, row_size = _take_half(slot, row, implies_last)
            tail, size = tail + row_tail, max(size, row_size)
        else:
            _take_all(slot, row, implies_last)
    return tail / size


@inlined
def _is_coasting(model: Model, places: Floats) -> bool:
    """Whether there are functions that are a whole force, and none gives any."""
    has_any = False
    for index in range(model.terms.count):
        term = item(model.terms, index)
        if term.may_coast:
            has_any, values = True, item(model.slots, term.slot).values
            for node in range(WIDTH):
                radius = places[RADIUS, node]
                if size_at(values, node) * radius * radius > _NO_FORCE * model.mu:
                    return False
    return has_any


@Callee
def ask_opaque(run: Run) -> None:
    model, answers, ahead = run.model, run.answers, run.discontinuity
    answers.tail_share = 0.0
    for index in range(model.terms.count):
        term = item(model.terms, index)
        if term.is_on and term.is_opaque:
            implies_last = ahead.is_ahead and term.slot == ahead.slot
            share = _ask(run, item(model.slots, term.slot), implies_last)
            answers.tail_share = max(answers.tail_share, share)
    if run.convergence.passes == 0:
        before, answers.is_coasting = answers.is_coasting, _is_coasting(model, answers.places)
        answers.starts_coasting = answers.is_coasting and not before
