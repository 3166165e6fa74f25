"""The acceleration at the nodes of a segment: built-in thrust on lanes, and users' compiled functions."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, cfunc, njit, types
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted

from ._jit import inlined
from ._lanes import WIDTH, Real, fma, spread, sqrt, where
from ._vectors import Vector, add_scaled, cross, dot

# Every built-in law, and so any sum of them, is seven coefficients of these directions.
TANGENTIAL, RADIAL, TRANSVERSE, NORMAL, INERTIAL = range(5)
COEFFICIENTS = INERTIAL + 3

THRUST = np.dtype(
    [
        ("acceleration", float, COEFFICIENTS),
        ("force", float, COEFFICIENTS),
        ("mass_at", float),  # the time at which the mass is ``mass``
        ("mass", float),
        ("flow", float),
    ]
)

# Rows of the array through which functions a(t, u, k) are asked and answer
WANTED, TIME, STATE, ANSWER = 0, 1, 2, 8
EXCHANGE_SHAPE = ANSWER + 3, WIDTH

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


@intrinsic
def call_compiled(typing: Any, address: Any, exchange: Any, k: Any) -> Any:
    """Call what `compiled_caller` made. By address, so that the cached kernel serves every force."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(exchange)(context, builder, values[1]).data
        kind = ir.FunctionType(ir.IntType(32), [data.type, ir.DoubleType()])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [data, values[2]])

    return types.int32(address, exchange, types.float64), lower


@lru_cache(maxsize=128)
def _compile_caller(function: Callable[..., Any], with_gravity: bool) -> Any:
    first = 3 if with_gravity else 0

    @njit(error_model="numpy")
    def add_answers(exchange: Any, k: float) -> bool:
        u = np.empty(6)
        for i in range(WIDTH):
            if not exchange[WANTED, i]:
                continue
            for c in range(6):
                u[c] = exchange[STATE + c, i]
            answer = function(exchange[TIME, i], u, k)
            if len(answer) != first + 3:
                return False
            x, y, z, vx, vy, vz = exchange[STATE:ANSWER, i]
            if with_gravity and (answer[0] != vx or answer[1] != vy or answer[2] != vz):
                return False
            pull = k / (x * x + y * y + z * z) ** 1.5 if with_gravity else 0.0
            exchange[ANSWER, i] += answer[first] + pull * x
            exchange[ANSWER + 1, i] += answer[first + 1] + pull * y
            exchange[ANSWER + 2, i] += answer[first + 2] + pull * z
        return True

    def caller(pointer: Any, k: float) -> int:
        try:
            return 1 if add_answers(carray(pointer, EXCHANGE_SHAPE), k) else 0
        except Exception:
            return 0

    try:
        return cfunc(types.int32(types.CPointer(types.float64), types.float64))(caller)
    except NumbaError:
        return None


def compiled_caller(function: Callable[..., Any], with_gravity: bool) -> Any:
    """A C function that adds a jitted force's answers to the exchange, or None if there can be none.

    It returns 0 on any trouble. Python then repeats the calls, and so meets the user's exception or
    the wrong shape itself.
    """
    return _compile_caller(function, with_gravity) if is_jitted(function) else None
