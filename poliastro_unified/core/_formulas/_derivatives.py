"""Forward-mode differentiation of an expression, along a direction that is chosen at run time."""

import math
from collections.abc import Callable

from ._graph import Expression, Graph, Node
from ._symbols import Symbol, Term, apply, equals, index_in, record


def _chain(a: Term, b: Term) -> Term:
    """A product in which zero wins over infinity.

    Otherwise an infinite partial would spoil directions that do not pass through it, and so
    would the overflow in 1 / (1 + exp(x)) or the root in |v| v at v = 0.
    """
    if equals(a, 0.0) or equals(b, 0.0):
        return 0.0
    return record("chain", a, b) if isinstance(a, Symbol) and isinstance(b, Symbol) else a * b


def _arctan2_partials(_: Term, y: Term, x: Term) -> tuple[Term, Term]:
    square = x * x + y * y
    return x / square, -y / square


def _power_partials(power: Term, base: Term, exponent: Term) -> tuple[Term, Term]:
    by_base = _chain(exponent, base ** (exponent - 1.0)) if isinstance(base, Symbol) else 0.0
    is_fixed = not isinstance(exponent, Symbol) or (isinstance(base, float) and base <= 0)
    return by_base, 0.0 if is_fixed else _chain(power, apply("log", base))


# From the result f and the operands. Differences of squares are factored, to keep their digits.
_PARTIALS: dict[str, Callable[..., tuple[Term, ...]]] = {
    "multiply": lambda f, x, y: (y, x),
    "power": _power_partials,
    "sqrt": lambda f, x: (0.5 / f,),
    "cbrt": lambda f, x: (1 / (3 * f * f),),
    "exp": lambda f, x: (f,),
    "expm1": lambda f, x: (x.exp(),),
    "exp2": lambda f, x: (math.log(2) * f,),
    "log": lambda f, x: (1 / x,),
    "log1p": lambda f, x: (1 / (1 + x),),
    "log10": lambda f, x: (1 / math.log(10) / x,),
    "log2": lambda f, x: (1 / math.log(2) / x,),
    "sin": lambda f, x: (x.cos(),),
    "cos": lambda f, x: (-x.sin(),),
    "tan": lambda f, x: (1 + f * f,),
    "arcsin": lambda f, x: (((1 - x) * (1 + x)) ** -0.5,),
    "arccos": lambda f, x: (-(((1 - x) * (1 + x)) ** -0.5),),
    "arctan": lambda f, x: (1 / (1 + x * x),),
    "arctan2": _arctan2_partials,
    "hypot": lambda f, x, y: (_chain(x, 1 / f), _chain(y, 1 / f)),
    "sinh": lambda f, x: (x.cosh(),),
    "cosh": lambda f, x: (x.sinh(),),
    "tanh": lambda f, x: (x.cosh() ** -2,),
    "arcsinh": lambda f, x: (1 / x.hypot(1.0),),
    "arccosh": lambda f, x: (((x - 1) * (x + 1)) ** -0.5,),
    "arctanh": lambda f, x: (1 / ((1 - x) * (1 + x)),),
}


def _slope(operation: str, result: Term, operands: list[Term], slopes: list[Term]) -> Term:
    if operation in ("add", "subtract", "negative"):
        return apply(operation, *slopes)
    if operation == "divide":
        return _chain(slopes[0] - _chain(slopes[1], result), record("divide", 1.0, operands[1]))
    total: Term = 0.0
    for slope, partial in zip(slopes, _PARTIALS[operation](result, *operands), strict=True):
        total = total + _chain(slope, partial)
    return total


def differentiated(expression: Expression) -> Expression:
    graph = Graph()
    values: list[Term] = []
    slopes: list[Term] = []
    for node in expression.nodes:
        operands, seeds = [values[i] for i in node.operands], [slopes[i] for i in node.operands]
        if operands:
            values.append(record(node.operation, *operands))
        else:
            values.append(node.number if node.operation == "constant" else Symbol(graph, node))
        if node.operation == "input":
            slopes.append(Symbol(graph, Node("seed", number=node.number)))
        elif all(equals(seed, 0.0) for seed in seeds):
            slopes.append(0.0)
        else:
            slopes.append(_slope(node.operation, values[-1], operands, seeds))
    return graph.expression([index_in(graph, slopes[i]) for i in expression.results])
