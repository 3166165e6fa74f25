"""The model that a transfer is optimised in: Gauss's equations, with thrust and J2.

The elements are the modified equinoctial ones of Walker, Ireland and Owens (1985), with √p for p.
They are regular through e = 1. The units make μ and the first mass 1.
"""

import math
from typing import Annotated, TypeAlias

from .._checks import Floats
from .._simd import Real, Record, Vector, cosine_and_sine, dot, fma, inlined, sqrt, where

ROOT_P, F, G, H, K, LONGITUDE, ELAPSED, MASS, STATE = range(9)
THROTTLE, CONTROL = 3, 4
"""A control is the force in RTN axes, over the engine's, and then the throttle that bounds it."""

FORCE, STRETCH, SPAN, FACTORS = range(4)
"""Factors on the engine's force; on all but the Keplerian motion, so that one revolution stands
for several; and on the spans of the elastic intervals."""

State: TypeAlias = tuple[Real, Real, Real, Real, Real, Real, Real, Real]

_NODES, _WEIGHTS = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)  # of Runge and Kutta's rule


class Physics(Record):
    force: float
    exhaust_speed: float
    bulge: float  # J2 R²
    pole: Annotated[Floats, 3]
    # The way back to the orbit's own axes and to km, s and kg, for the engine's conditions
    axes: Annotated[Floats, (3, 3)]
    length: float
    time: float
    mass: float


class Interval(Record):
    """The control is constant on it.

    Its clock is the true longitude, which keeps the steering in phase. That stops at a hyperbola's
    asymptote, so an open interval has the clock ds = √((v² + μ/r) / 2) dt / r instead.
    """

    span: float
    is_open: bool
    is_elastic: bool


@inlined
def equinoctial_axes(h: Real, k: Real) -> tuple[Vector, Vector, Vector]:
    """Towards L = 0, towards L = 90°, and along the angular momentum."""
    twice = 2.0 / (1.0 + h * h + k * k)
    hk, hh, kk = twice * h * k, twice * h * h, twice * k * k
    return (
        (1.0 - kk, hk, -twice * k),
        (hk, 1.0 - hh, twice * h),
        (twice * k, -twice * h, twice - 1.0),
    )


@inlined
def _bulge_pull(physics: Physics, x: State, cosine: Real, sine: Real, size: Real) -> Vector:
    """J2 in RTN axes, where ``size`` is J2 R² / r⁴."""
    pole = physics.pole[0], physics.pole[1], physics.pole[2]
    first, second, normal = equinoctial_axes(x[H], x[K])
    along, across = dot(first, pole), dot(second, pole)
    up = cosine * along + sine * across
    level = -3.0 * size * up
    return (
        size * (4.5 * up * up - 1.5),
        level * (cosine * across - sine * along),
        level * dot(normal, pole),
    )


@inlined
def _rates(
    physics: Physics, is_open: bool, x: State, push: Vector, flow: Real, stretch: Real
) -> tuple[State, Real]:
    """By time, and the rate of the clock; that is NaN where the elements have no meaning."""
    q, f, g, h, k, longitude, _, mass = x
    cosine, sine = cosine_and_sine(longitude)
    w, per_q, per_mass = 1.0 + f * cosine + g * sine, 1.0 / q, stretch / mass
    per_r = w * per_q * per_q
    radial, transverse, normal = push[0] * per_mass, push[1] * per_mass, push[2] * per_mass
    if physics.bulge != 0.0:
        size = physics.bulge * stretch * (per_r * per_r) * (per_r * per_r)
        pull = _bulge_pull(physics, x, cosine, sine, size)
        radial, transverse, normal = radial + pull[0], transverse + pull[1], normal + pull[2]
    lever = q / w
    radial, transverse, normal = q * radial, lever * transverse, lever * normal
    twist, tilt = (h * sine - k * cosine) * normal, 0.5 * (1.0 + h * h + k * k) * normal
    clock = turning = fma(q * per_r, per_r, twist)
    if is_open:
        clock = per_r * per_q * sqrt(0.5 * (3.0 * w - 1.0 + f * f + g * g))
    rates = (
        q * transverse,
        radial * sine + ((w + 1.0) * cosine + f) * transverse - g * twist,
        ((w + 1.0) * sine + g) * transverse - radial * cosine + f * twist,
        tilt * cosine,
        tilt * sine,
        turning,
        stretch,
        -stretch * flow,
    )
    return rates, where((w > 0.0) & (q > 0.0) & (mass > 0.0) & (clock > 0.0), clock, math.nan)


@inlined
def moved(x: State, step: Real, rates: State) -> State:
    return (
        fma(step, rates[0], x[0]),
        fma(step, rates[1], x[1]),
        fma(step, rates[2], x[2]),
        fma(step, rates[3], x[3]),
        fma(step, rates[4], x[4]),
        fma(step, rates[5], x[5]),
        fma(step, rates[6], x[6]),
        fma(step, rates[7], x[7]),
    )


@inlined
def across(
    physics: Physics,
    interval: Interval,
    start: State,
    control: tuple[Real, Real, Real, Real],
    factors: Vector,
    share: Real,
) -> State:
    """The state at the end of an interval, on a ``share`` of which the engine may run."""
    size = physics.force * factors[FORCE] * share
    push = size * control[0], size * control[1], size * control[2]
    flow = size * control[THROTTLE] * (1.0 / physics.exhaust_speed)
    span = interval.span * (factors[SPAN] if interval.is_elastic else 0.0 * share + 1.0)
    trial = end = start
    for stage in range(4):
        rates, clock = _rates(physics, interval.is_open, trial, push, flow, factors[STRETCH])
        duration = span / clock
        end = moved(end, _WEIGHTS[stage] * duration, rates)
        trial = moved(start, _NODES[(stage + 1) % 4] * duration, rates)
    return end
