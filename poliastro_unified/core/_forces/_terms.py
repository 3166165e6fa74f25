"""From the kind of a term to its model."""

from .._checks import Floats
from .._simd import (
    BLOCK,
    WIDTH,
    Vector,
    add_scaled,
    compiled,
    dual_like,
    inlined,
    item,
    load_vector,
    scaled,
    store_vector,
)
from ._drag import air_density, drag_acceleration
from ._model import Model, Slot, Term
from ._places import Place, load_place, no_force
from ._sunlight import sunlight_acceleration
from ._third_body import third_body_acceleration
from ._thrust import steered_acceleration
from ._zonal import zonal_acceleration

ZONAL, THIRD_BODY, SUNLIGHT, DRAG, FUNCTION, STEERED = range(6)


@inlined
def _answer(slot: Slot, first: int, at: Place) -> Vector:
    values, slopes = load_vector(slot.values, first), load_vector(slot.slopes, first)
    return (
        dual_like(at.t, values[0], slopes[0]),
        dual_like(at.t, values[1], slopes[1]),
        dual_like(at.t, values[2], slopes[2]),
    )


@inlined
def term_acceleration(model: Model, term: Term, at: Place, first: int) -> Vector:
    """At the block of nodes that starts with ``first``. A term's function has answered already."""
    answer = _answer(item(model.slots, term.slot), first, at) if term.slot >= 0 else no_force(at)
    if term.kind == ZONAL:
        a = zonal_acceleration(model, term, at)
    elif term.kind == THIRD_BODY:
        a = third_body_acceleration(model, term, at)
    elif term.kind == SUNLIGHT:
        a = sunlight_acceleration(model, term, at)
    elif term.kind == DRAG:
        density = answer[0] if term.slot >= 0 else air_density(model, term, at.radius)
        a = drag_acceleration(term, density, at)
    elif term.kind == STEERED:
        a = steered_acceleration(answer, at)
    else:
        a = answer
    return scaled(term.size, a)


@compiled
def add_term(model: Model, term: Term, places: Floats, total: Floats) -> None:
    """Add its acceleration at every node to three rows."""
    for first in range(0, WIDTH, BLOCK):
        a = term_acceleration(model, term, load_place(places, first), first)
        store_vector(total, first, add_scaled(load_vector(total, first), 1.0, a))
