"""Compiling the C function through which `call` reaches a user's jitted function."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import cfunc, from_dtype, njit, types
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError
from numba.core.typing import Signature
from numba.extending import is_jitted

from .._checks import Floats
from .._simd import WIDTH, Lowering, Values, primitive
from ._model import Slot
from ._places import POSITION, TIME

# What a function returns: three numbers, the rate of the whole state, a number, or one >= 0
VECTOR, RATE, SCALAR, DENSITY = range(4)

UserFunction: TypeAlias = Callable[[float, Floats, float], object]
_Numbers: TypeAlias = Callable[[float, Floats, float], Any]
_Answerer: TypeAlias = Callable[[Slot, int, Floats], bool]


def _clearing(flag: types.Type) -> Lowering:
    def emit(context: BaseContext, builder: ir.IRBuilder, *_: Signature | Values) -> ir.Value:
        python = context.get_python_api(builder)
        held = python.gil_ensure()
        python.err_clear()
        python.gil_release(held)
        return context.get_dummy_value()

    return types.none(flag), emit


_clear_exception = primitive(_clearing, 1)
"""An ``objmode`` block leaves its exception set, and compiled code cannot catch that."""


def _answerer(function: _Numbers, form: int) -> _Answerer:
    """A function that puts the answer for one lane in the slot, and tells if it is sound."""

    def scalar(slot: Slot, i: int, state: Floats) -> bool:
        value = slot.answer[0, i] = 1.0 * function(slot.question[TIME, i], state, slot.mu)
        return math.isfinite(value) and (form == SCALAR or value >= 0)

    def vector(slot: Slot, i: int, state: Floats) -> bool:
        answer = function(slot.question[TIME, i], state, slot.mu)
        if len(answer) != 3:
            return False
        slot.answer[0, i], slot.answer[1, i], slot.answer[2, i] = answer[0], answer[1], answer[2]
        return True

    def rate(slot: Slot, i: int, state: Floats) -> bool:
        answer = function(slot.question[TIME, i], state, slot.mu)
        x, y, z, vx, vy, vz = slot.question[POSITION:, i]
        if len(answer) != 6 or answer[0] != vx or answer[1] != vy or answer[2] != vz:
            return False
        pull = slot.mu / (x * x + y * y + z * z) ** 1.5
        slot.answer[0, i] = answer[3] + pull * x
        slot.answer[1, i] = answer[4] + pull * y
        slot.answer[2, i] = answer[5] + pull * z
        return True

    # With numba's own options: the user's function inherits ours if it is compiled from here.
    return cast(_Answerer, njit({VECTOR: vector, RATE: rate}.get(form, scalar)))


def _compile(function: _Numbers, form: int) -> CFunc | None:
    answer = _answerer(function, form)

    @njit
    def answer_all(slot: Slot) -> None:
        state = np.empty(6)
        for i in range(WIDTH):
            if slot.wanted >> i & 1:
                for c in range(6):
                    state[c] = slot.question[POSITION + c, i]
                if not answer(slot, i, state):
                    return
        slot.is_answered = True

    def caller(slot: Slot) -> None:
        try:
            answer_all(slot)
        except Exception:
            slot.is_answered = False
        if not slot.is_answered:
            _clear_exception(True)

    try:
        return cfunc(types.void(from_dtype(Slot.dtype)))(caller)
    except NumbaError:
        return None


@lru_cache(maxsize=128)
def _memo(function: Dispatcher, form: int) -> list[tuple[list[object], CFunc | None]]:
    return []


def compiled_caller(function: UserFunction, form: int) -> CFunc | None:
    """None for a function that is not jitted, or that does not compile for its ``form``."""
    if not is_jitted(function):
        return None
    memo, overloads = _memo(function, form), cast(Dispatcher, function).overloads
    # `recompile` replaces every overload, and the caller would go on running the old one.
    present = {id(overload) for overload in overloads.values()}
    if not memo or not all(id(overload) in present for overload in memo[0][0]):
        caller = _compile(function, form)
        memo[:] = [(list(overloads.values()), caller)]
    return memo[0][1]
