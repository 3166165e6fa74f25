"""Kepler's equation for every conic: t = r s + σ G₂ + (μ - b r) G₃.

r and σ = r·v belong to the point from which s and t count. From periapsis σ = 0 and
μ - b r = μe, which is the time in the paper's equation 8.
"""

import math
from typing import NamedTuple

from .._simd import (
    Mask,
    Real,
    all_lanes,
    any_lane,
    copysign,
    fma,
    inlined,
    maximum,
    rint,
    rough_exp2,
    rough_log2,
    sqrt,
    where,
)
from ._stumpff import G, g_functions, g_nudged, g_of_small_step, g_of_sum, rough_anomaly

# A guess is good to 1e-2 at worst and one pass is of eighth order; the rest is a safety margin.
_MAX_PASSES = 12
# Each pass takes at least 50 bits off a ratio of two floats.
_MAX_REDUCTIONS = 44


class Anchor(NamedTuple):
    """The point from which the anomaly counts: r and its first two derivatives by s."""

    radius: Real
    sigma: Real
    curvature: Real


@inlined
def period_of(mu: Real, b: Real) -> Real:
    return where(b > 0.0, 2 * math.pi * mu / (b * sqrt(b)), math.inf)


@inlined
def remove_periods(t: Real, period: Real) -> tuple[Real, Real]:
    """Split t, without rounding, into at most half a period and a count of whole periods."""
    turns = 0.0 * t
    for _ in range(_MAX_REDUCTIONS):
        outside = abs(t) > 0.5000001 * period
        if not any_lane(outside):
            break
        count = rint(t / period)
        t = where(outside, fma(-count, period, t), t)
        turns = where(outside, turns + count, turns)
    return t, turns


@inlined
def _rough_cube_root(x: Real) -> Real:
    """To four digits: one step of Halley's method from the exponent's third."""
    root = rough_exp2(fma(rough_log2(x), 1 / 3, -0.034))
    cube = root * root * root
    return root * (fma(2.0, x, cube) / fma(2.0, cube, x))


@inlined
def guess_from_periapsis(mu: Real, b: Real, q: Real, mu_e: Real, t: Real) -> Real:
    """The anomaly to about three digits, for t within half a period of periapsis.

    With w = G₁(s/3), Kepler's equation is 3 q w + (4 μe + μ/2) w³ + O(b w⁵) = t on every conic.
    That is Mikkola's cubic (1987) in universal form, and the two corrections are his.
    """
    inverse = 1.0 / fma(4.0, mu_e, 0.5 * mu)
    linear, constant = q * inverse, abs(t) * (0.5 * inverse)
    radical = sqrt(fma(constant, constant, linear * linear * linear))
    root = _rough_cube_root(constant + where(constant > 1e150, constant, radical))
    square = root * root
    ratio = linear / square
    w = 2.0 * constant / fma(ratio, linear, square + linear)

    y = maximum(b * w * w, -1e30)
    is_open = b < 0.0
    divisor = where(is_open, fma(-0.45, y, 1.0) * fma(-4.0, y, 1.0) * mu_e, mu + mu_e)
    w = fma(where(is_open, 0.071, -0.078) * mu * y * y / divisor, w, w)

    y = b * w * w
    s = fma(b, abs(t), mu_e * w * fma(-4.0, y, 3.0)) / mu
    if any_lane(is_open):
        s = where(is_open, 3.0 * rough_anomaly(b, sqrt(1.0 - y), w), s)
    return copysign(s, t)


@inlined
def series_step(b: Real, anchor: Anchor, t: Real) -> Real:
    """The anomaly after a short time: Kepler's equation reverted to fourth order."""
    inverse = 1.0 / anchor.radius
    u = t * inverse
    second = 0.5 * anchor.sigma * inverse * u
    third = (1 / 6) * anchor.curvature * inverse * u * u
    square = second * second
    fourth = second * fma(5.0, third - square, (1 / 12) * b * u * u)
    return fma(u, fma(2.0, square, fourth - third) - second, u)


@inlined
def _overshoot(anchor: Anchor, s: Real, at: G, t: Real) -> Real:
    return fma(anchor.curvature, at.g3, fma(anchor.sigma, at.g2, fma(anchor.radius, s, -t)))


@inlined
def radius_at(anchor: Anchor, at: G) -> Real:
    return fma(anchor.curvature, at.g2, fma(anchor.sigma, at.g1, anchor.radius))


@inlined
def sigma_at(anchor: Anchor, at: G) -> Real:
    return fma(anchor.sigma, at.g0, anchor.curvature * at.g1)


@inlined
def _refine(b: Real, anchor: Anchor, t: Real, s: Real) -> tuple[Real, G, Mask]:
    """Move the anchor to the trial s and solve for the small step that remains.

    The Gₙ follow by the addition theorem, so they carry the root more finely than s can.
    """
    at = g_functions(b, s)
    remaining = -_overshoot(anchor, s, at, t)
    trial = Anchor(
        radius_at(anchor, at),
        sigma_at(anchor, at),
        fma(anchor.curvature, at.g0, -b * anchor.sigma * at.g1),
    )
    length = series_step(b, trial, remaining)
    step = g_of_small_step(b, length)
    nudge = -_overshoot(trial, length, step, remaining) / radius_at(trial, step)
    length += nudge

    converged = (
        (abs(nudge) <= fma(2e-9, abs(s), 1e-300))
        & (abs(b) * nudge * nudge <= 1e-17)
        & (abs(b) * length * length <= 0.01)
    )
    return s + length, g_of_sum(b, at, g_nudged(b, step, nudge), length), converged


@inlined
def solve(b: Real, anchor: Anchor, t: Real, guess: Real) -> tuple[Real, G]:
    """The anomaly at time t and its Gₙ. Both are NaN where no root was confirmed."""
    s = guess
    for _ in range(_MAX_PASSES):
        better, at, converged = _refine(b, anchor, t, s)
        if all_lanes(converged):
            return better, at
        # A finished lane repeats its pass, so that its neighbours cannot change its bits.
        s = where(converged, s, better)
    poison = where(converged, 1.0, math.nan)
    return better * poison, G(at.g0 * poison, at.g1 * poison, at.g2 * poison, at.g3 * poison)
