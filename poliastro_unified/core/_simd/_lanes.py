"""Moving lanes to and from memory, and working across them."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature

from .._checks import Floats
from ._arithmetic import Formula, greater
from ._types import (
    DOUBLE,
    INT32,
    Lanes,
    Lowering,
    Mask,
    Masks,
    Real,
    Values,
    align_stack,
    primitive,
    value_of,
    width_of,
)

Vector: TypeAlias = tuple[Real, Real, Real]

WIDTH = 32
"""Several hardware registers wide, so that independent instructions hide each other's latency."""
BLOCK = 8
"""For formulas with many live values, which at full width would not fit in the registers."""


def _reduce_mask(comparison: str, bits: int, mask: types.Type) -> Lowering:
    def emit(_: BaseContext, builder: ir.IRBuilder, __: Signature, given: Values) -> ir.Value:
        if not isinstance(mask, Masks):
            return given[0]
        packed = ir.IntType(mask.width)
        return builder.icmp_unsigned(comparison, builder.bitcast(given[0], packed), packed(bits))

    return types.boolean(mask), emit


any_lane = cast(Callable[[Mask], bool], primitive(partial(_reduce_mask, "!=", 0), 1))
all_lanes = cast(Callable[[Mask], bool], primitive(partial(_reduce_mask, "==", -1), 1))


def _lane(x: Lanes, index: types.Integer) -> Lowering:
    return types.float64(x, index), lambda _, builder, __, given: builder.extract_element(*given)


lane: Callable[[Real, int], float] = primitive(_lane, 2)


def _first_lane(x: types.Type) -> Lowering:
    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        value = value_of(context, builder, given[0], x, width_of(x))
        return builder.extract_element(value, INT32(0)) if width_of(x) else value

    return types.float64(x), emit


first_lane: Callable[[Real], float] = primitive(_first_lane, 1)
"""Of any `Real`, without its derivative."""


def _picked(
    builder: ir.IRBuilder, left: ir.Value, right: ir.Value, indices: Iterable[int]
) -> ir.Value:
    indices = list(indices)
    mask = ir.Constant(ir.VectorType(INT32, len(indices)), indices)
    return builder.shuffle_vector(left, right, mask)


def _reversed(x: Lanes) -> Lowering:
    return x(x), lambda _, b, __, given: _picked(b, given[0], given[0], reversed(range(x.width)))


mirrored: Callable[[Real], Real] = primitive(_reversed, 1)
"""The lanes in reverse order."""


def _fold(formula: Formula, x: Lanes) -> Lowering:
    """Combine all lanes into one float, half with half."""

    def emit(_: BaseContext, builder: ir.IRBuilder, __: Signature, given: Values) -> ir.Value:
        rest = given[0]
        while (half := rest.type.count // 2) > 0:
            low, high = (_picked(builder, rest, rest, range(i, i + half)) for i in (0, half))
            rest = formula(builder, low, high)
        return builder.extract_element(rest, INT32(0))

    return types.float64(x), emit


sum_of_lanes: Callable[[Real], float] = primitive(partial(_fold, ir.IRBuilder.fadd), 1)
greatest_lane: Callable[[Real], float] = primitive(partial(_fold, greater), 1)


def _spread(width: int, x: types.Number) -> Lowering:
    return Lanes(width)(x), lambda context, b, _, given: value_of(context, b, given[0], x, width)


spread: Callable[[float], Real] = primitive(partial(_spread, WIDTH), 1)
"""A float in every lane."""
spread_block: Callable[[float], Real] = primitive(partial(_spread, BLOCK), 1)


def _address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Values, width: int
) -> ir.Value:
    align_stack(builder)
    data = context.make_array(signature.args[0])(context, builder, given[0]).data
    offset = context.cast(builder, given[1], signature.args[1], types.intp)
    kind = ir.VectorType(DOUBLE, width) if width else DOUBLE
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def _load(width: int, array: types.Array, offset: types.Integer) -> Lowering:
    def emit(
        context: BaseContext, b: ir.IRBuilder, signature: Signature, given: Values
    ) -> ir.Value:
        return b.load(_address(context, b, signature, given, width), align=8)

    return (Lanes(width) if width else types.float64)(array, offset), emit


_Load: TypeAlias = Callable[[Floats, int], Real]
load: _Load = primitive(partial(_load, WIDTH), 2)
"""The lanes that start so many floats into a contiguous array. Bounds are not checked."""
load_half: _Load = primitive(partial(_load, WIDTH // 2), 2)
load_block: _Load = primitive(partial(_load, BLOCK), 2)
load_one: _Load = primitive(partial(_load, 0), 2)


def _store(array: types.Array, offset: types.Integer, x: Lanes) -> Lowering:
    def emit(
        context: BaseContext, b: ir.IRBuilder, signature: Signature, given: Values
    ) -> ir.Value:
        b.store(given[2], _address(context, b, signature, given, x.width), align=8)
        return context.get_dummy_value()

    return types.none(array, offset, x), emit


store: Callable[[Floats, int, Real], object] = primitive(_store, 3)
"""The reverse of `load`, for lanes of any width."""


def _load_triples(array: types.Array, offset: types.Integer) -> Lowering:
    def emit(
        context: BaseContext, b: ir.IRBuilder, signature: Signature, given: Values
    ) -> ir.Value:
        mixed = b.load(_address(context, b, signature, given, 3 * WIDTH), align=8)
        parts = [_picked(b, mixed, mixed, range(c, 3 * WIDTH, 3)) for c in range(3)]
        return context.make_tuple(b, signature.return_type, parts)

    return types.UniTuple(Lanes(WIDTH), 3)(array, offset), emit


def _store_triples(array: types.Array, offset: types.Integer, triple: types.UniTuple) -> Lowering:
    def emit(
        context: BaseContext, b: ir.IRBuilder, signature: Signature, given: Values
    ) -> ir.Value:
        x, y, z = cgutils.unpack_tuple(b, given[2])
        x_y, z_z = (_picked(b, *pair, range(2 * WIDTH)) for pair in ((x, y), (z, z)))
        mixed = _picked(b, x_y, z_z, (c * WIDTH + i for i in range(WIDTH) for c in range(3)))
        b.store(mixed, _address(context, b, signature, given, 3 * WIDTH), align=8)
        return context.get_dummy_value()

    return types.none(array, offset, triple), emit


load_triples = cast(Callable[[Floats, int], Vector], primitive(_load_triples, 2))
"""Read x y z x y z ... as lanes of x, lanes of y and lanes of z."""
store_triples: Callable[[Floats, int, Vector], object] = primitive(_store_triples, 3)
