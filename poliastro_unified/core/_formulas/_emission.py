"""An expression as an LLVM function, which in C would be

    void formula(const double *places, double *answer, const double *data, double k,
                 int64_t direction)

``places`` has a row of lanes for the time and six for the state, and ``answer`` gets one for each
result. ``data`` holds the size below which an answer becomes zero, the least valid answer
(a lower one becomes NaN), and then the parameters.
"""

import math

from llvmlite import ir

from .._simd import WIDTH, align_stack, in_lanes
from ._elementary import (
    BLOCK,
    DOUBLE,
    DOUBLES,
    INT64,
    chain,
    constant,
    elementary,
    intrinsic,
)
from ._graph import FIRST_PARAMETER, Expression, Node

ENTRY = "formula"
PLACE_ROWS = 7

_NEGLIGIBLE, _LEAST, _PARAMETERS = range(3)
_POINTER = DOUBLE.as_pointer()
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_POINTER, _POINTER, _POINTER, DOUBLE, INT64])
_INSTRUCTIONS = {
    "add": ir.IRBuilder.fadd,
    "subtract": ir.IRBuilder.fsub,
    "multiply": ir.IRBuilder.fmul,
    "divide": ir.IRBuilder.fdiv,
    "negative": ir.IRBuilder.fneg,
}


def _block(builder: ir.IRBuilder, rows: ir.Value, row: int, lane: ir.Value) -> ir.Value:
    first = builder.gep(rows, [builder.add(lane, INT64(row * WIDTH))])
    return builder.bitcast(first, DOUBLES.as_pointer())


def _datum(builder: ir.IRBuilder, data: ir.Value, index: int) -> ir.Value:
    return in_lanes(builder, builder.load(builder.gep(data, [INT64(index)])), BLOCK)


def _leaf(builder: ir.IRBuilder, node: Node, lane: ir.Value) -> ir.Value:
    places, _, data, k, direction = builder.function.args
    if node.operation == "constant":
        return constant(node.number)
    if node.operation == "k":
        return in_lanes(builder, k, BLOCK)
    index = int(node.number)
    if node.operation == "seed":
        is_chosen = builder.icmp_signed("==", direction, INT64(index))
        return in_lanes(builder, builder.uitofp(is_chosen, DOUBLE), BLOCK)
    if index < PLACE_ROWS:
        return builder.load(_block(builder, places, index, lane), align=8)
    return _datum(builder, data, _PARAMETERS + index - FIRST_PARAMETER)


def _operation(
    builder: ir.IRBuilder, name: str, operands: list[ir.Value], is_large: bool
) -> ir.Value:
    if name in _INSTRUCTIONS:
        return _INSTRUCTIONS[name](builder, *operands)
    if name == "sqrt":
        return intrinsic(builder, name, *operands)
    if name == "chain" and not is_large:
        return chain(builder, *operands)
    return elementary(builder, name, *operands)


def emit(expression: Expression, checks_range: bool) -> ir.Module:
    module = ir.Module(ENTRY)
    function = ir.Function(module, _SIGNATURE, ENTRY)
    _, answer, data, _, _ = function.args
    start, loop, end = (function.append_basic_block() for _ in range(3))
    ir.IRBuilder(start).branch(loop)
    ir.IRBuilder(end).ret_void()

    builder = ir.IRBuilder(loop)
    align_stack(builder)
    lane = builder.phi(INT64)
    values: list[ir.Value] = []
    for node in expression.nodes:
        if node.operands:
            operands = [values[i] for i in node.operands]
            values.append(_operation(builder, node.operation, operands, expression.is_large))
        else:
            values.append(_leaf(builder, node, lane))
    negligible, least = _datum(builder, data, _NEGLIGIBLE), _datum(builder, data, _LEAST)
    for row, index in enumerate(expression.results):
        vanishes = builder.fcmp_ordered("<", intrinsic(builder, "fabs", values[index]), negligible)
        result = builder.select(vanishes, constant(0), values[index])
        if checks_range:
            is_invalid = builder.fcmp_ordered("<", result, least)
            result = builder.select(is_invalid, constant(math.nan), result)
        builder.store(result, _block(builder, answer, row, lane), align=8)

    following = builder.add(lane, INT64(BLOCK))
    lane.add_incoming(INT64(0), start)
    lane.add_incoming(following, loop)
    builder.cbranch(builder.icmp_signed("<", following, INT64(WIDTH)), loop, end)
    return module
