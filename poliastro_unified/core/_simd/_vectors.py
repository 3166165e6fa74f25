"""Three-vectors as tuples of floats, of lanes or of dual numbers."""

from .._checks import Floats
from ._arithmetic import fma, maximum, slope_of, where
from ._compile import inlined
from ._lanes import WIDTH, Vector, load_block, store
from ._types import Mask, Real

TINY = 1e-280
"""A floor on a square, which keeps the derivative of its root finite."""


@inlined
def dot(a: Vector, b: Vector) -> Real:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@inlined
def _determinant(a: Real, b: Real, c: Real, d: Real) -> Real:
    """a b - c d with exact products (Kahan), so that cancellation costs no digits."""
    rounded = c * d
    return fma(a, b, -rounded) - fma(c, d, -rounded)


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return (
        _determinant(a[1], b[2], a[2], b[1]),
        _determinant(a[2], b[0], a[0], b[2]),
        _determinant(a[0], b[1], a[1], b[0]),
    )


@inlined
def scaled(x: Real, a: Vector) -> Vector:
    return x * a[0], x * a[1], x * a[2]


@inlined
def add_scaled(a: Vector, y: Real, b: Vector) -> Vector:
    """a + y b"""
    return fma(y, b[0], a[0]), fma(y, b[1], a[1]), fma(y, b[2], a[2])


@inlined
def combine(x: Real, a: Vector, y: Real, b: Vector) -> Vector:
    """x a + y b"""
    return fma(x, a[0], y * b[0]), fma(x, a[1], y * b[1]), fma(x, a[2], y * b[2])


@inlined
def choose(mask: Mask, a: Vector, b: Vector) -> Vector:
    return where(mask, a[0], b[0]), where(mask, a[1], b[1]), where(mask, a[2], b[2])


@inlined
def largest_component(a: Vector) -> Real:
    return maximum(abs(a[0]), maximum(abs(a[1]), abs(a[2])))


@inlined
def flaw(a: Vector) -> Real:
    """0 where the vector is finite, else NaN."""
    return (a[0] - a[0]) + (a[1] - a[1]) + (a[2] - a[2])


@inlined
def slopes_of(a: Vector) -> Vector:
    return slope_of(a[0]), slope_of(a[1]), slope_of(a[2])


@inlined
def load_vector(rows: Floats, offset: int) -> Vector:
    """A block from each of three consecutive rows of an array that is ``WIDTH`` wide."""
    return (
        load_block(rows, offset),
        load_block(rows, offset + WIDTH),
        load_block(rows, offset + 2 * WIDTH),
    )


@inlined
def store_vector(rows: Floats, offset: int, a: Vector) -> None:
    store(rows, offset, a[0])
    store(rows, offset + WIDTH, a[1])
    store(rows, offset + 2 * WIDTH, a[2])
