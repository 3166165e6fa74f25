"""Where and when the spacecraft is: what every force and condition is a function of."""

from typing import Annotated, NamedTuple, TypeAlias

from .._checks import Floats
from .._simd import (
    WIDTH,
    Real,
    Record,
    Vector,
    dot,
    dual,
    inlined,
    load_block,
    load_vector,
    sqrt,
    store,
    store_vector,
)

# Rows of an array of places, one place a lane
TIME, POSITION, VELOCITY, MASS, RADIUS, BINDING = 0, 1, 4, 7, 8, 9
PLACES_SHAPE = BINDING + 1, WIDTH

Places: TypeAlias = Annotated[Floats, PLACES_SHAPE]


class Sheet(Record):
    """Rows of lanes, as a `Callee` sees any array of them."""

    rows: Places


class Place(NamedTuple):
    """A block of places, as lanes or as dual numbers."""

    t: Real
    r: Vector
    v: Vector
    mass: Real
    radius: Real
    b: Real  # 2μ/r - v², which the elements know better than the vectors do


@inlined
def load_place(places: Floats, first: int) -> Place:
    return Place(
        load_block(places, TIME * WIDTH + first),
        load_vector(places, POSITION * WIDTH + first),
        load_vector(places, VELOCITY * WIDTH + first),
        load_block(places, MASS * WIDTH + first),
        load_block(places, RADIUS * WIDTH + first),
        load_block(places, BINDING * WIDTH + first),
    )


@inlined
def store_place(places: Floats, first: int, at: Place) -> None:
    store(places, TIME * WIDTH + first, at.t)
    store_vector(places, POSITION * WIDTH + first, at.r)
    store_vector(places, VELOCITY * WIDTH + first, at.v)
    store(places, MASS * WIDTH + first, at.mass)
    store(places, RADIUS * WIDTH + first, at.radius)
    store(places, BINDING * WIDTH + first, at.b)


@inlined
def varied_place(mu: float, at: Place, change: Floats) -> Place:
    """The same places as dual numbers. The derivatives are the first block of rows like theirs."""
    dr, dv = load_vector(change, POSITION * WIDTH), load_vector(change, VELOCITY * WIDTH)
    r = dual(at.r[0], dr[0]), dual(at.r[1], dr[1]), dual(at.r[2], dr[2])
    v = dual(at.v[0], dv[0]), dual(at.v[1], dv[1]), dual(at.v[2], dv[2])
    t = dual(at.t, load_block(change, TIME * WIDTH))
    mass, radius = dual(at.mass, load_block(change, MASS * WIDTH)), sqrt(dot(r, r))
    return Place(t, r, v, mass, radius, 2.0 * mu / radius - dot(v, v))


@inlined
def no_force(at: Place) -> Vector:
    zero = 0.0 * at.mass
    return zero, zero, zero
