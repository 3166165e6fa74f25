"""Calls a function once, on symbols, and explains in one line what it cannot record."""

import inspect
import math
import traceback
from collections.abc import Callable, Mapping
from types import MethodType
from typing import cast

import numpy as np

from ._adapters import adapted
from ._graph import (
    FIRST_PARAMETER,
    MOST_OPERATIONS,
    TOO_LARGE,
    BadValue,
    Expression,
    Graph,
    Node,
    Refusal,
)
from ._symbols import (
    FLOAT,
    IN_PLACE,
    TABLE,
    UNITS,
    UNKNOWN,
    Symbol,
    as_term,
    index_in,
    is_from_astropy,
)

_Shapes = Mapping[str, tuple[int, ...]]


def trace(function: Callable[..., object], name: str, shapes: _Shapes) -> Expression:
    """What ``function(t, state, k, **parameters)`` computes, given its parameters' shapes."""
    graph = Graph()
    try:
        _check_signature(function, shapes)
        result = _call(function, graph, shapes)
        if graph.refusal:
            raise graph.refusal
        expression = graph.expression([index_in(graph, as_term(x)) for x in _components(result)])
        if sum(bool(node.operands) for node in expression.nodes) > MOST_OPERATIONS:
            raise BadValue(TOO_LARGE)
    except Exception as error:
        cause = _cause(error)
        if cause is None:  # a mistake in the function itself, which its traceback shows best
            raise
        kind = ValueError if isinstance(error, BadValue) else TypeError
        raise kind(f"the Formula {name}{_line(function, error)} {cause}") from None
    return expression


def _check_signature(function: Callable[..., object], shapes: _Shapes) -> None:
    try:
        signature = inspect.signature(getattr(function, "py_func", function))
    except ValueError:  # a built-in may have none
        return
    try:
        # An unknown name comes first: it is often the missing one, misspelt.
        signature.bind_partial("t", "state", "k", **shapes)
        signature.bind("t", "state", "k", **shapes)
    except TypeError as error:
        raise Refusal(
            f"cannot be called as f({', '.join(['t', 'state', 'k', *shapes])}): {error}; it takes "
            f"({', '.join(signature.parameters)}), so give Formula those after the third by name"
        ) from None


def _inputs(graph: Graph, first: int, shape: tuple[int, ...]) -> object:
    symbols = [Symbol(graph, Node("input", number=first + i)) for i in range(math.prod(shape))]
    return np.array(symbols, dtype=object).reshape(shape) if shape else symbols[0]


def _call(function: Callable[..., object], graph: Graph, shapes: _Shapes) -> object:
    parameters, first = {}, FIRST_PARAMETER
    for name, shape in shapes.items():
        parameters[name] = _inputs(graph, first, shape)
        first += math.prod(shape)
    if inspect.isfunction(method := inspect.getattr_static(type(function), "__call__", None)):
        function = MethodType(method, function)
    t, state, k = _inputs(graph, 0, ()), _inputs(graph, 1, (6,)), Symbol(graph, Node("k"))
    return cast(Callable[..., object], adapted(function))(t, state, k, **parameters)


def _components(result: object) -> list[object]:
    if result is None:
        raise Refusal("returns None; return a vector of 3, or one number for a density")
    if any(map(is_from_astropy, result if isinstance(result, list | tuple) else [result])):
        raise Refusal(UNITS)
    array = np.asarray(result, dtype=object)
    if array.shape not in ((), (1,), (3,)):
        hint = ": the perturbing acceleration alone" if array.shape == (6,) else ""
        raise BadValue(
            f"returns shape {array.shape}; return one number for a density, or shape (3,){hint}"
        )
    return list(array.flat)


def _cause(error: Exception) -> str | None:
    """Why symbols did not pass, judged by where they were stopped."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    places = [f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}" for frame in frames]
    packages = {place.partition(".")[0] for place in places}
    said = str(error).strip().partition("\n")[0]
    if "astropy" in packages or said.endswith(("Unit'", "Quantity'")):  # as the right operand
        return UNITS
    if any(place.startswith(("numpy.", "scipy.")) and "interp" in place for place in places):
        return TABLE
    for candidate in (error, error.__cause__):
        if isinstance(candidate, Refusal | BadValue):
            return str(candidate)
    if "numba" in packages:
        return "calls compiled code; call a jitted helper's py_func instead"
    if isinstance(error, TypeError) and "output from dtype('O')" in said:
        return IN_PLACE
    if said.startswith("setting an array element with a sequence") and "shape" not in said:
        return FLOAT
    if isinstance(error, AttributeError) and isinstance(error.obj, Symbol):
        is_unit = error.name in ("to", "to_value", "value", "unit")
        return UNITS if is_unit else f"cannot be recorded ({said}); {UNKNOWN}"
    if isinstance(error, TypeError) or "scipy" in packages:
        return f"cannot be recorded ({said}); {UNKNOWN}"
    return None


def _line(function: Callable[..., object], error: Exception) -> str:
    code = getattr(getattr(function, "py_func", function), "__code__", None)
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code is code]
    return f", at line {lines[-1]}," if lines else ""
