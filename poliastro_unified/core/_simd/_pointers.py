"""Kernels that other kernels reach by address, so that each is compiled and cached alone."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import cast, get_type_hints

from llvmlite import ir
from numba import cfunc, from_dtype, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing import Signature

from ._compile import cached
from ._types import DOUBLE, Lowering, Values, primitive


def _numba_type(hint: type) -> types.Type:
    return {float: types.float64, int: types.int64}.get(hint) or from_dtype(vars(hint)["dtype"])


class Callee:
    """A function of Records, floats and ints, compiled when its address is first needed.

    It returns a float or nothing. ``parts`` are plain functions that take the place of those of its
    globals, so one loop serves many formulas.
    """

    def __init__(self, function: Callable[..., object], **parts: Callable[..., object]) -> None:
        self._function, self._parts = function, parts
        self._compiled: CFunc | None = None

    @cached_property
    def address(self) -> int:
        with global_compiler_lock:  # a second thread must not replace code that is in use
            if self._compiled is None:
                *given, result = get_type_hints(self._function).values()
                kind = types.float64 if result is float else types.void
                signature = kind(*map(_numba_type, given))
                self._compiled = cached(partial(cfunc, signature), self._function, self._parts)
            return cast(int, self._compiled.address)


def _calling(result: types.Type, address: types.Integer, given: types.BaseTuple) -> Lowering:
    def emit(context: BaseContext, b: ir.IRBuilder, _: Signature, values: Values) -> ir.Value:
        arguments = [
            context.make_array(kind)(context, b, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(given, cgutils.unpack_tuple(b, values[1]), strict=True)
        ]
        returned = DOUBLE if result == types.float64 else ir.VoidType()
        function = ir.FunctionType(returned, [argument.type for argument in arguments])
        answer = b.call(b.inttoptr(values[0], function.as_pointer()), arguments)
        return answer if result == types.float64 else context.get_dummy_value()

    return result(address, given), emit


run_at = cast(
    Callable[[int, tuple[object, ...]], None], primitive(partial(_calling, types.none), 2)
)
"""Call the C function at an address. A Record or an array among the arguments is a pointer."""
value_at: Callable[[int, tuple[object, ...]], float] = primitive(
    partial(_calling, types.float64), 2
)
"""`run_at`, for a function that returns a float."""
