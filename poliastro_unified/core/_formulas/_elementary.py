"""LLVM code for elementary functions of a block of lanes.

exp, sin and cos reduce their argument as Cody and Waite do, and sum a Taylor series, to about an
ulp. The others call libm for each lane.
"""

import math
from collections.abc import Sequence

from llvmlite import ir

BLOCK = 8
"""Lanes in a block: one register of AVX-512, or two of AVX2."""
DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
DOUBLES, _INTEGERS = ir.VectorType(DOUBLE, BLOCK), ir.VectorType(INT64, BLOCK)

_ROUNDER = 1.5 * 2.0**52  # a sum with it is whole, and has that integer in its lowest bits
_LN2 = (math.log(2), 2.3190468138462996e-17)
_HALF_PI = (math.pi / 2, 6.123233995736766e-17, -1.4973849048591698e-33)
_LEAST_EXPONENT = -708.0  # below it exp is subnormal, which is slow, so it gives zero
_MOST_EXPONENT = 710.0  # exp has overflowed
_LARGEST_ANGLE = 2.0**40  # the nearest quadrant is still found to 1e-4 rad; libm does the rest
# The first term left out of each is below 1e-17, for |x| <= ln(2) / 2 and |x| <= π / 4.
_EXP = [1 / math.factorial(j) for j in range(14)]
_SIN = [(-1) ** j / math.factorial(2 * j + 1) for j in range(1, 9)]
_COS = [(-1) ** j / math.factorial(2 * j) for j in range(9)]


def constant(number: float) -> ir.Value:
    return ir.Constant(DOUBLES, [float(number)] * BLOCK)


def _integer(number: int) -> ir.Value:
    return ir.Constant(_INTEGERS, [number] * BLOCK)


def _call(builder: ir.IRBuilder, name: str, *operands: ir.Value) -> ir.Value:
    kind = ir.FunctionType(operands[0].type, [x.type for x in operands])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, operands)


def intrinsic(builder: ir.IRBuilder, name: str, *operands: ir.Value) -> ir.Value:
    return _call(builder, f"llvm.{name}.v{BLOCK}f64", *operands)


def _polynomial(builder: ir.IRBuilder, coefficients: Sequence[float], x: ir.Value) -> ir.Value:
    total = constant(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = intrinsic(builder, "fma", total, x, constant(coefficient))
    return total


def _reduced(
    builder: ir.IRBuilder, x: ir.Value, period: Sequence[float]
) -> tuple[ir.Value, ir.Value]:
    """What is left of x after n periods, and an integer whose lowest bits are those of n."""
    shifted = intrinsic(builder, "fma", x, constant(1 / period[0]), constant(_ROUNDER))
    count = builder.fsub(shifted, constant(_ROUNDER))
    for part in period:
        x = intrinsic(builder, "fma", count, constant(-part), x)
    return x, builder.bitcast(shifted, _INTEGERS)


def _exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    least, most = constant(_LEAST_EXPONENT), constant(_MOST_EXPONENT)
    vanishes = builder.fcmp_ordered("<", x, least)
    x = builder.select(builder.fcmp_ordered(">", x, most), most, x)
    rest, twos = _reduced(builder, builder.select(vanishes, constant(0), x), _LN2)
    # 2 to the 1024 is no float, so the last factor of two comes with the series.
    half = builder.bitcast(builder.shl(builder.add(twos, _integer(1022)), _integer(52)), DOUBLES)
    series = _polynomial(builder, [2 * term for term in _EXP], rest)
    return builder.select(vanishes, constant(0), builder.fmul(series, half))


def _sine(builder: ir.IRBuilder, name: str, x: ir.Value) -> ir.Value:
    rest, quadrant = _reduced(builder, x, _HALF_PI)
    quadrant = builder.add(quadrant, _integer(int(name == "cos")))
    square = builder.fmul(rest, rest)
    cube = builder.fmul(square, rest)
    sine = intrinsic(builder, "fma", cube, _polynomial(builder, _SIN, square), rest)
    is_odd, is_negative = (
        builder.icmp_unsigned("!=", builder.and_(quadrant, _integer(bit)), _integer(0))
        for bit in (1, 2)
    )
    value = builder.select(is_odd, _polynomial(builder, _COS, square), sine)
    value = builder.select(is_negative, builder.fneg(value), value)
    is_huge = builder.fcmp_ordered(">", intrinsic(builder, "fabs", x), constant(_LARGEST_ANGLE))
    mask = builder.bitcast(is_huge, ir.IntType(BLOCK))
    with builder.if_then(builder.icmp_unsigned("!=", mask, mask.type(0)), likely=False):
        builder.ret(builder.select(is_huge, _by_lane(builder, name, x), value))
    return value


def chain(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """The product, but zero if either factor is."""
    zero = constant(0)
    vanishes = builder.or_(*(builder.fcmp_ordered("==", x, zero) for x in (a, b)))
    return builder.select(vanishes, zero, builder.fmul(a, b))


def _by_lane(builder: ir.IRBuilder, name: str, *operands: ir.Value) -> ir.Value:
    name = "pow" if name == "power" else name.replace("arc", "a")
    result = constant(0)
    for lane in map(INT32, range(BLOCK)):
        value = _call(builder, name, *(builder.extract_element(x, lane) for x in operands))
        result = builder.insert_element(result, value, lane)
    return result


def elementary(builder: ir.IRBuilder, name: str, *operands: ir.Value) -> ir.Value:
    """A call of the operation of this name, whose code is written once in each module."""
    label = f"block_{name}"
    if label not in builder.module.globals:
        kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(operands))
        function = ir.Function(builder.module, kind, label)
        function.linkage = "internal"
        function.attributes.add("nounwind")
        body = ir.IRBuilder(function.append_basic_block())
        if name == "exp":
            body.ret(_exp(body, *function.args))
        elif name == "chain":
            body.ret(chain(body, *function.args))
        elif name in ("sin", "cos"):
            body.ret(_sine(body, name, *function.args))
        else:
            body.ret(_by_lane(body, name, *function.args))
    return _call(builder, label, *operands)
