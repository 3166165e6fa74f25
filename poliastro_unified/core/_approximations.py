"""The paper's successive approximations on one segment.

The zeroth approximation holds the osculating elements constant. Each next one integrates the
change that the acceleration a makes along the last:

    b′ = -4 w·Lᵀa        Q = (r/2) Lᵀa - (b - b₀) u / 4        α′ = -G₁ Q        β′ = G₀ Q
"""

import math
from typing import Any, NamedTuple

from ._jit import inlined
from ._lanes import WIDTH, Real, greatest_lane, lane, maximum, store
from ._nodes import LAST, coefficient_size, four_integrals, integral, nodes
from ._segments import (
    ALPHA,
    BETA,
    ELAPSED,
    GAIN,
    HEADER,
    LENGTH,
    B,
    on_conic,
    reference_g,
    row_of,
    spinor_at_node,
    spinor_of,
    store_spinor,
)
from ._spinors import Spinor, from_space, inner, mix, times
from ._vectors import load_vector

# Rows of the work array. The first ones are the rates by s of the same rows of the segment.
U, W, G0, G1, ACCELERATION, LAST_ANSWER = 10, 14, 18, 19, 20, 23
WORK_SHAPE = LAST_ANSWER + 3, WIDTH

_MAX_FITTING_STEPS = 80


class Scales(NamedTuple):
    """The inverse sizes against which errors in the elements count."""

    alpha: float
    beta: float
    b: float


@inlined
def hold_elements(segment: Any) -> None:
    """The zeroth approximation: the elements keep the values that they have at the first node."""
    for row in range(B + 1):
        store(segment, row * WIDTH, segment[row, 0])


@inlined
def _trace(segment: Any, work: Any) -> None:
    """Put the nodes where the present elements say, and integrate the time along them."""
    at = reference_g(segment, nodes())
    u, w = on_conic(segment, at, spinor_of(segment, ALPHA), spinor_of(segment, BETA))
    store_spinor(work, U, u)
    store_spinor(work, W, w)
    store(work, G0 * WIDTH, at.g0)
    store(work, G1 * WIDTH, at.g1)
    store(work, ELAPSED * WIDTH, inner(u, u))
    store(segment, ELAPSED * WIDTH, segment[HEADER, LENGTH] * integral(work, ELAPSED))


@inlined
def place_nodes(segment: Any, work: Any, longest: float, duration: float) -> bool:
    """Trace the segment to length ``longest``, or to ``duration`` if sooner; True if that.

    Fitting the length anew for every approximation means that the force is never asked about a time
    beyond the end, where it may not be defined.
    """
    sign, duration = math.copysign(1.0, duration), abs(duration)
    length, low, high = abs(segment[HEADER, LENGTH]), 0.0, math.inf
    for _ in range(_MAX_FITTING_STEPS):
        segment[HEADER, LENGTH] = sign * length
        _trace(segment, work)
        taken = abs(segment[ELAPSED, LAST])
        if not taken >= duration and length == longest:
            break
        low, high = (length, high) if taken < duration else (low, length)
        step = (duration - taken) / work[ELAPSED, LAST]
        if (
            abs(taken - duration) <= 9e-16 * duration
            or min(abs(step), high - low) <= 4e-16 * length
        ):
            return True
        newton = min(length + step, longest)
        if low < newton < high:
            length = newton
        else:
            length = 0.5 * (low + high) if low else length * duration / taken
    return False


@inlined
def scales_of(mu: float, segment: Any, work: Any) -> Scales:
    radius, b = max(work[ELAPSED, 0], work[ELAPSED, LAST]), abs(segment[B, 0])
    # b sets the period, so its error counts against itself, until near e = 1 that means nothing.
    return Scales(
        1.0 / math.sqrt(radius),
        1.0 / math.sqrt(0.5 * mu + 0.25 * b * radius),
        1.0 / max(b, 0.5 * mu / radius),
    )


@inlined
def _integrate_spinor(segment: Any, work: Any, row: int, rates: Spinor) -> Real:
    """Replace four elements by the integrals of their rates; returns the change, squared."""
    store_spinor(work, row, rates)
    first = spinor_at_node(segment, row, 0)
    new = mix(segment[HEADER, LENGTH], four_integrals(work, row), 1.0, first)
    change = mix(1.0, new, -1.0, spinor_of(segment, row))
    store_spinor(segment, row, new)
    return inner(change, change)


@inlined
def next_approximation(segment: Any, work: Any, scales: Scales) -> float:
    """Update the elements from the acceleration; returns the largest relative change."""
    u = spinor_of(work, U)
    push = from_space(u, load_vector(work, ACCELERATION))

    # b goes first and its new value is used at once, or each order would take two passes.
    store(work, B * WIDTH, -4.0 * inner(spinor_of(work, W), push))
    gain = segment[HEADER, LENGTH] * integral(work, B)
    segment[HEADER, GAIN] = lane(gain, LAST)
    b = segment[B, 0] + gain
    b_change = (b - row_of(segment, B)) * scales.b
    store(segment, B * WIDTH, b)

    q = mix(0.5 * row_of(work, ELAPSED), push, -0.25 * gain, u)
    alpha_change = _integrate_spinor(segment, work, ALPHA, times(-row_of(work, G1), q))
    beta_change = _integrate_spinor(segment, work, BETA, times(row_of(work, G0), q))
    change = maximum(alpha_change * scales.alpha**2, beta_change * scales.beta**2)
    return math.sqrt(greatest_lane(maximum(change, b_change * b_change)))


@inlined
def unresolved(segment: Any, work: Any, scales: Scales, degree: int) -> float:
    """The relative effect on the elements of the terms of this degree in their rates."""
    size = scales.b * coefficient_size(row_of(work, B), degree)
    for c in range(4):
        size = max(size, scales.alpha * coefficient_size(row_of(work, ALPHA + c), degree))
        size = max(size, scales.beta * coefficient_size(row_of(work, BETA + c), degree))
    return float(size * abs(segment[HEADER, LENGTH]) / WIDTH)
