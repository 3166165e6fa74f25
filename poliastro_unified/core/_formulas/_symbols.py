"""Numbers that record what is done to them, and that NumPy carries in arrays of objects."""

import math
import numbers
import operator
from collections.abc import Callable
from functools import partial
from typing import NoReturn, TypeAlias, cast

import numpy as np

from ._graph import BadValue, Graph, Node, Refusal

Term: TypeAlias = "Symbol | float"

_HIGHEST_PRODUCT = 64  # each squaring doubles the rounding error, so higher powers go to libm

_AS_IT_IS = "or pass the function itself, without Formula"
BRANCH = (
    "compares or branches (if, max, min, np.where, np.clip, np.sign), which is not smooth; blend "
    f"with np.tanh, switch with a law's start=, stop= or when=, {_AS_IT_IS}"
)
CORNER = f"takes abs, which is not smooth; write np.sqrt(x**2 + small**2), {_AS_IT_IS}"
STEP = (
    "rounds or takes a remainder (floor, round, //, %), which is not smooth; write what is "
    f"periodic with np.sin and np.cos, {_AS_IT_IS}"
)
FLOAT = (
    "needs a plain float (math.*, float(), or an element of np.zeros); write np.sqrt for "
    "math.sqrt and so on, drop float(), and build a vector as np.array([x, y, z])"
)
INTEGER = (
    "needs a plain integer (int(), an index or a range); bind a count with functools.partial "
    f"instead of making it a parameter, {_AS_IT_IS}"
)
IN_PLACE = (
    "stores into an array of floats, such as np.zeros(3); start from np.zeros_like(state[:3]), "
    "or write a = a + b"
)
UNITS = (
    "uses astropy's units or times; write plain numbers in km, s, kg and rad, and give a "
    "Quantity as a parameter of the Formula"
)
TABLE = (
    "interpolates a table, which is not smooth; fit a polynomial, use TabulatedDensity or "
    f"thrust.Profile, {_AS_IT_IS}"
)
UNKNOWN = f"write it with arithmetic and NumPy's elementary functions, {_AS_IT_IS}"

_NOT_SMOOTH = {
    BRANCH: "less less_equal greater greater_equal equal not_equal maximum minimum fmax fmin "
    "clip sign signbit copysign heaviside isnan isinf isfinite",
    CORNER: "absolute fabs",
    STEP: "floor ceil trunc rint remainder fmod floor_divide divmod modf",
}
_REFUSED = {name: cause for cause, names in _NOT_SMOOTH.items() for name in names.split()}


def _refusing(cause: str) -> Callable[..., NoReturn]:
    def refuse(symbol: "Symbol", *_: object) -> NoReturn:
        refusal = Refusal(cause)
        if cause is BRANCH:
            symbol.graph.refusal = refusal
        raise refusal

    return refuse


def _operator(name: str, reflected: bool = False) -> Callable[["Symbol", object], "Symbol"]:
    def method(symbol: "Symbol", other: object) -> "Symbol":
        operands = (other, symbol) if reflected else (symbol, other)
        if isinstance(other, np.ndarray | list | tuple):
            return cast(Symbol, elementwise(name, *operands))
        return cast(Symbol, apply(name, *operands))

    return method


class Symbol:
    __slots__ = ("graph", "index")
    shape, ndim, size = (), 0, 1  # as for NumPy's scalars

    def __init__(self, graph: Graph, node: Node) -> None:
        self.graph, self.index = graph, graph.add(node)

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refusing(BRANCH)
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __divmod__ = __rdivmod__ = _refusing(STEP)
    __floor__ = __ceil__ = __trunc__ = __round__ = rint = _refusing(STEP)
    __abs__ = fabs = _refusing(CORNER)
    __float__ = __complex__ = _refusing(FLOAT)
    __int__ = __index__ = _refusing(INTEGER)
    __hash__ = object.__hash__

    def __neg__(self) -> "Symbol":
        return cast(Symbol, apply("negative", self))

    def __pos__(self) -> "Symbol":
        return self

    def __deepcopy__(self, _: object) -> "Symbol":
        return self

    conj = copy = item = sum = __pos__
    real = property(__pos__)

    def __format__(self, _: str) -> str:
        return "<symbol>"

    def __getattr__(self, name: str) -> Callable[..., Term]:
        # On an array of objects, np.sqrt calls each element's sqrt method.
        if name not in SMOOTH:
            raise AttributeError(f"a number in a Formula has no attribute {name!r}")
        return partial(apply, name, self)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **options: object
    ) -> object:
        name = ufunc.__name__
        if name in _REFUSED:
            _refusing(_REFUSED[name])(self)
        if name not in SMOOTH:
            raise Refusal(f"calls {name}, which a Formula does not know; {UNKNOWN}")
        return elementwise(name, *inputs, method=method, **options)


def is_from_astropy(value: object) -> bool:
    return any(kind.__module__.startswith("astropy.") for kind in type(value).__mro__)


def as_term(value: object) -> Term:
    if isinstance(value, Symbol):
        return value
    if is_from_astropy(value):
        raise Refusal(UNITS)
    if isinstance(value, np.ndarray) and not value.ndim:
        return as_term(value.item())
    if not isinstance(value, numbers.Real | np.bool_):
        raise Refusal(f"has type {type(value).__name__} where a real number belongs; {UNKNOWN}")
    if not math.isfinite(value):
        raise BadValue(f"holds the constant {value}; write finite numbers only")
    return float(value)


def index_in(graph: Graph, term: Term) -> int:
    if not isinstance(term, Symbol):
        return graph.add(Node("constant", number=term))
    if term.graph is not graph:
        raise Refusal("uses a value kept from an earlier call; compute it from the arguments")
    return term.index


def record(operation: str, *terms: Term) -> Term:
    """A new node, or a float if the terms are all floats."""
    graph = next((term.graph for term in terms if isinstance(term, Symbol)), None)
    if graph is None:
        with np.errstate(all="ignore"):
            return as_term(getattr(np, operation)(*terms))
    operands = [index_in(graph, term) for term in terms]
    if operation in ("add", "multiply"):
        operands.sort()
    return Symbol(graph, Node(operation, tuple(operands)))


def equals(term: Term, number: float) -> bool:
    return isinstance(term, float) and term == number


def _with_neutral(operation: str, neutral: float, commutes: bool) -> Callable[[Term, Term], Term]:
    def combine(a: Term, b: Term) -> Term:
        if equals(b, neutral):
            return a
        return b if commutes and equals(a, neutral) else record(operation, a, b)

    return combine


def _power(base: Term, exponent: Term) -> Term:
    if (
        isinstance(exponent, Symbol)
        or not isinstance(base, Symbol)
        or exponent % 0.5
        or abs(exponent) > _HIGHEST_PRODUCT
    ):
        return record("power", base, exponent)
    whole, result = int(abs(exponent)), record("sqrt", base) if exponent % 1 else 1.0
    for bit in range(whole.bit_length()):
        if whole >> bit & 1:
            result = result * base
        base = base * base
    return 1.0 / result if exponent < 0 else result


_RECORDED = (
    "negative sqrt cbrt exp expm1 exp2 log log1p log10 log2 sin cos tan arcsin arccos arctan "
    "arctan2 hypot sinh cosh tanh arcsinh arccosh arctanh"
)
SMOOTH: dict[str, Callable[..., Term]] = {
    **{name: partial(record, name) for name in _RECORDED.split()},
    "add": _with_neutral("add", 0.0, commutes=True),
    "subtract": _with_neutral("subtract", 0.0, commutes=False),
    "multiply": _with_neutral("multiply", 1.0, commutes=True),
    "divide": _with_neutral("divide", 1.0, commutes=False),
    **dict.fromkeys(("power", "float_power"), _power),
    **dict.fromkeys(("positive", "conjugate"), operator.pos),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: x * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: x * (180 / math.pi)),
    "square": lambda x: x * x,
    "reciprocal": lambda x: apply("divide", 1.0, x),
}
"""The ufuncs that a formula may use."""


def apply(name: str, *operands: object) -> Term:
    return SMOOTH[name](*map(as_term, operands))


def elementwise(name: str, *inputs: object, method: str = "__call__", **options: object) -> object:
    """A ufunc on any mixture of symbols, numbers and arrays of both."""
    if any(map(is_from_astropy, inputs)):
        raise Refusal(UNITS)
    out = options.get("out")
    for target in out if isinstance(out, tuple) else (out,):
        if isinstance(target, np.ndarray) and target.dtype != object:
            raise Refusal(IN_PLACE)
    ufunc = np.frompyfunc(partial(apply, name), getattr(np, name).nin, 1)
    return getattr(ufunc, method)(*(np.asarray(x, dtype=object) for x in inputs), **options)
