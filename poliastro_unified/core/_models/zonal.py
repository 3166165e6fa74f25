"""Zonal harmonics: a = μ/r² Σ Jₙ (R/r)ⁿ (P′ₙ₊₁ r̂ - P′ₙ p̂), with Legendre's Pₙ of r̂·p̂.

It is the gradient of the terms of order zero in the potential (Montenbruck and Gill, 3.10).
"""

import numpy as np

from .._checks import Floats
from .._forces import ForceModel, Model, Place, Term, number, numbers_as_vector
from .._simd import Vector, combine, dot, fma

_POLE, _RADIUS, _J2 = 0, 3, 4


def zonal_numbers(pole: Floats, radius: float, coefficients: Floats) -> Floats:
    return np.concatenate([pole, [radius], coefficients])


@ForceModel
def zonal(model: Model, term: Term, at: Place, first: int) -> Vector:
    pole, per_radius = numbers_as_vector(term.numbers, _POLE), 1.0 / at.radius
    sine, ratio = dot(at.r, pole) * per_radius, number(term.numbers, _RADIUS) * per_radius
    before, legendre, slope = sine, fma(1.5 * sine, sine, -0.5), 3.0 * sine
    power = model.mu * per_radius * per_radius * ratio
    outward = poleward = 0.0 * sine
    for index in range(_J2, term.numbers.count):
        n = index - _J2 + 2.0
        power = power * ratio
        size, next_slope = number(term.numbers, index) * power, fma(n + 1, legendre, sine * slope)
        outward, poleward = fma(size, next_slope, outward), fma(-size, slope, poleward)
        following = fma((2 * n + 1) / (n + 1) * sine, legendre, -n / (n + 1) * before)
        before, legendre, slope = legendre, following, next_slope
    return combine(outward * per_radius, at.r, poleward, pole)
