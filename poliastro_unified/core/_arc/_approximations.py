"""The paper's successive approximations on one segment.

The zeroth approximation holds the osculating elements constant. Each next one integrates the
change that the acceleration a makes along the last:

    b′ = -4 w·Lᵀa        Q = (r/2) Lᵀa - (b - b₀) u / 4        α′ = -G₁ Q        β′ = G₀ Q
"""

import math
from typing import NamedTuple

from .._checks import Floats
from .._forces import Place, store_place
from .._simd import (
    BLOCK,
    WIDTH,
    Real,
    all_lanes,
    compiled,
    inlined,
    load,
    load_block,
    load_vector,
    spread,
    spread_block,
    store,
)
from ._nodes import LAST, NODES, coefficient_size, integrate, interpolate
from ._segments import (
    ALPHA,
    BETA,
    ELAPSED,
    GAIN,
    ROWS,
    Reading,
    Segment,
    U,
    W,
    on_conic,
    place_of,
    reference_g,
)
from ._spinors import Spinor, from_space, inner, load_spinor, mix, store_spinor, times
from ._state import Work

_MAX_FITTING_STEPS = 80  # bisection alone would need some 60
_TIME_FIT, _LENGTH_FIT = 9e-16, 4e-16  # four and two units in the last place


class Scales(NamedTuple):
    """The inverse sizes against which errors in the elements count."""

    alpha: float
    beta: float
    b: float


@inlined
def hold_elements(rows: Floats) -> None:
    """The zeroth approximation: the elements keep the values that they have at the first node."""
    for row in range(GAIN + 1):
        store(rows, row * WIDTH, spread(rows[row, 0]))


@compiled
def shrink(segment: Segment, fraction: float, reading: Reading, work: Work) -> None:
    """Make the segment the first part of itself, as a start for further approximations."""
    for first in range(0, WIDTH, BLOCK):
        interpolate(segment.rows, ROWS, fraction * load_block(NODES, first), reading.rows)
        for row in range(ROWS):
            store(work.folded, row * WIDTH + first, load_block(reading.rows, row * WIDTH))
    for row in range(ROWS):
        start = segment.rows[row, 0]
        store(segment.rows, row * WIDTH, load(work.folded, row * WIDTH))
        segment.rows[row, 0] = start
    segment.length *= fraction


@inlined
def g_at_nodes(work: Work, first: int) -> tuple[Real, Real]:
    return load_block(work.g, first), load_block(work.g, WIDTH + first)


@compiled
def trace(segment: Segment, work: Work) -> None:
    """Put the nodes where the present elements say."""
    if work.traced[0] != segment.b or work.traced[1] != segment.length:
        work.traced[0], work.traced[1] = segment.b, segment.length
        for first in range(0, WIDTH, BLOCK):
            g0, g1 = reference_g(segment, load_block(NODES, first))
            store(work.g, first, g0)
            store(work.g, WIDTH + first, g1)
    for first in range(0, WIDTH, BLOCK):
        g0, g1 = g_at_nodes(work, first)
        u, w = on_conic(segment.b, g0, g1, segment.rows, first)
        store_spinor(work.spinors, U, first, u)
        store_spinor(work.spinors, W, first, w)
        store(work.rates, ELAPSED * WIDTH + first, inner(u, u))


@inlined
def place_at_nodes(segment: Segment, work: Work, first: int) -> Place:
    u, w = load_spinor(work.spinors, U, first), load_spinor(work.spinors, W, first)
    return place_of(segment, u, w, segment.rows, first)


@compiled
def store_places(segment: Segment, work: Work, places: Floats) -> None:
    for first in range(0, WIDTH, BLOCK):
        store_place(places, first, place_at_nodes(segment, work, first))


@compiled
def place_nodes(segment: Segment, work: Work, longest: float, duration: float) -> bool:
    """Trace and time the segment to length ``longest``, or to ``duration`` if sooner; True if that.

    Fitting the length anew for every approximation means that the force is never asked about a time
    beyond the end, where it may not be defined.
    """
    sign, duration = math.copysign(1.0, duration), abs(duration)
    length, low, high = abs(segment.length), 0.0, math.inf
    for _ in range(_MAX_FITTING_STEPS):
        segment.length = sign * length
        trace(segment, work)
        segment.rows[ELAPSED, 0] = 0.0
        integrate(work.rates, ELAPSED, ROWS, segment.length, work.folded, segment.rows)
        taken = abs(segment.rows[ELAPSED, LAST])
        if not taken >= duration and length == longest:
            break
        low, high = (length, high) if taken < duration else (low, length)
        step = (duration - taken) / work.rates[ELAPSED, LAST]
        if (
            abs(taken - duration) <= _TIME_FIT * duration
            or min(abs(step), high - low) <= _LENGTH_FIT * length
        ):
            return True
        newton = min(length + step, longest)
        if low < newton < high:
            length = newton
        else:
            length = 0.5 * (low + high) if low else length * duration / taken
    return False


@inlined
def scales_of(mu: float, segment: Segment, work: Work) -> Scales:
    radius, b = max(work.rates[ELAPSED, 0], work.rates[ELAPSED, LAST]), abs(segment.b)
    # b sets the period, so its error counts against itself, until near e = 1 that means nothing.
    return Scales(
        1.0 / math.sqrt(radius),
        1.0 / math.sqrt(0.5 * mu + 0.25 * b * radius),
        1.0 / max(b, 0.5 * mu / radius),
    )


@inlined
def store_element_rates(work: Work, rates: Floats, first: int, q: Spinor) -> None:
    g0, g1 = g_at_nodes(work, first)
    store_spinor(rates, ALPHA, first, times(-g1, q))
    store_spinor(rates, BETA, first, times(g0, q))


@compiled
def next_approximation(segment: Segment, work: Work, acceleration: Floats, scales: Scales) -> float:
    """Update the elements; returns the largest relative change, or NaN if a force is not finite."""
    rows, rates, length, flaws = segment.rows, work.rates, segment.length, spread_block(0.0)
    for first in range(0, WIDTH, BLOCK):
        a = load_vector(acceleration, first)
        spinor_force = from_space(load_spinor(work.spinors, U, first), a)
        store_spinor(work.spinor_force, 0, first, spinor_force)
        power = inner(load_spinor(work.spinors, W, first), spinor_force)
        store(rates, GAIN * WIDTH + first, -4.0 * power)
        flaws += power - power
    if not all_lanes(flaws == 0.0):
        return math.nan

    # b goes first and its new value is used at once, or each order would take two passes.
    change = scales.b * integrate(rates, GAIN, ELAPSED, length, work.folded, rows)
    for first in range(0, WIDTH, BLOCK):
        radius, gain = (
            load_block(rates, ELAPSED * WIDTH + first),
            load_block(rows, GAIN * WIDTH + first),
        )
        spinor_force, u = (
            load_spinor(work.spinor_force, 0, first),
            load_spinor(work.spinors, U, first),
        )
        store_element_rates(work, rates, first, mix(0.5 * radius, spinor_force, -0.25 * gain, u))
    change = max(change, scales.alpha * integrate(rates, ALPHA, BETA, length, work.folded, rows))
    return max(change, scales.beta * integrate(rates, BETA, GAIN, length, work.folded, rows))


@compiled
def unresolved(segment: Segment, work: Work, scales: Scales, degree: int) -> float:
    """The relative effect on the elements of the terms of this degree in their rates."""
    size = 0.0
    for row in range(ELAPSED):
        scale = scales.alpha if row < BETA else scales.beta if row < GAIN else scales.b
        size = max(size, scale * coefficient_size(work.rates, row, degree))
    return size * abs(segment.length) / WIDTH
