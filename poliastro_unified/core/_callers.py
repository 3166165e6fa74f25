"""Calling a user's jitted force from the compiled loop."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, cfunc, njit, types
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted

from ._lanes import WIDTH
from ._records import ANSWER, EXCHANGE_SHAPE, STATE, TIME, WANTED


@intrinsic
def call_compiled(typing: Any, address: Any, exchange: Any, k: Any) -> Any:
    """Call a `compiled_caller` by address, so that one cached kernel serves every force."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(exchange)(context, builder, values[1]).data
        kind = ir.FunctionType(ir.IntType(32), [data.type, ir.DoubleType()])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [data, values[2]])

    return types.int32(address, exchange, types.float64), lower


@lru_cache(maxsize=128)
def _compile_caller(function: Callable[..., Any], with_gravity: bool) -> Any:
    first = 3 if with_gravity else 0

    @njit(error_model="numpy")
    def add_answers(exchange: Any, k: float) -> bool:
        u = np.empty(6)
        for i in range(WIDTH):
            if not exchange[WANTED, i]:
                continue
            for c in range(6):
                u[c] = exchange[STATE + c, i]
            answer = function(exchange[TIME, i], u, k)
            if len(answer) != first + 3:
                return False
            x, y, z, vx, vy, vz = exchange[STATE:ANSWER, i]
            if with_gravity and (answer[0] != vx or answer[1] != vy or answer[2] != vz):
                return False
            pull = k / (x * x + y * y + z * z) ** 1.5 if with_gravity else 0.0
            exchange[ANSWER, i] += answer[first] + pull * x
            exchange[ANSWER + 1, i] += answer[first + 1] + pull * y
            exchange[ANSWER + 2, i] += answer[first + 2] + pull * z
        return True

    def caller(pointer: Any, k: float) -> int:
        try:
            return 1 if add_answers(carray(pointer, EXCHANGE_SHAPE), k) else 0
        except Exception:
            return 0

    try:
        return cfunc(types.int32(types.CPointer(types.float64), types.float64))(caller)
    except NumbaError:
        return None


def compiled_caller(function: Callable[..., Any], with_gravity: bool) -> Any:
    """A C function that adds a jitted force's answers to the exchange, or None if there is none.

    It returns 0 on any trouble. Python then repeats the calls, and so meets the user's exception or
    the wrong shape itself.
    """
    return _compile_caller(function, with_gravity) if is_jitted(function) else None
