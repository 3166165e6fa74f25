"""From a state to its conic, and along the conic to another time.

From periapsis, the paper's equation 8 reads r = q + μe G₂, x = q - μ G₂, y = h G₁. No angle is
ever formed, so circles, equatorial orbits and straight lines are not special.
"""

import math
from typing import NamedTuple

from .._simd import (
    Mask,
    Real,
    Vector,
    add_scaled,
    any_lane,
    choose,
    combine,
    cross,
    dot,
    fma,
    inlined,
    largest_component,
    maximum,
    minimum,
    rint,
    rough_exp2,
    rough_log2,
    scaled,
    sqrt,
    where,
)
from ._equation import (
    Anchor,
    guess_from_periapsis,
    period_of,
    radius_at,
    remove_periods,
    series_step,
    sigma_at,
    solve,
)
from ._stumpff import G, g_functions, rough_anomaly


class Start(NamedTuple):
    """A state, in powers of two as units that keep every intermediate result in range."""

    mu: Real
    b: Real  # 2μ/r - v²
    radius: Real
    sigma: Real  # r·v
    r: Vector
    v: Vector
    length_unit: Real
    speed_unit: Real
    rate_factors: tuple[Real, Real]  # their product, the inverse time unit, may be out of range


class Periapsis(NamedTuple):
    q: Real
    mu_e: Real
    period: Real
    anomaly: Real  # of the start
    time: Real  # of the start
    x_axis: Vector
    y_axis: Vector  # h long, so that it needs no direction on a straight line


class Arrival(NamedTuple):
    """The state reached, in the caller's units, and in those of `Start` how it was found."""

    r: Vector
    v: Vector
    radius: Real
    sigma: Real
    elapsed: Real
    from_start: Mask  # whether the anomaly counts from the start or from periapsis
    anomaly: Real
    turns: Real
    at: G


@inlined
def _exponent(log2: Real) -> Real:
    return maximum(minimum(rint(log2), 1000.0), -1000.0)


@inlined
def start_of(k: Real, r: Vector, v: Vector, known_b: Real) -> Start:
    """Rescale a state. Unless it is NaN, ``known_b`` replaces the b that the vectors give."""
    length_exponent = _exponent(rough_log2(largest_component(r)))
    circular = 0.5 * (rough_log2(abs(k)) - length_exponent)
    speed_exponent = _exponent(maximum(rough_log2(largest_component(v)), circular))
    per_length, per_speed = rough_exp2(-length_exponent), rough_exp2(-speed_exponent)
    rate_exponent = speed_exponent - length_exponent
    half = rint(0.5 * rate_exponent)

    mu = where(k > 0.0, k * per_speed * per_length * per_speed, math.nan)
    r, v = scaled(per_length, r), scaled(per_speed, v)
    radius = sqrt(dot(r, r))
    derived_b = fma(-v[0], v[0], fma(-v[1], v[1], fma(-v[2], v[2], 2.0 * mu / radius)))
    return Start(
        mu,
        where(known_b == known_b, known_b * per_speed * per_speed, derived_b),
        radius,
        dot(r, v),
        r,
        v,
        rough_exp2(length_exponent),
        rough_exp2(speed_exponent),
        (rough_exp2(half), rough_exp2(rate_exponent - half)),
    )


@inlined
def _since_periapsis(b: Real, q: Real, mu_e: Real, g0: Real, g1: Real) -> tuple[Real, Real]:
    """Anomaly and time of the point with these G₀ and G₁: a rough s, corrected linearly."""
    s = rough_anomaly(b, g0, g1)
    at = g_functions(b, s)
    nudge = where(b > 0.0, fma(g1, at.g0, -g0 * at.g1), (g1 - at.g1) / at.g0)
    return s + nudge, fma(q, s, fma(mu_e, at.g3, fma(mu_e, at.g2, q) * nudge))


@inlined
def periapsis_of(start: Start) -> Periapsis:
    mu, b, radius, sigma = start.mu, start.b, start.radius, start.sigma
    h = cross(start.r, start.v)
    h2 = dot(h, h)
    curvature = fma(-b, radius, mu)
    # (μe)² as a sum of positive terms, whichever the conic
    square = where(b > 0.0, fma(curvature, curvature, b * sigma * sigma), fma(mu, mu, -b * h2))
    circle = square < 1e-290  # or, if open, gravity and h have underflowed
    mu_e = where(circle, where(b > 0.0, 0.0, math.nan), sqrt(square))
    # Near a circle q sets the mean motion, and must agree with b and the period to the last digit.
    rounded = mu_e < 0.4 * mu
    q = where(rounded, mu - mu_e, h2) / where(rounded, b, mu + mu_e)

    # The start's Gₙ come from r·v and r. Through s they would lose digits far out on a hyperbola.
    g0, g1 = where(circle, 1.0, curvature / mu_e), where(circle, 0.0, sigma / mu_e)
    g2 = where(g0 > 0.0, g1 * (g1 / (1.0 + g0)), (1.0 - g0) / b)
    anomaly, time = _since_periapsis(b, q, mu_e, g0, g1)

    x, h_y = fma(-mu, g2, q), h2 * g1
    inverse = 1.0 / (radius * sqrt(fma(x, x, h_y * g1)))
    ahead = cross(h, start.r)
    x_axis = combine(x * inverse, start.r, -g1 * inverse, ahead)
    y_axis = combine(h_y * inverse, start.r, x * inverse, ahead)
    return Periapsis(q, mu_e, period_of(mu, b), anomaly, time, x_axis, y_axis)


@inlined
def _is_short(start: Start, periapsis: Periapsis, t: Real) -> Mask:
    """Whether to count from the start, which is the more accurate for a small change of state.

    It is the less accurate by far on the way in to periapsis, where Lagrange's f and g cancel.
    """
    return abs(t) <= maximum(0.25 * abs(periapsis.time), 0.03)


@inlined
def _by_increments(start: Start, at: G, per_radius: Real) -> tuple[Vector, Vector]:
    """Lagrange's f and g, with the 1 in f and in ġ kept apart."""
    pull = -start.mu / start.radius
    g = fma(start.radius, at.g1, start.sigma * at.g2)
    dr = combine(pull * at.g2, start.r, g, start.v)
    dv = combine(pull * at.g1, start.r, -start.mu * at.g2, start.v)
    return add_scaled(start.r, 1.0, dr), add_scaled(start.v, per_radius, dv)


@inlined
def advance(start: Start, periapsis: Periapsis, tof: Real) -> Arrival:
    mu, b, q, mu_e = start.mu, start.b, periapsis.q, periapsis.mu_e
    elapsed = tof * start.rate_factors[0] * start.rate_factors[1]
    t, turns = remove_periods(periapsis.time + elapsed, periapsis.period)
    guess = guess_from_periapsis(mu, b, q, mu_e, t)

    short = _is_short(start, periapsis, elapsed)
    anchor = Anchor(
        where(short, start.radius, q),
        where(short, start.sigma, 0.0),
        where(short, fma(-b, start.radius, mu), mu_e),
    )
    if any_lane(short):
        t, turns = where(short, elapsed, t), where(short, 0.0, turns)
        guess = where(short, series_step(b, anchor, elapsed), guess)
    s, at = solve(b, anchor, t, guess)

    radius = radius_at(anchor, at)
    per_radius = 1.0 / radius
    r = combine(fma(-mu, at.g2, q), periapsis.x_axis, at.g1, periapsis.y_axis)
    v = combine(-mu * at.g1 * per_radius, periapsis.x_axis, at.g0 * per_radius, periapsis.y_axis)
    if any_lane(short):
        stepped_r, stepped_v = _by_increments(start, at, per_radius)
        r, v = choose(short, stepped_r, r), choose(short, stepped_v, v)
    r, v = scaled(start.length_unit, r), scaled(start.speed_unit, v)
    return Arrival(r, v, radius, sigma_at(anchor, at), elapsed, short, s, turns, at)
