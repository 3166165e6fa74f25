"""Copies of a user's functions that can take symbols. The originals are never changed.

Three things stop a symbol: a jitted helper; a ufunc on an array that mixes symbols with floats,
since a float has no ``sqrt`` method; and ``dtype=float``. A copy sees stand-ins for them under
the names that it reads.
"""

import sys
from collections.abc import Callable
from functools import cache, partial, wraps
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import cast

import numpy as np
from numba.extending import is_jitted

from ._symbols import SMOOTH, Symbol, elementwise

_LIBRARIES = {"astropy", "numba", "numpy", "scipy", *sys.stdlib_module_names}


def _holds_symbols(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_symbols, value))
    return isinstance(value, Symbol) or (isinstance(value, np.ndarray) and value.dtype == object)


class _StandIn:
    """Has the attributes of a module or a ufunc."""

    def __init__(self, original: object) -> None:
        self._original = original

    def __getattr__(self, name: str) -> object:
        return adapted(getattr(self._original, name))


class _Ufunc(_StandIn):
    def __call__(self, *inputs: object, **options: object) -> object:
        ufunc = cast(np.ufunc, self._original)
        if _holds_symbols(inputs):
            if len(inputs) > ufunc.nin:
                inputs, options["out"] = inputs[: ufunc.nin], inputs[ufunc.nin :]
            return elementwise(ufunc.__name__, *inputs, method="__call__", **options)
        return ufunc(*inputs, **options)


def _array(
    make: Callable[..., object], values: object, dtype: type | None = None, **options: object
) -> object:
    if _holds_symbols(values) and np.dtype(dtype) == np.float64:
        dtype = object
    return make(values, dtype, **options)


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _cell(cell: CellType) -> CellType:
    try:
        contents = cell.cell_contents
    except ValueError:  # not assigned yet
        return cell
    stand_in = adapted(contents)
    return cell if stand_in is contents else CellType(stand_in)


def _copy(function: FunctionType) -> FunctionType:
    scope = dict(function.__globals__)
    scope.update({name: adapted(scope[name]) for name in _names(function.__code__) & set(scope)})
    defaults = tuple(map(adapted, function.__defaults__ or ()))
    cells = tuple(map(_cell, function.__closure__ or ()))
    copy = FunctionType(function.__code__, scope, function.__name__, defaults, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _copied_when_called(function: FunctionType) -> Callable[..., object]:
    """Not sooner, because functions may name each other in a circle."""
    copy = cache(partial(_copy, function))
    return wraps(function)(lambda *arguments, **keywords: copy()(*arguments, **keywords))


def adapted(value: object) -> object:
    """A stand-in that takes symbols, or the value itself if it needs none."""
    if is_jitted(value):
        value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType):
        package = str(value.__globals__.get("__name__")).partition(".")[0]
        return value if package in _LIBRARIES else _copied_when_called(value)
    if isinstance(value, MethodType):
        return MethodType(cast(FunctionType, adapted(value.__func__)), value.__self__)
    if type(value) is partial:
        keywords = {name: adapted(given) for name, given in value.keywords.items()}
        function = cast(FunctionType, adapted(value.func))
        return partial(function, *map(adapted, value.args), **keywords)
    if isinstance(value, ModuleType):
        return _StandIn(value)
    if isinstance(value, np.ufunc) and value.__name__ in SMOOTH:
        return _Ufunc(value)
    if value is np.array or value is np.asarray:
        return partial(_array, cast(FunctionType, value))
    return value
