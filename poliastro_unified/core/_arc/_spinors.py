"""Kustaanheimo-Stiefel variables: four numbers u whose "square" L(u) u is the position.

With dt = r ds, Kepler motion is u″ + (b/4) u = 0. So u = α G₀ + β G₁ with G = G(b/4, s), which is
the paper's equation 8 at half the angle, and α, β and b are elements of the conic that stay
regular on circles, parabolas and straight lines. w stands for u′.
"""

import math
from typing import TypeAlias

from .._checks import Floats
from .._simd import WIDTH, Real, Vector, dot, fma, inlined, load_block, scaled, store

Spinor: TypeAlias = tuple[Real, Real, Real, Real]


@inlined
def inner(u: Spinor, w: Spinor) -> Real:
    return fma(u[0], w[0], u[1] * w[1]) + fma(u[2], w[2], u[3] * w[3])


@inlined
def times(x: Real, u: Spinor) -> Spinor:
    return x * u[0], x * u[1], x * u[2], x * u[3]


@inlined
def mix(x: Real, u: Spinor, y: Real, w: Spinor) -> Spinor:
    """x u + y w"""
    return (
        fma(x, u[0], y * w[0]),
        fma(x, u[1], y * w[1]),
        fma(x, u[2], y * w[2]),
        fma(x, u[3], y * w[3]),
    )


@inlined
def to_space(u: Spinor, w: Spinor) -> Vector:
    """L(u) w"""
    return (
        inner((u[0], -u[1], -u[2], u[3]), w),
        inner((u[1], u[0], -u[3], -u[2]), w),
        inner((u[2], u[3], u[0], u[1]), w),
    )


@inlined
def from_space(u: Spinor, a: Vector) -> Spinor:
    """Lᵀ(u) a"""
    return (
        dot((u[0], u[1], u[2]), a),
        dot((-u[1], u[0], u[3]), a),
        dot((-u[2], -u[3], u[0]), a),
        dot((u[3], -u[2], u[1]), a),
    )


@inlined
def cartesian(u: Spinor, w: Spinor) -> tuple[Vector, Vector]:
    return to_space(u, u), scaled(2.0 / inner(u, u), to_space(u, w))


@inlined
def spinors(r: Vector, v: Vector) -> tuple[Spinor, Spinor]:
    """The inverse of `cartesian`, by whichever of two roots does not cancel."""
    root = math.sqrt(0.5 * (math.sqrt(dot(r, r)) + abs(r[0])))
    y, z = 0.5 * r[1] / root, 0.5 * r[2] / root
    u = (root, y, z, 0.0) if r[0] >= 0.0 else (y, root, 0.0, z)
    return u, times(0.5, from_space(u, v))


@inlined
def load_spinor(rows: Floats, row: int, first: int) -> Spinor:
    """A block from each of four consecutive rows."""
    at = row * WIDTH + first
    return (
        load_block(rows, at),
        load_block(rows, at + WIDTH),
        load_block(rows, at + 2 * WIDTH),
        load_block(rows, at + 3 * WIDTH),
    )


@inlined
def store_spinor(rows: Floats, row: int, first: int, u: Spinor) -> None:
    at = row * WIDTH + first
    store(rows, at, u[0])
    store(rows, at + WIDTH, u[1])
    store(rows, at + 2 * WIDTH, u[2])
    store(rows, at + 3 * WIDTH, u[3])


@inlined
def spinor_at(rows: Floats, row: int, node: int) -> Spinor:
    return rows[row, node], rows[row + 1, node], rows[row + 2, node], rows[row + 3, node]
