"""On what share of an interval an engine's conditions hold, asked of the conditions themselves."""

from typing import Annotated

from .._checks import Floats
from .._forces import Model, Place, Places, fill_condition, store_place
from .._simd import (
    BLOCK,
    WIDTH,
    Real,
    Record,
    Vector,
    combine,
    compiled,
    cosine_and_sine,
    dot,
    fma,
    inlined,
    item,
    load_block,
    maximum,
    minimum,
    scaled,
)
from ._dynamics import ELAPSED, MASS, STATE
from ._pulls import Physics, equinoctial_axes

LEAST_SHARE = 1e-7
"""In place of none, so that the steering stays ready for when a shadow moves."""

_NUDGE = 1e-6  # of an element, for a difference


class Samples(Record):
    places: Places
    values: Annotated[Floats, (1, WIDTH)]
    states: Annotated[Floats, (STATE, BLOCK)]


@inlined
def _in_own_axes(physics: Physics, vector: Vector) -> Vector:
    axes = physics.axes
    return (
        dot(vector, (axes[0, 0], axes[1, 0], axes[2, 0])),
        dot(vector, (axes[0, 1], axes[1, 1], axes[2, 1])),
        dot(vector, (axes[0, 2], axes[1, 2], axes[2, 2])),
    )


@inlined
def _row(samples: Samples, row: int) -> Real:
    return load_block(samples.states, row * BLOCK)


@inlined
def _place(physics: Physics, model: Model, samples: Samples) -> Place:
    q, f, g = _row(samples, 0), _row(samples, 1), _row(samples, 2)
    first, second, _ = equinoctial_axes(_row(samples, 3), _row(samples, 4))
    cosine, sine = cosine_and_sine(_row(samples, 5))
    radius = physics.length * q * q / (1.0 + f * cosine + g * sine)
    speed = physics.length / physics.time / q
    r = _in_own_axes(physics, scaled(radius, combine(cosine, first, sine, second)))
    v = _in_own_axes(physics, scaled(speed, combine(-sine - g, first, cosine + f, second)))
    t = minimum(maximum(physics.time * _row(samples, ELAPSED), model.earliest), model.latest)
    mass = physics.mass * _row(samples, MASS)
    return Place(t, r, v, mass, radius, 2.0 * model.mu / radius - dot(v, v))


@inlined
def _holding(before: float, after: float) -> float:
    """The share of a straight line that is positive."""
    if before > 0.0 and after > 0.0:
        return 1.0
    top = max(before, after)
    return top / abs(before - after) if top > 0.0 else 0.0


@compiled
def _share_of_samples(physics: Physics, model: Model, samples: Samples) -> float:
    store_place(samples.places, 0, _place(physics, model, samples))
    share = 1.0
    for which in range(model.conditions.count):
        fill_condition(model, item(model.conditions, which), samples.places, BLOCK, samples.values)
        total = 0.0
        for i in range(1, BLOCK):
            total += _holding(samples.values[0, i - 1], samples.values[0, i])
        share *= total / (BLOCK - 1)
    return max(share, LEAST_SHARE)


@inlined
def share_between(
    physics: Physics, model: Model, samples: Samples, start: Floats, end: Floats
) -> float:
    for row in range(STATE):
        for i in range(BLOCK):
            samples.states[row, i] = fma(i / (BLOCK - 1), end[row] - start[row], start[row])
    return _share_of_samples(physics, model, samples)


@inlined
def slope_of_share(
    physics: Physics, model: Model, samples: Samples, row: int, share: float
) -> float:
    """By one element, on the interval of the last `share_between`, which gave ``share``."""
    for i in range(BLOCK):
        samples.states[row, i] += _NUDGE
    nudged = _share_of_samples(physics, model, samples)
    for i in range(BLOCK):
        samples.states[row, i] -= _NUDGE
    slope = (nudged - share) / _NUDGE
    return slope if abs(nudged - share) < 0.1 / BLOCK else 0.0  # a True or False has only jumps
