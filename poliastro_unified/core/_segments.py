"""A segment of a perturbed arc, and the state anywhere within it.

A segment is an array of rows, each a function on the nodes: the osculating elements α (4 rows),
β (4 rows) and b, then the time since the segment began. The elements refer to the Gₙ of the conic
on which it began. A last row holds its first and last time, its signed length in s, and the
change of b before rounding.
"""

import math
from typing import Any

from ._jit import inlined, kernel
from ._lanes import WIDTH, Real, load, store, sum_of_lanes
from ._nodes import LAST, NODES, interpolation_weights
from ._spinors import Spinor, cartesian, inner, mix
from ._stumpff import G, g_functions

ALPHA, BETA, B, ELAPSED, HEADER = 0, 4, 8, 9, 10
BEGIN, END, LENGTH, GAIN = range(4)
SEGMENT_SHAPE = HEADER + 1, WIDTH

_MAX_STEPS = 80


@inlined
def row_of(rows: Any, row: int) -> Real:
    return load(rows, row * WIDTH)


@inlined
def spinor_of(rows: Any, row: int) -> Spinor:
    return row_of(rows, row), row_of(rows, row + 1), row_of(rows, row + 2), row_of(rows, row + 3)


@inlined
def spinor_at_node(rows: Any, row: int, node: int) -> Spinor:
    return rows[row, node], rows[row + 1, node], rows[row + 2, node], rows[row + 3, node]


@inlined
def store_spinor(rows: Any, row: int, u: Spinor) -> None:
    store(rows, row * WIDTH, u[0])
    store(rows, (row + 1) * WIDTH, u[1])
    store(rows, (row + 2) * WIDTH, u[2])
    store(rows, (row + 3) * WIDTH, u[3])


@inlined
def reference_g(segment: Any, x: Real) -> G:
    """The Gₙ of the starting conic, at half the angle, a fraction x along the segment."""
    return g_functions(0.25 * segment[B, 0], x * segment[HEADER, LENGTH])


@inlined
def on_conic(segment: Any, at: G, alpha: Spinor, beta: Spinor) -> tuple[Spinor, Spinor]:
    """u and w from the elements."""
    return mix(at.g0, alpha, at.g1, beta), mix(-0.25 * segment[B, 0] * at.g1, alpha, at.g0, beta)


@inlined
def _interpolated(segment: Any, row: int, weights: Real) -> float:
    first = segment[row, 0]
    return float(first + sum_of_lanes((row_of(segment, row) - first) * weights))


@inlined
def _interpolated_spinor(segment: Any, row: int, weights: Real) -> Spinor:
    return (
        _interpolated(segment, row, weights),
        _interpolated(segment, row + 1, weights),
        _interpolated(segment, row + 2, weights),
        _interpolated(segment, row + 3, weights),
    )


@inlined
def _point(segment: Any, x: float) -> tuple[float, Spinor, Spinor]:
    weights = interpolation_weights(x)
    alpha = _interpolated_spinor(segment, ALPHA, weights)
    beta = _interpolated_spinor(segment, BETA, weights)
    u, w = on_conic(segment, reference_g(segment, x), alpha, beta)
    return _interpolated(segment, ELAPSED, weights), u, w


@inlined
def _point_at_time(segment: Any, t: float) -> tuple[Spinor, Spinor]:
    """Newton's method on dt = r ds, kept between the two nodes that enclose the time."""
    length = segment[HEADER, LENGTH]
    sign = math.copysign(1.0, length)
    wanted = t - segment[HEADER, BEGIN]
    node = 1
    while node < LAST and sign * segment[ELAPSED, node] < sign * wanted:
        node += 1
    low, high = NODES[node - 1], NODES[node]
    x = high if t == segment[HEADER, END] else low
    for _ in range(_MAX_STEPS):
        elapsed, u, w = _point(segment, x)
        step = (wanted - elapsed) / (length * inner(u, u))
        if t == segment[HEADER, END] or not abs(step) > 4e-16 * x or high - low < 2e-16 * high:
            break
        low, high = (x, high) if step > 0.0 else (low, x)
        x = x + step if low < x + step < high else 0.5 * (low + high)
    return u, w


@inlined
def _write_state(states: Any, i: int, u: Spinor, w: Spinor) -> None:
    r, v = cartesian(u, w)
    for c in range(3):
        states[i, c], states[i, 3 + c] = r[c], v[c]


@kernel
def fill_at_times(segments: Any, which: Any, times: Any, states: Any) -> None:
    for i in range(len(times)):
        u, w = _point_at_time(segments[which[i]], times[i])
        _write_state(states, i, u, w)


@kernel
def fill_at_fractions(segment: Any, fractions: Any, times: Any, states: Any) -> None:
    for i in range(len(fractions)):
        elapsed, u, w = _point(segment, fractions[i])
        times[i] = segment[HEADER, END] if fractions[i] == 1.0 else segment[HEADER, BEGIN] + elapsed
        _write_state(states, i, u, w)
