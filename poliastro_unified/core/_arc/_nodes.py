"""Functions on [0, 1], held as their values at the Gauss-Lobatto nodes, one node a lane.

These nodes integrate to twice the order to which they interpolate, so the errors that add up from
segment to segment are far below those within one. They include both ends, so no jump hides there.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from .._checks import Floats
from .._simd import (
    BLOCK,
    WIDTH,
    Real,
    compiled,
    fma,
    greatest_lane,
    inlined,
    lane,
    load,
    load_block,
    load_half,
    load_one,
    maximum,
    mirrored,
    spread,
    spread_block,
    store,
    sum_of_lanes,
    where,
)

LAST = WIDTH - 1


def _lobatto_points() -> Floats:
    slope = legendre.Legendre.basis(LAST).deriv()
    inner = slope.roots().real
    inner -= slope(inner) / slope.deriv()(inner)
    return np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])


def _to_legendre(values_of_basis: Floats) -> Floats:
    """The inverse of the Vandermonde matrix, by discrete orthogonality."""
    weights = 1 / values_of_basis[:, LAST] ** 2
    return (values_of_basis * weights[:, None] / (weights @ values_of_basis**2)).T.copy()


_POINTS = _lobatto_points()
_BASIS = legendre.legvander(_POINTS, LAST).astype(np.float64)

NODES = (_POINTS + 1) / 2
TO_LEGENDRE = _to_legendre(_BASIS)
# Row j: the integral, from 0 to each node, of the polynomial that is 1 at node j and 0 at the rest
_INTEGRALS = legendre.legval(_POINTS, legendre.legint(TO_LEGENDRE, lbnd=-1, scl=0.5)).copy()
_INTEGRALS[:, 0] = 0.0
_INTEGRALS[:, LAST] /= _INTEGRALS[:, LAST].sum()
BARYCENTRIC = 1 / _BASIS[:, LAST]

# The nodes are symmetric, so the even and the odd part of a function integrate apart, each on half
# of them: half the work of the whole matrix. The even part's integral counts from the middle.
HALF = WIDTH // 2
_OF_EVEN = (_INTEGRALS + _INTEGRALS[::-1] - _INTEGRALS[:, LAST:])[:HALF, :HALF] / 2
_OF_ODD = (_INTEGRALS - _INTEGRALS[::-1])[:HALF, :HALF] / 2
_OF_ODD[:, 0] = 0.0
_FOLDED = np.hstack([_OF_EVEN, _OF_ODD])

# Every other node from both ends, and in row j the polynomial on them that is 1 at the j-th
_SPARSE = np.r_[0:HALF:2, HALF + 1 : WIDTH : 2]
_FROM_SPARSE = np.linalg.solve(_BASIS[_SPARSE, :HALF].T, _BASIS[:, :HALF].T).astype(
    np.float64, order="C"
)
# Weights that give the last value from the others: the highest coefficient is then zero.
LAST_FROM_ALL = np.append(-TO_LEGENDRE[LAST, :LAST] / TO_LEGENDRE[LAST, LAST], 0.0)
_SPARSE_TOP = np.zeros((2, WIDTH))  # weights for the two highest coefficients on those nodes
_SPARSE_TOP[:, _SPARSE] = np.linalg.inv(_BASIS[_SPARSE, :HALF])[-2:]
LAST_FROM_SPARSE = np.append(-_SPARSE_TOP[1, :LAST] / _SPARSE_TOP[1, LAST], 0.0)

# Sets of nodes, as bits. The later ones leave out the first, which never moves.
ALL_NODES, LATER_NODES, LATER_SPARSE_NODES = (
    sum(1 << int(node) for node in nodes) for nodes in (range(WIDTH), range(1, WIDTH), _SPARSE[1:])
)


@inlined
def fold(rows: Floats, row: int, folded: Floats) -> None:
    """Put twice the even and the odd part of a row side by side, in that row of ``folded``."""
    low, high = load_half(rows, row * WIDTH), mirrored(load_half(rows, row * WIDTH + HALF))
    store(folded, row * WIDTH, low + high)
    store(folded, row * WIDTH + HALF, low - high)


@inlined
def integral(folded: Floats, row: int) -> tuple[Real, Real]:
    """The running integral of a row that was put through `fold`, at each half of the nodes."""
    even = load_half(_FOLDED, 0) * load_one(folded, row * WIDTH)
    odd = load_half(_FOLDED, HALF) * load_one(folded, row * WIDTH + HALF)
    for j in range(1, HALF):
        even = fma(load_half(_FOLDED, j * WIDTH), load_one(folded, row * WIDTH + j), even)
        odd = fma(
            load_half(_FOLDED, j * WIDTH + HALF), load_one(folded, row * WIDTH + HALF + j), odd
        )
    to_middle = -lane(even, 0)
    return (to_middle + even) + odd, mirrored((to_middle - even) + odd)


@compiled
def integrate(
    rates: Floats, first: int, stop: int, length: float, folded: Floats, values: Floats
) -> float:
    """Make some rows of ``values`` the integrals of the same rows of ``rates``.

    Each keeps its value at the first node. Returns the greatest change, summed over the rows.
    """
    for row in range(first, stop):
        fold(rates, row, folded)
    change = 0.0 * load_half(_FOLDED, 0)
    for row in range(first, stop):
        low, high = integral(folded, row)
        start = load_one(values, row * WIDTH)
        low, high = fma(length, low, start), fma(length, high, start)
        low_change = low - load_half(values, row * WIDTH)
        high_change = high - load_half(values, row * WIDTH + HALF)
        change += maximum(low_change * low_change, high_change * high_change)
        store(values, row * WIDTH, low)
        store(values, row * WIDTH + HALF, high)
    return math.sqrt(greatest_lane(change))


@inlined
def updated_from_sparse(old: Floats, old_row: int, new: Floats, new_row: int) -> Real:
    """Old values at all nodes, plus their change as interpolated from the sparse nodes."""
    change = spread(0.0)
    for j in range(1, HALF):  # the first node never moves
        step = new[new_row, _SPARSE[j]] - old[old_row, _SPARSE[j]]
        change = fma(load(_FROM_SPARSE, j * WIDTH), step, change)
    return load(old, old_row * WIDTH) + change


@inlined
def sparse_tail(values: Real) -> float:
    """The size of the two highest coefficients of the polynomial through the sparse nodes."""
    lower = sum_of_lanes(values * load(_SPARSE_TOP, 0))
    return abs(lower) + abs(sum_of_lanes(values * load(_SPARSE_TOP, WIDTH)))


@inlined
def coefficient_size(rows: Floats, row: int, degree: int) -> float:
    """The Legendre coefficients of this degree and the one before, as either may vanish."""
    even = odd = spread_block(0.0)
    for first in range(0, WIDTH, BLOCK):
        values = load_block(rows, row * WIDTH + first)
        even = fma(values, load_block(TO_LEGENDRE, degree * WIDTH + first), even)
        odd = fma(values, load_block(TO_LEGENDRE, (degree - 1) * WIDTH + first), odd)
    return abs(sum_of_lanes(even)) + abs(sum_of_lanes(odd))


@compiled
def interpolate(rows: Floats, count: int, x: Real, values: Floats) -> None:
    """Put the first ``count`` rows, at a block of x, at the start of the same rows of ``values``.

    That has `BLOCK` more rows, for the weights.
    """
    total = 0.0 * x
    for node in range(WIDTH):
        distance = x - NODES[node]
        weight = BARYCENTRIC[node] / where(distance == 0.0, 1e-200, distance)
        store(values, count * WIDTH + node * BLOCK, weight)
        total += weight
    per_total = where(x == 0.0, 0.0, 1.0 / total)
    for row in range(count):
        start, even = load_one(rows, row * WIDTH), 0.0 * x
        odd = even
        for node in range(0, WIDTH, 2):
            at, weights = row * WIDTH + node, count * WIDTH + node * BLOCK
            even = fma(load_block(values, weights), load_one(rows, at) - start, even)
            odd = fma(load_block(values, weights + BLOCK), load_one(rows, at + 1) - start, odd)
        store(values, row * WIDTH, fma(even + odd, per_total, start))
