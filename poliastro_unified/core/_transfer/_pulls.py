"""The gravity that the model of a transfer holds beyond a point mass: J2, and third bodies."""

from typing import Annotated

from .._checks import Floats
from .._forces import Model, body_at, velocity_at
from .._simd import (
    Real,
    Record,
    Vector,
    add_scaled,
    combine,
    compiled,
    dot,
    first_lane,
    inlined,
    item,
    spread_block,
    sqrt,
)


class Physics(Record):
    force: float
    exhaust_speed: float
    bulge: float  # J2 R²
    pole: Annotated[Floats, 3]
    bodies: int  # how many of the third bodies act
    # The way back to the orbit's own axes and to km, s and kg
    axes: Annotated[Floats, (3, 3)]
    length: float
    time: float
    mass: float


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
def _in_frame(physics: Physics, unit: float, lanes: Vector) -> Vector:
    axes, vector = physics.axes, (first_lane(lanes[0]), first_lane(lanes[1]), first_lane(lanes[2]))
    return (
        dot(vector, (axes[0, 0], axes[0, 1], axes[0, 2])) / unit,
        dot(vector, (axes[1, 0], axes[1, 1], axes[1, 2])) / unit,
        dot(vector, (axes[2, 0], axes[2, 1], axes[2, 2])) / unit,
    )


@compiled
def _body(physics: Physics, model: Model, track: int, elapsed: float) -> tuple[Vector, Vector]:
    t = spread_block(min(max(physics.time * elapsed, model.earliest), model.latest))
    return (
        _in_frame(physics, physics.length, body_at(model, track, t)),
        _in_frame(physics, physics.length / physics.time, velocity_at(model, track, t)),
    )


@inlined
def _resolved(rtn: tuple[Vector, Vector, Vector], vector: Vector) -> Vector:
    return dot(rtn[0], vector), dot(rtn[1], vector), dot(rtn[2], vector)


@inlined
def _bulge(size: Real, pole: Vector) -> Vector:
    """``size`` is J2 R² / r⁴."""
    level = -3.0 * size * pole[0]
    return size * (4.5 * pole[0] * pole[0] - 1.5), level * pole[1], level * pole[2]


@inlined
def _tide(radius: Real, body: Vector) -> Vector:
    """The body's pull on the spacecraft less that on the attractor, for a k of 1."""
    apart = body[0] - radius, body[1], body[2]
    near, far = dot(apart, apart), dot(body, body)
    return combine(1.0 / (near * sqrt(near)), apart, -1.0 / (far * sqrt(far)), body)


@inlined
def pulls(
    physics: Physics, model: Model, tilt: tuple[Real, Real], place: Vector, elapsed: Real
) -> Vector:
    """In RTN axes. ``tilt`` is h and k; ``place`` is cos L, sin L and 1 / r.

    The terms of the model are the third bodies.
    """
    (first, second, normal), (cosine, sine, per_r) = equinoctial_axes(tilt[0], tilt[1]), place
    rtn = combine(cosine, first, sine, second), combine(cosine, second, -sine, first), normal
    pole = _resolved(rtn, (physics.pole[0], physics.pole[1], physics.pole[2]))
    total, now = (
        _bulge(physics.bulge * (per_r * per_r) * (per_r * per_r), pole),
        first_lane(elapsed),
    )
    for index in range(physics.bodies):
        term = item(model.terms, index)
        position, velocity = _body(physics, model, term.track, now)
        body = _resolved(rtn, add_scaled(position, elapsed - now, velocity))
        total = add_scaled(total, term.size / model.mu, _tide(1.0 / per_r, body))
    return total
