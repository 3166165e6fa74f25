"""The pull of tidal coefficients of degrees 2 to 4, in the form of Pines (1973, AIAA Journal 11).

With (x, y, z) the direction of the spacecraft on the equator's axes, w = x + iy, Qₙₘ(z) the m-th
derivative of Legendre's polynomial, and A = C - iS, each harmonic adds

    μ Rⁿ / rⁿ⁺² · Re A [m Qₙₘ wᵐ⁻¹ (1, i, 0) + Qₙ,ₘ₊₁ wᵐ (0, 0, 1) - Qₙ₊₁,ₘ₊₁ wᵐ (x, y, z)]
"""

from typing import TypeAlias

from .._forces import ForceModel, Model, Place, Term, body_at, number
from .._simd import Real, Vector, add_scaled, combine, cross, dot, fma, inlined

_Complex: TypeAlias = tuple[Real, Real]
_Pull: TypeAlias = tuple[Real, Real, Real, Real]  # along the three axes, and inward


@inlined
def _times(a: _Complex, b: _Complex) -> _Complex:
    return fma(a[0], b[0], -a[1] * b[1]), fma(a[0], b[1], a[1] * b[0])


@inlined
def _with_harmonic(
    pull: _Pull, size: Real, lower: _Complex, w: _Complex, across: Real, up: Real, inward: Real
) -> _Pull:
    """``lower`` is A wᵐ⁻¹, and the last three are m Qₙₘ, Qₙ,ₘ₊₁ and Qₙ₊₁,ₘ₊₁."""
    value, sideways = size * _times(lower, w)[0], size * across
    x, y = fma(sideways, lower[0], pull[0]), fma(-sideways, lower[1], pull[1])
    return x, y, fma(value, up, pull[2]), fma(value, inward, pull[3])


@ForceModel
def solid_tides(model: Model, term: Term, at: Place, first: int) -> Vector:
    """For μ = 1. Its numbers are R, and the part of C₂₀ that the field holds already.

    Its tracks are the pole, the origin on the equator, and the coefficients.
    """
    pole, origin = body_at(model, term.track, at.t), body_at(model, term.track + 1, at.t)
    c20, c21, s21 = body_at(model, term.track + 2, at.t)
    c22, s22, c30 = body_at(model, term.track + 3, at.t)
    c31, s31, c32 = body_at(model, term.track + 4, at.t)
    s32, c33, s33 = body_at(model, term.track + 5, at.t)
    c40, c41, s41 = body_at(model, term.track + 6, at.t)
    c42, s42, _ = body_at(model, term.track + 7, at.t)

    east, per_r = cross(pole, origin), 1.0 / at.radius
    w, z = (per_r * dot(origin, at.r), per_r * dot(east, at.r)), per_r * dot(pole, at.r)
    z2, zero, ratio = z * z, 0.0 * z, number(term.numbers, 0) * per_r
    size2 = ratio * ratio * per_r * per_r
    size3, size4 = size2 * ratio, size2 * ratio * ratio
    q21, q31, q41 = 3.0 * z, 7.5 * z2 - 1.5, z * (17.5 * z2 - 7.5)
    q22, q32, q42 = zero + 3.0, 15.0 * z, 52.5 * z2 - 7.5
    q33, q43, q44 = zero + 15.0, 105.0 * z, zero + 105.0
    q51, q52, q53 = (39.375 * z2 - 26.25) * z2 + 1.875, z * (157.5 * z2 - 52.5), 472.5 * z2 - 52.5

    a2, a3, a4 = size2 * (c20 - number(term.numbers, 1)), size3 * c30, size4 * c40
    pull = zero, zero, a2 * q21 + a3 * q31 + a4 * q41, a2 * q31 + a3 * q41 + a4 * q51
    pull = _with_harmonic(pull, size2, (c21, s21), w, q21, q22, q32)
    pull = _with_harmonic(pull, size3, (c31, s31), w, q31, q32, q42)
    pull = _with_harmonic(pull, size4, (c41, s41), w, q41, q42, q52)
    pull = _with_harmonic(pull, size2, _times((c22, s22), w), w, 2.0 * q22, zero, q33)
    pull = _with_harmonic(pull, size3, _times((c32, s32), w), w, 2.0 * q32, q33, q43)
    pull = _with_harmonic(pull, size4, _times((c42, s42), w), w, 2.0 * q42, q43, q53)
    pull = _with_harmonic(pull, size3, _times((c33, s33), _times(w, w)), w, 3.0 * q33, zero, q44)
    on_axes = add_scaled(combine(pull[0], origin, pull[1], east), pull[2], pole)
    return add_scaled(on_axes, -pull[3] * per_r, at.r)
