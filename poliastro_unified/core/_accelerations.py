"""The acceleration of the built-in thrust laws, on lanes. ``thrust`` is a `THRUST` record."""

import math
from typing import Any

from ._jit import inlined
from ._lanes import Real, fma, spread, sqrt, where
from ._vectors import Vector, add_scaled, cross, dot

# Every built-in law, and so any sum of them, is seven coefficients of these directions.
TANGENTIAL, RADIAL, TRANSVERSE, NORMAL, INERTIAL = range(5)
COEFFICIENTS = INERTIAL + 3

_NO_PLANE = 1e-14  # h / (r v) below which the direction of h is rounding error


@inlined
def _has(thrust: Any, which: int) -> bool:
    return bool(thrust.acceleration[which] != 0.0 or thrust.force[which] != 0.0)


@inlined
def _size(thrust: Any, which: int, per_mass: Real) -> Real:
    return fma(thrust.force[which], per_mass, thrust.acceleration[which])


@inlined
def built_in_acceleration(thrust: Any, t: Real, r: Vector, v: Vector, radius: Real) -> Vector:
    """NaN where a direction that the thrust needs is undefined."""
    per_mass = (
        1.0 / fma(-thrust.flow, t - thrust.mass_at, thrust.mass) if thrust.flow else spread(0.0)
    )
    a = (
        _size(thrust, INERTIAL, per_mass),
        _size(thrust, INERTIAL + 1, per_mass),
        _size(thrust, INERTIAL + 2, per_mass),
    )
    if _has(thrust, TANGENTIAL):
        a = add_scaled(a, _size(thrust, TANGENTIAL, per_mass) / sqrt(dot(v, v)), v)
    if _has(thrust, RADIAL):
        a = add_scaled(a, _size(thrust, RADIAL, per_mass) / radius, r)
    if _has(thrust, TRANSVERSE) or _has(thrust, NORMAL):
        h = cross(r, v)
        h2 = dot(h, h)
        per_h = where(h2 > _NO_PLANE**2 * radius * radius * dot(v, v), 1.0 / sqrt(h2), math.nan)
        a = add_scaled(a, _size(thrust, TRANSVERSE, per_mass) * per_h / radius, cross(h, r))
        a = add_scaled(a, _size(thrust, NORMAL, per_mass) * per_h, h)
    return a
