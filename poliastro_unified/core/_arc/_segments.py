"""A segment of a perturbed arc, and the state anywhere within it.

Its rows are functions on the nodes: the osculating elements α (4 rows) and β (4 rows), the gain in
b, and the time since it began. The elements refer to the Gₙ of the conic on which it began.
"""

import math
from typing import Annotated

from .._checks import Floats
from .._forces import RADIUS, Place, Places, Thrust, mass_of, store_place
from .._kepler import SERIES_LIMIT, g_functions
from .._simd import (
    BLOCK,
    WIDTH,
    Real,
    Record,
    any_lane,
    compiled,
    fma,
    inlined,
    load_block,
    maximum,
    minimum,
    rint,
    where,
)
from ._nodes import LAST, NODES, interpolate
from ._spinors import Spinor, cartesian, inner, load_spinor, mix, store_spinor

ALPHA, BETA, GAIN, ELAPSED = 0, 4, 8, 9
ROWS = ELAPSED + 1
U, W = ALPHA, BETA  # the rows of u and w, where they stand in place of the elements

_MAX_STEPS = 80


class Segment(Record):
    rows: Annotated[Floats, (ROWS, WIDTH)]
    b: float  # at its start
    length: float  # in s, signed
    cut: float  # the fraction of it that was flown, before a switch or a terminal event
    begin: float
    begin_rest: float  # what rounding took from that
    end: float
    thrust: Thrust


class Reading(Record):
    """Room for reading a segment at a block of fractions."""

    rows: Annotated[Floats, (ROWS + BLOCK, WIDTH)]  # u, w, gain and time
    places: Places


@compiled
def reference_g(segment: Segment, x: Real) -> tuple[Real, Real]:
    """G₀ and G₁ of the starting conic, at half the angle, a fraction x along the segment."""
    b, s, sign = 0.25 * segment.b, x * segment.length, fma(0.0, x, 1.0)
    if b * segment.length**2 > SERIES_LIMIT:  # each revolution changes the sign of both
        turn = math.pi / math.sqrt(b)
        turns = rint(s * (1.0 / turn))
        s, sign = fma(-turns, turn, s), fma(-2.0, abs(fma(-2.0, rint(0.5 * turns), turns)), 1.0)
    at = g_functions(b, s)
    return sign * at.g0, sign * at.g1


@inlined
def on_conic(b: float, g0: Real, g1: Real, rows: Floats, first: int) -> tuple[Spinor, Spinor]:
    """u and w from a block of elements."""
    alpha, beta = load_spinor(rows, ALPHA, first), load_spinor(rows, BETA, first)
    return mix(g0, alpha, g1, beta), mix(-0.25 * b * g1, alpha, g0, beta)


@inlined
def place_of(segment: Segment, u: Spinor, w: Spinor, rows: Floats, first: int) -> Place:
    """``rows`` give the gain and the time."""
    t = segment.begin + (load_block(rows, ELAPSED * WIDTH + first) + segment.begin_rest)
    r, v = cartesian(u, w)
    b = segment.b + load_block(rows, GAIN * WIDTH + first)
    return Place(t, r, v, mass_of(segment.thrust, t), inner(u, u), b)


@compiled
def read(segment: Segment, x: Real, reading: Reading, first: int) -> None:
    """Put the places at a block of fractions in ``reading.places``, from lane ``first`` on."""
    interpolate(segment.rows, ROWS, x, reading.rows)
    g0, g1 = reference_g(segment, x)
    u, w = on_conic(segment.b, g0, g1, reading.rows, 0)
    store_spinor(reading.rows, U, 0, u)
    store_spinor(reading.rows, W, 0, w)
    store_place(reading.places, first, place_of(segment, u, w, reading.rows, 0))


@compiled
def read_at_times(segment: Segment, t: Real, reading: Reading) -> Real:
    """`read` at a block of times, by Newton's method on dt = r ds. Returns the fractions."""
    wanted = ((t - segment.begin) - segment.begin_rest) / segment.length
    low, high, before = 0.0 * t, fma(0.0, t, 1.0), 0.0 * t
    after = before + segment.rows[ELAPSED, LAST] / segment.length
    for node in range(1, LAST):
        here = segment.rows[ELAPSED, node] / segment.length
        low, before = where(here <= wanted, NODES[node], low), where(here <= wanted, here, before)
        closer = (here > wanted) & (NODES[node] < high)
        high, after = where(closer, NODES[node], high), where(closer, here, after)
    x = fma(high - low, minimum(maximum((wanted - before) / (after - before), 0.0), 1.0), low)
    x = where(t == segment.end, segment.cut, where(x == x, x, low))
    for _ in range(_MAX_STEPS):
        read(segment, x, reading, 0)
        elapsed = load_block(reading.rows, ELAPSED * WIDTH) / segment.length
        step = (wanted - elapsed) / load_block(reading.places, RADIUS * WIDTH)
        goes_on = (abs(step) > 4e-16 * x) & (high - low > 2e-16 * high) & (abs(t - segment.end) > 0)
        if not any_lane(goes_on):
            break
        low, high = where(step > 0.0, x, low), where(step > 0.0, high, x)
        better = where((low < x + step) & (x + step < high), x + step, 0.5 * (low + high))
        x = where(goes_on, better, x)
    return x
