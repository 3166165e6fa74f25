"""Three-vectors as tuples of floats or of lanes."""

from typing import Any, TypeAlias

from ._jit import inlined
from ._lanes import WIDTH, Mask, Real, fma, load, maximum, store, where

Vector: TypeAlias = tuple[Real, Real, Real]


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
def load_vector(rows: Any, row: int) -> Vector:
    """Read three rows of an array that is ``WIDTH`` wide."""
    return load(rows, row * WIDTH), load(rows, (row + 1) * WIDTH), load(rows, (row + 2) * WIDTH)


@inlined
def store_vector(rows: Any, row: int, a: Vector) -> None:
    store(rows, row * WIDTH, a[0])
    store(rows, (row + 1) * WIDTH, a[1])
    store(rows, (row + 2) * WIDTH, a[2])
