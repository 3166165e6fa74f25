"""Stumpff's functions, as Gₙ(b, s) = sⁿ cₙ(b s²), and their inverse.

On an ellipse (b > 0) G₀ = cos √b s and G₁ = sin √b s / √b, on a hyperbola they are cosh and sinh,
and each Gₙ₊₁ is the integral of Gₙ. Nothing here calls libm, so all of it runs on lanes.
"""

import math
from typing import NamedTuple

from .._simd import (
    ARCTAN,
    LN2,
    Real,
    any_lane,
    copysign,
    fma,
    half_exp,
    inlined,
    maximum,
    polynomial,
    rint,
    rough_exp2,
    rough_log2,
    sqrt,
    where,
)

SERIES_LIMIT = 10.5
"""The series hold to the last digit for |b s²| up to this: a little over half a revolution."""

_C2, _C3, _C4, _C5 = (
    tuple((-1) ** j / math.factorial(2 * j + n) for j in range(13)) for n in (2, 3, 4, 5)
)
_SHORT_C2, _SHORT_C3 = _C2[:4], _C3[:4]


class G(NamedTuple):
    g0: Real
    g1: Real
    g2: Real
    g3: Real


@inlined
def g_functions(b: Real, s: Real) -> G:
    """G₀ to G₃, for any s on an open orbit and within half a revolution on an ellipse."""
    s2 = s * s
    z = b * s2
    g2 = s2 * polynomial(_C2, z)
    g3 = s2 * s * polynomial(_C3, z)
    g0, g1 = fma(-b, g2, 1.0), fma(-b, g3, s)

    far = z < -SERIES_LIMIT
    if any_lane(far):
        root = sqrt(-b)
        anomaly = root * abs(s)
        growing = half_exp(anomaly, fma(root, abs(s), -anomaly))
        decaying = 0.25 / growing
        g0 = where(far, growing + decaying, g0)
        g1 = where(far, copysign((growing - decaying) / root, s), g1)
        g2 = where(far, (1.0 - g0) / b, g2)
        g3 = where(far, (s - g1) / b, g3)
    return G(g0, g1, g2, g3)


@inlined
def g_of_small_step(b: Real, s: Real) -> G:
    """`g_functions` for |b s²| <= 0.01, where four terms are enough."""
    s2 = s * s
    z = b * s2
    g2 = s2 * polynomial(_SHORT_C2, z)
    g3 = s2 * s * polynomial(_SHORT_C3, z)
    return G(fma(-b, g2, 1.0), fma(-b, g3, s), g2, g3)


@inlined
def g_of_sum(b: Real, at: G, step: G, length: Real) -> G:
    """The addition theorem: Gₙ(s + length) from Gₙ(s) and Gₙ(length), written as increments."""
    rise = fma(at.g1, step.g1, at.g0 * step.g2)
    return G(
        fma(-b, rise, at.g0),
        at.g1 + fma(at.g0, step.g1, -b * at.g1 * step.g2),
        at.g2 + rise,
        at.g3 + fma(at.g2, length, fma(at.g1, step.g2, at.g0 * step.g3)),
    )


@inlined
def g_nudged(b: Real, at: G, nudge: Real) -> G:
    """Gₙ(s + nudge) to first order."""
    rise = at.g1 * nudge
    return G(fma(-b, rise, at.g0), fma(at.g0, nudge, at.g1), at.g2 + rise, fma(at.g2, nudge, at.g3))


@inlined
def g_after_turns(b: Real, at: G, turns_length: Real) -> G:
    """Gₙ(s + turns_length), where that length is zero or whole revolutions of an ellipse."""
    g3 = where(turns_length == 0.0, at.g3, at.g3 + turns_length / b)
    return G(at.g0, at.g1, at.g2, g3)


@inlined
def g_slopes(b: Real, s: Real, at: G) -> tuple[Real, Real, Real]:
    """∂G₁/∂b, ∂G₂/∂b and ∂G₃/∂b at any s.

    2 ∂Gₙ/∂b = n Gₙ₊₂ - s Gₙ₊₁ = (s Gₙ₋₁ - n Gₙ) / b. The first form cancels over many
    revolutions and the second near b s² = 0.
    """
    s2 = s * s
    z = b * s2
    g4 = s2 * s2 * polynomial(_C4, z)
    g5 = s2 * s2 * s * polynomial(_C5, z)
    near, inverse = abs(z) <= SERIES_LIMIT, 1.0 / b
    return (
        0.5 * where(near, fma(-s, at.g2, at.g3), fma(s, at.g0, -at.g1) * inverse),
        0.5 * where(near, fma(-s, at.g3, 2.0 * g4), fma(s, at.g1, -2.0 * at.g2) * inverse),
        0.5 * where(near, fma(-s, g4, 3.0 * g5), fma(s, at.g2, -3.0 * at.g3) * inverse),
    )


@inlined
def rough_anomaly(b: Real, g0: Real, g1: Real) -> Real:
    """The s nearest to zero at which G₀ and G₁ take these values, to ten digits.

    s = 2 u arctan(√b u) / (√b u) with u = G₁ / (1 + G₀), one series for every conic. Quarter
    turns of an ellipse, and factors of two on a hyperbola, come off first to keep it short.
    """
    root = sqrt(abs(b))
    sine = root * abs(g1)
    sideways = sine > abs(g0)
    offset = where(sideways, math.pi / 2, where(g0 < 0.0, math.pi, 0.0))
    top = where(sideways, -g0, where(g0 < 0.0, -sine, sine))
    bottom = 1.0 + maximum(sine, abs(g0))

    far = g0 > 1.4
    if any_lane(far):
        exponential = g0 + sine
        twos = rint(rough_log2(exponential))
        fraction = exponential * (2.0**-63 * rough_exp2(63.0 - twos))
        offset = where(far, twos * LN2, offset)
        top = where(far, fraction - 1.0, top)
        bottom = where(far, fraction + 1.0, bottom)

    direct = offset == 0.0
    u = where(direct, abs(g1), top) / bottom
    s = fma(2.0 * u, polynomial(ARCTAN, where(direct, b, copysign(1.0, b)) * u * u), offset)
    return copysign(where(direct, s, s / root), g1)
