"""Operators and functions that mix floats, lanes and dual numbers freely."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin, type_callable

from ._types import (
    DOUBLE,
    INT64,
    Dual,
    Gradient,
    Lanes,
    Lowering,
    Mask,
    Masks,
    Real,
    Values,
    Wide,
    call_llvm,
    constant,
    in_lanes,
    like,
    primitive,
    value_of,
    width_of,
)

Formula: TypeAlias = Callable[..., ir.Value]
"""LLVM code from a builder and the operands' values."""
Slope: TypeAlias = Callable[..., ir.Value] | None
"""An operand's part in the derivative: from a builder, its own, the result and the values."""

_Build = ir.IRBuilder


def _lowering(formula: Formula, slopes: tuple[Slope, ...], *operands: types.Type) -> Lowering:
    """Of a function that acts on each lane. Without ``slopes``, its derivative is zero."""
    width = width_of(*operands)
    varying = [i for i, _ in enumerate(slopes) if isinstance(operands[i], Dual)]

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        values = [
            value
            if isinstance(source, types.Boolean)
            else value_of(context, builder, value, source, width)
            for value, source in zip(given, operands, strict=True)
        ]
        result = formula(builder, *values)
        if not varying:
            return result
        known = [in_lanes(builder, value, kind.width) for value in (result, *values)]
        parts = [
            slope(builder, builder.extract_value(given[i], 1), *known)
            for i, slope in enumerate(slopes)
            if slope and i in varying
        ]
        return cgutils.pack_struct(builder, [result, reduce(builder.fadd, parts)])

    kind = operands[varying[0]] if varying else Lanes(width) if width else types.float64
    return kind(*operands), emit


def _function(count: int, formula: Formula, *slopes: Slope) -> Callable[..., Real]:
    return primitive(partial(_lowering, formula, slopes), count)


def _operator(
    function: Callable[..., object], count: int, formula: Formula, *slopes: Slope
) -> None:
    """Without ``slopes`` it gives a mask."""

    def typer(*operands: types.Type) -> types.Type | None:
        numeric = all(isinstance(x, Wide | types.Float | types.Integer) for x in operands)
        if not (numeric and any(isinstance(x, Wide) for x in operands)):
            return None
        if slopes:
            return _lowering(formula, slopes, *operands)[0].return_type
        return Masks(width) if (width := width_of(*operands)) else types.boolean

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Values
    ) -> ir.Value:
        return _lowering(formula, slopes, *signature.args)[1](context, builder, signature, given)

    if count == 1:
        type_callable(function)(lambda context: lambda x: typer(x))
        lower_builtin(function, Wide)(emit)
    else:
        type_callable(function)(lambda context: lambda x, y: typer(x, y))
        for pair in (Wide, Wide), (Wide, types.Number), (types.Number, Wide):
            lower_builtin(function, *pair)(emit)


def _llvm(name: str) -> Formula:
    return lambda builder, *values: call_llvm(builder, name, *values)


def _same(builder: ir.IRBuilder, d: ir.Value, *_: ir.Value) -> ir.Value:
    return d


def _negated(builder: ir.IRBuilder, d: ir.Value, *_: ir.Value) -> ir.Value:
    return builder.fneg(d)


def _times(operand: int) -> Slope:
    return lambda builder, d, result, *values: builder.fmul(d, values[operand])


def _choice(test: Formula, first: int) -> tuple[Formula, Slope, Slope]:
    """The formula that takes the operand ``first`` where the test holds, and else the next one."""
    return (
        lambda b, *values: b.select(test(b, *values), values[first], values[first + 1]),
        lambda b, d, _, *values: b.select(test(b, *values), d, constant(d, 0.0)),
        lambda b, d, _, *values: b.select(test(b, *values), constant(d, 0.0), d),
    )


def _define_operators() -> None:
    arithmetic: dict[str, tuple[Formula, Slope, Slope]] = {
        "add": (_Build.fadd, _same, _same),
        "sub": (_Build.fsub, _same, _negated),
        "mul": (_Build.fmul, _times(1), _times(0)),
        "truediv": (
            _Build.fdiv,
            lambda b, d, result, x, y: b.fdiv(d, y),
            lambda b, d, result, x, y: b.fneg(b.fmul(d, b.fdiv(result, y))),
        ),
    }
    for name, rules in arithmetic.items():
        _operator(getattr(operator, name), 2, *rules)
        _operator(getattr(operator, f"i{name}"), 2, *rules)
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _operator(getattr(operator, name), 2, lambda b, x, y, s=sign: b.fcmp_ordered(s, x, y))
    _operator(operator.neg, 1, _Build.fneg, _negated)
    _operator(
        abs,
        1,
        _llvm("fabs"),
        lambda b, d, _, x: b.fmul(d, call_llvm(b, "copysign", constant(x, 1.0), x)),
    )
    _operator(operator.and_, 2, _Build.and_)
    _operator(operator.or_, 2, _Build.or_)


_define_operators()

fma: Callable[[Real, Real, Real], Real] = _function(3, _llvm("fma"), _times(1), _times(0), _same)
"""x y + z with a single rounding."""
sqrt: Callable[[Real], Real] = _function(
    1, _llvm("sqrt"), lambda b, d, root, _: b.fdiv(d, b.fadd(root, root))
)
rint: Callable[[Real], Real] = _function(1, _llvm("rint"))
copysign: Callable[[Real, Real], Real] = _function(2, _llvm("copysign"))
"""Not for dual numbers."""

_GREATER = _choice(lambda b, x, y: b.fcmp_unordered(">=", x, y), 0)
_LESSER = _choice(lambda b, x, y: b.fcmp_unordered("<=", x, y), 0)
greater = _GREATER[0]
maximum: Callable[[Real, Real], Real] = _function(2, *_GREATER)
"""The greater of the two, or the first if either is NaN."""
minimum: Callable[[Real, Real], Real] = _function(2, *_LESSER)
"""The lesser of the two, or the first if either is NaN."""

_SELECT = _choice(lambda b, mask, x, y: mask, 1)
where: Callable[[Mask, Real, Real], Real] = _function(3, _SELECT[0], None, *_SELECT[1:])

# The upper half of a float, read as a fixed-point number, is its logarithm plus 1023. The lower
# half of a float near 2^32 is a fixed-point number of the same format.
_LOG_OFFSET = 2.0**32 + 1023.0
_BITS_OF_TWO_TO_32 = (1023 + 32) << 52


def _rough_log2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    bits = builder.lshr(builder.bitcast(x, like(x, INT64)), constant(x, 32, INT64))
    bits = builder.or_(bits, constant(x, _BITS_OF_TWO_TO_32, INT64))
    return builder.fsub(builder.bitcast(bits, x.type), constant(x, _LOG_OFFSET, DOUBLE))


def _rough_exp2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    shifted = builder.fadd(x, constant(x, _LOG_OFFSET))
    bits = builder.shl(builder.bitcast(shifted, like(x, INT64)), constant(x, 32, INT64))
    return builder.bitcast(bits, x.type)


rough_log2: Callable[[Real], Real] = _function(1, _rough_log2)
"""log₂ of a positive number: exact at powers of two and linear between them."""
rough_exp2: Callable[[Real], Real] = _function(1, _rough_exp2)
"""The inverse of `rough_log2`, for -1022 <= x <= 1023."""


def _horner(coefficients: types.UniTuple, x: types.Type) -> Lowering:
    step = _lowering(_llvm("fma"), (_times(1), _times(0), _same), x, x, types.float64)

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        *rest, last = cgutils.unpack_tuple(builder, given[0])
        total = value_of(context, builder, last, types.float64, width_of(x))
        if isinstance(x, Dual):
            no_slope = constant(builder.extract_value(given[1], 1), 0.0)
            total = cgutils.pack_struct(builder, [total, no_slope])
        for term in reversed(rest):
            total = step[1](context, builder, step[0], [total, given[1], term])
        return total

    return x(coefficients, x), emit


polynomial: Callable[[tuple[float, ...], Real], Real] = primitive(_horner, 2)
"""Horner's rule, unrolled over a tuple of coefficients that starts with the constant."""


def _pair(value: Lanes | types.Float, slope: Lanes) -> Lowering:
    kind = Dual if isinstance(value, Lanes) else Gradient
    return kind(slope.width)(value, slope), lambda _, b, __, given: cgutils.pack_struct(b, given)


def _slope(x: Dual) -> Lowering:
    return Lanes(x.width)(x), lambda _, builder, __, given: builder.extract_value(given[0], 1)


def _following(model: Wide, value: Lanes, slope: Lanes) -> Lowering:
    if isinstance(model, Dual):
        return model(model, value, slope), lambda _, b, __, given: cgutils.pack_struct(b, given[1:])
    return value(model, value, slope), lambda _, builder, __, given: given[1]


dual_like: Callable[[Real, Real, Real], Real] = primitive(_following, 3)
"""`dual` of the last two if the first is a dual number, and otherwise the value alone."""
dual: Callable[[Real, Real], Real] = primitive(_pair, 2)
"""The dual number with this value and this derivative; a gradient, if the value is a float."""
slope_of: Callable[[Real], Real] = primitive(_slope, 1)
plain: Callable[[Real], Real] = _function(1, lambda builder, x: x)
"""The value without its derivative."""
