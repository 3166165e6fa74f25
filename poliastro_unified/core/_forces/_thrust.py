"""The built-in thrust laws."""

import math
from typing import Annotated

from .._checks import Floats
from .._simd import (
    Real,
    Record,
    Vector,
    add_scaled,
    cross,
    dot,
    fma,
    inlined,
    sqrt,
    where,
)
from ._places import Place

# Every built-in law, and so any sum of them, is seven coefficients of these directions.
TANGENTIAL, RADIAL, TRANSVERSE, NORMAL, INERTIAL = range(5)
COEFFICIENTS = INERTIAL + 3

_NO_PLANE = 1e-14  # h / (r v) below which the direction of h is rounding error


class Thrust(Record):
    """The sum of the laws that are on, and the mass that they drain."""

    acceleration: Annotated[Floats, COEFFICIENTS]
    force: Annotated[Floats, COEFFICIENTS]
    flow: float
    mass: float
    mass_at: float  # the time at which the mass is that
    step: int  # of a paced law


@inlined
def mass_of(thrust: Thrust, t: Real) -> Real:
    return fma(-thrust.flow, t - thrust.mass_at, thrust.mass)


@inlined
def _has(thrust: Thrust, which: int) -> bool:
    return bool((thrust.acceleration[which] != 0.0) | (thrust.force[which] != 0.0))


@inlined
def _size(thrust: Thrust, which: int, per_mass: Real) -> Real:
    return fma(thrust.force[which], per_mass, thrust.acceleration[which])


@inlined
def thrust_acceleration(thrust: Thrust, at: Place) -> Vector:
    """NaN where a direction that the thrust needs is undefined."""
    r, v, radius, per_mass = at.r, at.v, at.radius, 1.0 / at.mass
    a = (
        _size(thrust, INERTIAL, per_mass),
        _size(thrust, INERTIAL + 1, per_mass),
        _size(thrust, INERTIAL + 2, per_mass),
    )
    if _has(thrust, TANGENTIAL):
        a = add_scaled(a, _size(thrust, TANGENTIAL, per_mass) / sqrt(dot(v, v)), v)
    if _has(thrust, RADIAL):
        a = add_scaled(a, _size(thrust, RADIAL, per_mass) / radius, r)
    if _has(thrust, TRANSVERSE) | _has(thrust, NORMAL):
        h = cross(r, v)
        h2 = dot(h, h)
        per_h = where(h2 > _NO_PLANE**2 * radius * radius * dot(v, v), 1.0 / sqrt(h2), math.nan)
        a = add_scaled(a, _size(thrust, TRANSVERSE, per_mass) * per_h / radius, cross(h, r))
        a = add_scaled(a, _size(thrust, NORMAL, per_mass) * per_h, h)
    return a
