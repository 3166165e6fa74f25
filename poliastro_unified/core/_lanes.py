"""Lanes: a numba type that holds ``WIDTH`` floats and computes on all of them at once.

It is LLVM's vector type, so code written with it is SIMD on every processor without relying on
the auto-vectoriser. Arithmetic and comparisons mix lanes and floats freely. The functions here
take either, so one formula serves both. They exist in compiled code only.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Real: TypeAlias = Any
"""A float, or lanes of floats."""
Mask: TypeAlias = Any
"""A bool, or lanes of bools."""

# Several hardware registers wide, so that independent instructions hide each other's latency.
# LLVM's code for a width that is no power of two is several times slower.
WIDTH = 32

_DOUBLE, _INT64, _INT32, _BIT = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(1)


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_LANES, _MASK = _LanesType("UnifiedLanes"), _MaskType("UnifiedMask")


def _register(numba_type: type, element: Any) -> None:
    @register_model(numba_type)
    class Model(models.PrimitiveModel):
        def __init__(self, manager: Any, front_type: Any) -> None:
            super().__init__(manager, front_type, ir.VectorType(element, WIDTH))


_register(_LanesType, _DOUBLE)
_register(_MaskType, _BIT)


def _common_type(*operands: Any) -> Any:
    return _LANES if _LANES in operands or _MASK in operands else types.float64


def _convert(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    """Turn a number into a float or into equal lanes; lanes stay as they are."""
    if source == _LANES:
        return value
    value = context.cast(builder, value, source, types.float64)
    if target != _LANES:
        return value
    first = builder.insert_element(ir.Constant(ir.VectorType(_DOUBLE, 1), None), value, _INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT32, WIDTH), None))


def _operands(context: Any, builder: Any, values: Any, sources: Any, target: Any) -> list[Any]:
    pairs = zip(values, sources, strict=True)
    return [_convert(context, builder, value, source, target) for value, source in pairs]


def _define_binary(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        numeric = all(
            x == _LANES or isinstance(x, types.Float | types.Integer) for x in (left, right)
        )
        return result if numeric and _LANES in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, values, signature.args, _LANES))

    type_callable(function)(lambda context: typer)
    for pair in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *pair)(lower)


def _define_closed(function: Any, kind: Any, count: int, emit: Callable[..., Any]) -> None:
    """Define an operator whose one or two operands and whose result are all of one type."""

    def unary(operand: Any) -> Any:
        return kind if operand == kind else None

    def binary(left: Any, right: Any) -> Any:
        return kind if left == right == kind else None

    type_callable(function)(lambda context: unary if count == 1 else binary)
    lower_builtin(function, *[type(kind)] * count)(
        lambda _, builder, __, args: emit(builder, *args)
    )


def _call_llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = values[0].type
    suffix = "f64" if kind == _DOUBLE else f"v{WIDTH}f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _define_operators() -> None:
    build = ir.IRBuilder
    arithmetic = {"add": build.fadd, "sub": build.fsub, "mul": build.fmul, "truediv": build.fdiv}
    for name, emit in arithmetic.items():
        _define_binary(getattr(operator, name), _LANES, emit)
        _define_binary(getattr(operator, f"i{name}"), _LANES, emit)
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define_binary(
            getattr(operator, name), _MASK, lambda b, x, y, s=sign: b.fcmp_ordered(s, x, y)
        )
    _define_closed(operator.neg, _LANES, 1, build.fneg)
    _define_closed(abs, _LANES, 1, lambda builder, x: _call_llvm(builder, "fabs", x))
    _define_closed(operator.and_, _MASK, 2, build.and_)
    _define_closed(operator.or_, _MASK, 2, build.or_)
    _define_closed(
        operator.invert, _MASK, 1, lambda b, x: b.xor(x, ir.Constant(x.type, [1] * WIDTH))
    )


_define_operators()


def _elementwise(emit: Callable[..., Any], *operands: Any) -> Any:
    """Signature and code of a function that is of lanes if any of its operands is."""
    result = _common_type(*operands)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, values, signature.args, result))

    return result(*operands), lower


def _like(value: Any, element: Any, number: float | None = None) -> Any:
    """The type with the shape of ``value`` and the given element, or a constant of that type."""
    if value.type == _DOUBLE:
        return element if number is None else element(number)
    kind = ir.VectorType(element, WIDTH)
    return kind if number is None else ir.Constant(kind, [number] * WIDTH)


@intrinsic
def fma(typing: Any, x: Real, y: Real, z: Real) -> Real:
    """x y + z with a single rounding."""
    return _elementwise(lambda builder, *values: _call_llvm(builder, "fma", *values), x, y, z)


@intrinsic
def sqrt(typing: Any, x: Real) -> Real:
    return _elementwise(lambda builder, value: _call_llvm(builder, "sqrt", value), x)


@intrinsic
def rint(typing: Any, x: Real) -> Real:
    return _elementwise(lambda builder, value: _call_llvm(builder, "rint", value), x)


@intrinsic
def copysign(typing: Any, x: Real, y: Real) -> Real:
    return _elementwise(lambda builder, *values: _call_llvm(builder, "copysign", *values), x, y)


def _greater(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), y, x)


def _lesser(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), y, x)


@intrinsic
def maximum(typing: Any, x: Real, y: Real) -> Real:
    """The greater of the two, or ``x`` if either is NaN."""
    return _elementwise(_greater, x, y)


@intrinsic
def minimum(typing: Any, x: Real, y: Real) -> Real:
    """The lesser of the two, or ``x`` if either is NaN."""
    return _elementwise(_lesser, x, y)


# The upper half of a float, read as a fixed-point number, is its logarithm plus 1023. The lower
# half of a float near 2^32 is a fixed-point number of the same format.
_LOG_OFFSET = 2.0**32 + 1023.0
_BITS_OF_TWO_TO_32 = (1023 + 32) << 52


@intrinsic
def rough_log2(typing: Any, x: Real) -> Real:
    """log₂ of a positive number: exact at powers of two and linear between them."""

    def emit(builder: Any, value: Any) -> Any:
        bits = builder.lshr(builder.bitcast(value, _like(value, _INT64)), _like(value, _INT64, 32))
        bits = builder.or_(bits, _like(value, _INT64, _BITS_OF_TWO_TO_32))
        return builder.fsub(builder.bitcast(bits, value.type), _like(value, _DOUBLE, _LOG_OFFSET))

    return _elementwise(emit, x)


@intrinsic
def rough_exp2(typing: Any, x: Real) -> Real:
    """The inverse of `rough_log2`, for -1022 <= x <= 1023."""

    def emit(builder: Any, value: Any) -> Any:
        shifted = builder.fadd(value, _like(value, _DOUBLE, _LOG_OFFSET))
        bits = builder.shl(builder.bitcast(shifted, _like(value, _INT64)), _like(value, _INT64, 32))
        return builder.bitcast(bits, value.type)

    return _elementwise(emit, x)


@intrinsic
def where(typing: Any, mask: Mask, x: Real, y: Real) -> Real:
    result = _common_type(mask, x, y)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, values[1:], (x, y), result))

    return result(mask, x, y), lower


def _reduce_mask(mask: Any, comparison: str, bits: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if mask != _MASK:
            return values[0]
        packed = ir.IntType(WIDTH)
        return builder.icmp_unsigned(comparison, builder.bitcast(values[0], packed), packed(bits))

    return types.boolean(mask), lower


@intrinsic
def any_lane(typing: Any, mask: Mask) -> Any:
    return _reduce_mask(mask, "!=", 0)


@intrinsic
def all_lanes(typing: Any, mask: Mask) -> Any:
    return _reduce_mask(mask, "==", -1)


@intrinsic
def lane(typing: Any, x: Real, index: Any) -> Any:
    return types.float64(x, index), lambda _, builder, __, values: builder.extract_element(*values)


def _picked(builder: Any, left: Any, right: Any, indices: Any) -> Any:
    indices = list(indices)
    mask = ir.Constant(ir.VectorType(_INT32, len(indices)), indices)
    return builder.shuffle_vector(left, right, mask)


def _fold(x: Real, emit: Callable[..., Any]) -> Any:
    """Signature and code that combine all lanes into one float, half with half."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = values[0]
        while (half := rest.type.count // 2) > 0:
            low, high = (_picked(builder, rest, rest, range(i, i + half)) for i in (0, half))
            rest = emit(builder, low, high)
        return builder.extract_element(rest, _INT32(0))

    return types.float64(x), lower


@intrinsic
def sum_of_lanes(typing: Any, x: Real) -> Any:
    return _fold(x, ir.IRBuilder.fadd)


@intrinsic
def greatest_lane(typing: Any, x: Real) -> Any:
    return _fold(x, _greater)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    offset = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), ir.VectorType(_DOUBLE, WIDTH).as_pointer())


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Real:
    """The lanes that start ``offset`` floats into a contiguous array. Bounds are not checked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(array, offset), lower


@intrinsic
def store(typing: Any, array: Any, offset: Any, x: Real) -> Any:
    """The reverse of `load`; a float is stored in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _convert(context, builder, values[2], x, _LANES)
        builder.store(lanes, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, offset, x), lower


_TRIPLES_POINTER = ir.VectorType(_DOUBLE, 3 * WIDTH).as_pointer()


@intrinsic
def load_triples(typing: Any, array: Any, offset: Any) -> Any:
    """Read x y z x y z ... as lanes of x, lanes of y and lanes of z."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), _TRIPLES_POINTER)
        mixed = builder.load(address, align=8)
        parts = [_picked(builder, mixed, mixed, range(c, 3 * WIDTH, 3)) for c in range(3)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_LANES, 3)(array, offset), lower


@intrinsic
def store_triples(typing: Any, array: Any, offset: Any, triple: Any) -> Any:
    """The reverse of `load_triples`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x, y, z = cgutils.unpack_tuple(builder, values[2])
        x_y, z_z = (_picked(builder, *pair, range(2 * WIDTH)) for pair in ((x, y), (z, z)))
        mixed = _picked(builder, x_y, z_z, (c * WIDTH + i for i in range(WIDTH) for c in range(3)))
        address = builder.bitcast(_address(context, builder, signature, values), _TRIPLES_POINTER)
        builder.store(mixed, address, align=8)
        return context.get_dummy_value()

    return types.none(array, offset, triple), lower


@intrinsic
def spread(typing: Any, x: Real) -> Real:
    """A float in every lane."""
    return _LANES(x), lambda context, builder, _, values: _convert(
        context, builder, values[0], x, _LANES
    )


@intrinsic
def polynomial(typing: Any, coefficients: Any, x: Real) -> Real:
    """Horner's rule, unrolled over a tuple of coefficients that starts with the constant."""
    result = _common_type(x)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = cgutils.unpack_tuple(builder, values[0])
        *rest, total = _operands(context, builder, terms, coefficients, result)
        for term in reversed(rest):
            total = _call_llvm(builder, "fma", total, values[1], term)
        return total

    return result(coefficients, x), lower
