"""Asking a user's function from compiled code: by address, so one cached kernel serves all."""

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature

from .._checks import Floats
from .._simd import (
    WIDTH,
    Lowering,
    Values,
    compiled,
    load,
    maximum,
    minimum,
    primitive,
    spread,
    store,
)
from ._model import ANSWER, GRAVITY, ORDER, RECEIPT, WANTED, Model, Slot
from ._places import POSITION, TIME


def _call_at(address: types.Integer, desk: types.Array) -> Lowering:
    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        data = context.make_array(desk)(context, builder, given[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(given[0], kind.as_pointer()), [data])
        return context.get_dummy_value()

    return types.none(address, desk), emit


_call_address = primitive(_call_at, 2)


@compiled
def call(model: Model, slot: Slot, places: Floats, wanted: int) -> None:
    """Get the answers at the ``wanted`` lanes onto the desk; zeros once a function has failed."""
    desk = slot.desk
    t = load(places, TIME * WIDTH)
    store(desk, TIME * WIDTH, minimum(maximum(t, model.earliest), model.latest))
    for row in range(POSITION, ANSWER):
        store(desk, row * WIDTH, load(places, row * WIDTH))
    desk[ORDER, WANTED], desk[ORDER, GRAVITY], desk[ORDER, RECEIPT] = wanted, model.mu, 0.0
    if slot.jitted and not model.has_failed:
        _call_address(slot.jitted, desk)
    # After any trouble Python repeats the calls, and meets the exception or the bad value itself.
    if not (desk[ORDER, RECEIPT] or model.has_failed):
        _call_address(slot.interpreted, desk)
    if not desk[ORDER, RECEIPT]:
        model.has_failed = True
        for row in range(ANSWER, ORDER):
            store(desk, row * WIDTH, spread(0.0))
