"""numba types that hold several floats and compute on all of them at once.

Lanes are LLVM's vector type, so code written with them is SIMD on every processor without relying
on the auto-vectoriser. A dual number is two sets of lanes: a value, and its derivative along one
direction. A gradient is a dual number with one float as its value, and a direction in each lane.
These types exist in compiled code only.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import intrinsic, models, register_model

Real: TypeAlias = float
"""A float, lanes of floats or a dual number: one formula serves all. mypy reads it as a float."""
Mask: TypeAlias = bool
"""A bool, or lanes of bools."""

Values: TypeAlias = Sequence[ir.Value]
Emit: TypeAlias = Callable[[BaseContext, ir.IRBuilder, Signature, Values], ir.Value]
Lowering: TypeAlias = tuple[Signature, Emit]

CACHE_LINE = 64  # bytes, and the widest register
DOUBLE, INT64, INT32 = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


class Wide(types.Type):
    """LLVM's code for a width that is no power of two is several times slower."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Unified{type(self).__name__}{width}")


class Lanes(Wide):
    pass


class Masks(Wide):
    pass


class Dual(Wide):
    pass


class Gradient(Dual):
    pass


def _register(numba_type: type, llvm_type: Callable[[int], ir.Type]) -> None:
    @register_model(numba_type)
    class Model(models.PrimitiveModel):
        def __init__(self, manager: DataModelManager, front_type: Wide) -> None:
            super().__init__(manager, front_type, llvm_type(front_type.width))


_register(Lanes, lambda width: ir.VectorType(DOUBLE, width))
_register(Masks, lambda width: ir.VectorType(ir.IntType(1), width))
_register(Dual, lambda width: ir.LiteralStructType([ir.VectorType(DOUBLE, width)] * 2))
_register(Gradient, lambda width: ir.LiteralStructType([DOUBLE, ir.VectorType(DOUBLE, width)]))


def align_stack(builder: ir.IRBuilder) -> None:
    """Start the frame of the function that is being built on a cache line.

    LLVM otherwise spills registers wherever the stack happens to lie, which differs from process
    to process. Across a line or a page, that has doubled the time of a kernel.
    """
    builder.function.attributes.add("nounwind")  # llvmlite prints no alignment on its own
    builder.function.attributes.alignstack = CACHE_LINE


def primitive(lowering: Callable[..., Lowering], count: int) -> Callable[..., Real]:
    """A function of ``count`` operands for compiled code, from its signature and LLVM code."""
    forms = {
        1: lambda typing, a: lowering(a),
        2: lambda typing, a, b: lowering(a, b),
        3: lambda typing, a, b, c: lowering(a, b, c),
    }
    return intrinsic(forms[count])


def width_of(*operands: types.Type) -> int:
    """Of their values: zero if each is one number."""
    wide = (x for x in operands if isinstance(x, Wide) and not isinstance(x, Gradient))
    return max((x.width for x in wide), default=0)


def value_of(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, source: types.Type, width: int
) -> ir.Value:
    """An operand as so many lanes, or as a float if that is zero, without its derivative."""
    if isinstance(source, Wide):
        return builder.extract_value(value, 0) if isinstance(source, Dual) else value
    value = context.cast(builder, value, source, types.float64)
    return in_lanes(builder, value, width) if width else value


def in_lanes(builder: ir.IRBuilder, value: ir.Value, width: int) -> ir.Value:
    """A float in each of so many lanes. Anything else stays as it is."""
    if value.type != DOUBLE:
        return value
    first = builder.insert_element(ir.Constant(ir.VectorType(DOUBLE, 1), None), value, INT32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(INT32, width), None))


def like(value: ir.Value, element: ir.Type) -> ir.Type:
    """The type with the shape of ``value`` and the given element."""
    return element if value.type == DOUBLE else ir.VectorType(element, value.type.count)


def constant(value: ir.Value, number: float, element: ir.Type = DOUBLE) -> ir.Value:
    """A number in the shape of ``value``."""
    if value.type == DOUBLE:
        return element(number)
    return ir.Constant(like(value, element), [number] * value.type.count)


def call_llvm(builder: ir.IRBuilder, name: str, *values: ir.Value) -> ir.Value:
    kind = values[0].type
    suffix = "f64" if kind == DOUBLE else f"v{kind.count}f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)
