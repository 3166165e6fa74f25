"""Functions on [0, 1], held as their values at the Gauss-Lobatto nodes, one node a lane.

These nodes integrate to twice the order to which they interpolate, so the errors that add up from
segment to segment are far below those within one. They include both ends, so no jump hides there.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ._checks import Floats
from ._jit import inlined
from ._lanes import WIDTH, Real, any_lane, fma, load, spread, sum_of_lanes, where

LAST = WIDTH - 1


def _lobatto_points() -> Floats:
    slope = legendre.Legendre.basis(LAST).deriv()
    inner = slope.roots().real
    inner -= slope(inner) / slope.deriv()(inner)
    return np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])


def _to_legendre(values_of_basis: Any) -> Any:
    """The inverse of the Vandermonde matrix, by discrete orthogonality."""
    weights = 1 / values_of_basis[:, LAST] ** 2
    return (values_of_basis * weights[:, None] / (weights @ values_of_basis**2)).T.copy()


_POINTS = _lobatto_points()
_BASIS = legendre.legvander(_POINTS, LAST)

NODES = (_POINTS + 1) / 2
TO_LEGENDRE = _to_legendre(_BASIS)
# Row j: the integral, from 0 to each node, of the polynomial that is 1 at node j and 0 at the rest
_INTEGRALS = legendre.legval(_POINTS, legendre.legint(TO_LEGENDRE, lbnd=-1, scl=0.5)).copy()
_INTEGRALS[:, 0] = 0.0
_INTEGRALS[:, LAST] /= _INTEGRALS[:, LAST].sum()
_BARYCENTRIC = 1 / _BASIS[:, LAST]

# Every other node from both ends, and in row j the polynomial on them that is 1 at the j-th
_HALF = np.r_[0 : WIDTH // 2 : 2, WIDTH // 2 + 1 : WIDTH : 2]
_FROM_HALF = np.linalg.solve(_BASIS[_HALF, : len(_HALF)].T, _BASIS[:, : len(_HALF)].T).copy()
IN_HALF = np.isin(np.arange(WIDTH), _HALF).astype(np.float64)


@inlined
def nodes() -> Real:
    return load(NODES, 0)


@inlined
def integral(rows: Any, row: int) -> Real:
    """The running integral of one row of an array."""
    even = odd = spread(0.0)
    for j in range(0, WIDTH, 2):
        even = fma(load(_INTEGRALS, j * WIDTH), rows[row, j], even)
        odd = fma(load(_INTEGRALS, (j + 1) * WIDTH), rows[row, j + 1], odd)
    return even + odd


@inlined
def four_integrals(rows: Any, row: int) -> tuple[Real, Real, Real, Real]:
    """`integral` of four consecutive rows, in one pass over the weights."""
    a = b = c = d = spread(0.0)
    for j in range(WIDTH):
        weights = load(_INTEGRALS, j * WIDTH)
        a, b = fma(weights, rows[row, j], a), fma(weights, rows[row + 1, j], b)
        c, d = fma(weights, rows[row + 2, j], c), fma(weights, rows[row + 3, j], d)
    return a, b, c, d


@inlined
def updated_from_half(old: Any, old_row: int, new: Any, new_row: int) -> Real:
    """Old values at all nodes, plus their change as interpolated from the nodes `IN_HALF`."""
    change = spread(0.0)
    for j in range(len(_HALF)):
        step = new[new_row, _HALF[j]] - old[old_row, _HALF[j]]
        change = fma(load(_FROM_HALF, j * WIDTH), step, change)
    return load(old, old_row * WIDTH) + change


@inlined
def coefficient_size(values: Real, degree: int) -> float:
    """The Legendre coefficients of this degree and the one before, as either may vanish."""
    even = sum_of_lanes(values * load(TO_LEGENDRE, degree * WIDTH))
    odd = sum_of_lanes(values * load(TO_LEGENDRE, (degree - 1) * WIDTH))
    return float(abs(even) + abs(odd))


@inlined
def interpolation_weights(x: float) -> Real:
    """The sum of these times the values at the nodes is the value at x."""
    distance = x - nodes()
    on_node = abs(distance) < 1e-100
    if any_lane(on_node):
        return where(on_node, 1.0, 0.0)
    weights = load(_BARYCENTRIC, 0) / distance
    return weights * (1.0 / sum_of_lanes(weights))
