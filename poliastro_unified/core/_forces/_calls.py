"""Asking a user's function from compiled code: by address, so one cached kernel serves all."""

from .._checks import Floats
from .._simd import (
    WIDTH,
    Callee,
    Vector,
    compiled,
    dual_like,
    inlined,
    item,
    load,
    load_vector,
    maximum,
    minimum,
    run_at,
    spread,
    store,
)
from ._model import Condition, Model, Slot, Term
from ._places import MASS, POSITION, TIME, Place, Sheet


@compiled
def call(model: Model, slot: Slot, places: Floats, wanted: int) -> None:
    """Get an opaque function's answers at the ``wanted`` lanes; zeros once any has failed."""
    t = load(places, TIME * WIDTH)
    store(slot.question, TIME * WIDTH, minimum(maximum(t, model.earliest), model.latest))
    for row in range(POSITION, MASS):
        store(slot.question, row * WIDTH, load(places, row * WIDTH))
    slot.wanted, slot.mu, slot.is_answered = wanted, model.mu, False
    if slot.jitted and not model.has_failed:
        run_at(slot.jitted, (slot,))
    # After any trouble Python repeats the calls, and meets the exception or the bad value itself.
    if not (slot.is_answered or model.has_failed):
        run_at(slot.interpreted, (slot,))
    if not slot.is_answered:
        model.has_failed = True
        for row in range(3):
            store(slot.answer, row * WIDTH, spread(0.0))


@compiled
def ask_library(model: Model, slot: Slot) -> None:
    """Have Python answer the question that a term's model has written; zeros after a failure."""
    slot.is_answered = False
    if not model.has_failed:
        run_at(slot.interpreted, (slot,))
    if not slot.is_answered:
        model.has_failed = True
        store(slot.answer, 0, spread(0.0))


@inlined
def call_smooth(model: Model, slot: Slot, places: Floats) -> None:
    run_at(slot.smooth, (places, slot.values, slot.data, model.mu, 0))


@inlined
def vary_smooth(model: Model, slot: Slot, places: Floats, direction: int) -> None:
    """Along a row of the places or, past those, a parameter."""
    run_at(slot.smooth_slopes, (places, slot.slopes, slot.data, model.mu, direction))


@inlined
def answer_of(model: Model, term: Term, at: Place, first: int) -> Vector:
    """What a term's function has given at the block of nodes that starts with ``first``."""
    slot = item(model.slots, term.slot)
    values, slopes = load_vector(slot.values, first), load_vector(slot.slopes, first)
    return (
        dual_like(at.t, values[0], slopes[0]),
        dual_like(at.t, values[1], slopes[1]),
        dual_like(at.t, values[2], slopes[2]),
    )


@Callee
def ask_condition(
    model: Model, condition: Condition, places: Sheet, count: int, out: Sheet
) -> None:
    """The ``values`` of a condition that is a user's function."""
    slot = item(model.slots, condition.slot)
    call(model, slot, places.rows, (1 << count) - 1)
    store(out.rows, 0, condition.sign * load(slot.answer, 0))


@inlined
def fill_condition(
    model: Model, condition: Condition, places: Floats, count: int, values: Floats
) -> None:
    """The values at the first ``count`` places."""
    run_at(condition.values, (model, condition, places, count, values))
