"""The state transition matrix, by the chain rule through Lagrange's f and g:

    r = r₀ + t v₀ - μ (G₂ r̂₀ + G₃ v₀)        v = v₀ - μ (G₁ r̂₀ + G₂ v₀) / |r|

The gradients of the anomaly and of |r| are formed once and shared by all rows. On a far flyby
they are differences of huge terms, and rounding them anew for each row would cost half the digits.
"""

import math
from typing import NamedTuple

from .._checks import Floats
from .._simd import (
    WIDTH,
    Real,
    Vector,
    add_scaled,
    any_lane,
    combine,
    fma,
    inlined,
    rint,
    scaled,
    sqrt,
    store_vector,
    where,
)
from ._motion import Arrival, Periapsis, Start
from ._stumpff import SERIES_LIMIT, G, g_after_turns, g_functions, g_slopes


class _Gradient(NamedTuple):
    """Of a scalar, by the starting position and by the starting velocity."""

    by_r: Vector
    by_v: Vector


@inlined
def _swept(b: Real, periapsis: Periapsis, end: Arrival) -> tuple[Real, G]:
    """The anomaly from the start to the end, with its whole revolutions, and its Gₙ."""
    s = where(end.from_start, end.anomaly, end.anomaly - periapsis.anomaly)
    turn = where(b > 0.0, 2 * math.pi / sqrt(b), 0.0)
    extra = where(b > 0.0, rint(s / turn), 0.0)
    s = fma(-extra, turn, s)
    whole = (end.turns + extra) * turn
    return s + whole, g_after_turns(b, g_functions(b, s), whole)


@inlined
def _gradient(start: Start, by_radius: Real, by_sigma: Real, by_b: Real) -> _Gradient:
    """From the derivatives by the start's radius, σ = r·v and b = 2μ/r - v²."""
    inverse = 1.0 / start.radius
    outward = fma(-2.0 * start.mu * inverse * inverse, by_b, by_radius) * inverse
    return _Gradient(
        combine(outward, start.r, by_sigma, start.v),
        combine(by_sigma, start.r, -2.0 * by_b, start.v),
    )


@inlined
def _plus(total: _Gradient, factor: Real, term: _Gradient) -> _Gradient:
    return _Gradient(
        add_scaled(total.by_r, factor, term.by_r), add_scaled(total.by_v, factor, term.by_v)
    )


@inlined
def _store_row(
    rows: Floats,
    row: int,
    axis: Vector,
    f: Real,
    g: Real,
    rest: _Gradient,
    units: tuple[Real, Real],
) -> None:
    store_vector(rows, row * WIDTH, scaled(units[0], add_scaled(rest.by_r, f, axis)))
    store_vector(rows, (row + 3) * WIDTH, scaled(units[1], add_scaled(rest.by_v, g, axis)))


@inlined
def store_transition(rows: Floats, start: Start, periapsis: Periapsis, end: Arrival) -> None:
    """Write the 36 elements, in the caller's units, to as many rows of lanes."""
    mu, b, r0, sigma = start.mu, start.b, start.radius, start.sigma
    s, at = _swept(b, periapsis, end)
    g1_by_b, g2_by_b, g3_by_b = g_slopes(b, s, at)
    per_r0, per_r = 1.0 / r0, 1.0 / end.radius

    # The time r₀ G₁ + σ G₂ + μ G₃ is held fixed, and |r| = r₀ G₀ + σ G₁ + μ G₂.
    time_by_b = fma(r0, g1_by_b, fma(sigma, g2_by_b, mu * g3_by_b))
    radius_by_b = fma(-0.5 * r0 * s, at.g1, fma(sigma, g1_by_b, mu * g2_by_b))
    far = b * s * s < -SERIES_LIMIT
    if any_lane(far):  # the same, with the largest terms taken from the solver, where none cancel
        far_time = fma(s, end.radius, -end.elapsed) - fma(sigma, at.g2, 2.0 * mu * at.g3)
        far_radius = fma(s, end.sigma, -fma(sigma, at.g1, 2.0 * mu * at.g2))
        time_by_b = where(far, 0.5 * far_time / b, time_by_b)
        radius_by_b = where(far, 0.5 * far_radius / b, radius_by_b)
    d_s = _gradient(start, -per_r * at.g1, -per_r * at.g2, -per_r * time_by_b)
    d_radius = _plus(_gradient(start, at.g0, at.g1, radius_by_b), end.sigma, d_s)

    f, g = fma(-mu * per_r0, at.g2, 1.0), fma(-mu, at.g3, end.elapsed)
    f_rate, g_rate = -mu * per_r0 * at.g1 * per_r, fma(-mu * per_r, at.g2, 1.0)
    rate = start.rate_factors[0] * start.rate_factors[1]
    for i in range(3):
        axis = 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2)
        x, vx = -mu * per_r0 * start.r[i], -mu * start.v[i]
        x_by_s = fma(at.g1, x, at.g2 * vx)
        position = _gradient(start, -at.g2 * x * per_r0, 0.0, fma(g2_by_b, x, g3_by_b * vx))
        _store_row(rows, 6 * i, axis, f, g, _plus(position, x_by_s, d_s), (1.0, 1.0 / rate))

        x, vx = x * per_r, vx * per_r
        velocity = _gradient(start, -at.g1 * x * per_r0, 0.0, fma(g1_by_b, x, g2_by_b * vx))
        velocity = _plus(velocity, fma(at.g0, x, at.g1 * vx), d_s)
        velocity = _plus(velocity, -x_by_s * per_r * per_r, d_radius)
        _store_row(rows, 6 * (i + 3), axis, f_rate, g_rate, velocity, (rate, 1.0))
