"""Altitude above an ellipsoid of revolution, by Montenbruck and Gill's iteration 5.86 to 5.88.

The first numbers of a force or a condition that uses it are its own.
"""

import math

import numpy as np

from .._checks import Floats
from .._forces import (
    Condition,
    ConditionModel,
    Model,
    Number,
    Place,
    body_at,
    number,
    numbers_as_vector,
)
from .._simd import Real, Rows, Vector, dot, fma, inlined, sqrt

_POLE, EQUATOR, _E2, _STEPS, ELLIPSOID_SIZE = 0, 3, 4, 5, 6
_LATITUDE_ERROR = 1e-8  # rad; that of the altitude is its square


def ellipsoid_numbers(pole: Floats, equatorial: float, polar: float) -> Floats:
    """``pole`` counts only where there is no track."""
    e2 = 1 - (polar / equatorial) ** 2
    # The guess is off by e⁴, and each step gains a factor of e² / (1 - e²) at least.
    steps = math.log(_LATITUDE_ERROR / e2**2, e2 / (1 - e2)) if e2**2 > _LATITUDE_ERROR else 1
    return np.array([*pole, equatorial, e2, math.ceil(steps)])


@inlined
def pole_at(model: Model, numbers: Rows[Number], track: int, t: Real) -> Vector:
    if track >= 0:
        return body_at(model, track, t)
    (x, y, z), zero = numbers_as_vector(numbers, _POLE), 0.0 * t
    return zero + x, zero + y, zero + z


@inlined
def geodetic(numbers: Rows[Number], radius: Real, z: Real) -> tuple[Real, Real]:
    """The altitude, and z from where the normal meets the axis. Both are smooth at the poles."""
    equator, e2 = number(numbers, EQUATOR), number(numbers, _E2)
    p2, lifted = (radius - z) * (radius + z), fma(e2 * equator / radius, z, z)
    for _ in range(int(number(numbers, _STEPS))):
        lifted = fma(e2 * equator / sqrt(fma((1.0 - e2) * lifted, lifted, p2)), lifted, z)
    surface = equator * sqrt(fma((1.0 - e2) * lifted, lifted, p2))
    return (fma(z, lifted, p2) - surface) / sqrt(fma(lifted, lifted, p2)), lifted


@inlined
def altitude_of(model: Model, condition: Condition, at: Place) -> Real:
    pole = pole_at(model, condition.numbers, condition.track, at.t)
    return geodetic(condition.numbers, at.radius, dot(pole, at.r))[0]


@ConditionModel
def above_ellipsoid(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    return altitude_of(model, condition, at), 2.0 * at.radius
