"""The model that a transfer is optimised in: Gauss's equations, with thrust and `pulls`.

The elements are the modified equinoctial ones of Walker, Ireland and Owens (1985), with √p for p.
They are regular through e = 1. The units make μ and the first mass 1.
"""

import math
from typing import TypeAlias

from .._forces import Model
from .._simd import Real, Record, Vector, add_scaled, cosine_and_sine, fma, inlined, sqrt, where
from ._pulls import Physics, pulls

ROOT_P, F, G, H, K, LONGITUDE, ELAPSED, MASS, STATE = range(9)
THROTTLE, CONTROL = 3, 4
"""A control is the force in RTN axes, over the engine's, and then the throttle that bounds it."""

FORCE, STRETCH, SPAN, FACTORS = range(4)
"""Factors on the engine's force; on all but the Keplerian motion, so that one revolution stands
for several; and on the spans of the elastic intervals."""

State: TypeAlias = tuple[Real, Real, Real, Real, Real, Real, Real, Real]

_NODES, _WEIGHTS = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)  # of Runge and Kutta's rule


class Interval(Record):
    """The control is constant on it.

    Its clock is the true longitude, which keeps the steering in phase. That stops at a hyperbola's
    asymptote, so an open interval has the clock ds = √((v² + μ/r) / 2) dt / r instead.
    """

    span: float
    is_open: bool
    is_elastic: bool


@inlined
def _rates(
    physics: Physics, model: Model, is_open: bool, x: State, push: Vector, flow: Real, stretch: Real
) -> tuple[State, Real]:
    """By time, and the rate of the clock; that is NaN where the elements have no meaning."""
    q, f, g, h, k, longitude, elapsed, mass = x
    cosine, sine = cosine_and_sine(longitude)
    w, per_q, per_mass = 1.0 + f * cosine + g * sine, 1.0 / q, stretch / mass
    per_r = w * per_q * per_q
    radial, transverse, normal = push[0] * per_mass, push[1] * per_mass, push[2] * per_mass
    if physics.bulge != 0.0 or physics.bodies:
        pull = pulls(physics, model, (h, k), (cosine, sine, per_r), elapsed)
        radial, transverse, normal = add_scaled((radial, transverse, normal), stretch, pull)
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
    model: Model,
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
        rates, clock = _rates(physics, model, interval.is_open, trial, push, flow, factors[STRETCH])
        duration = span / clock
        end = moved(end, _WEIGHTS[stage] * duration, rates)
        trial = moved(start, _NODES[(stage + 1) % 4] * duration, rates)
    return end
