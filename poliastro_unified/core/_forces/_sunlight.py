"""The pressure of sunlight on a sphere, and the attractor's shadow.

The numbers of a shadow are the attractor's radius, the Sun's, and -1 for the outer edge of the
penumbra or 1 for its inner edge.
"""

import math

from .._simd import (
    Real,
    Rows,
    Vector,
    add_scaled,
    angle,
    compiled,
    cross,
    dot,
    fma,
    inlined,
    item,
    maximum,
    polynomial,
    scaled,
    sqrt,
)
from ._model import Model, Number, Term, number
from ._places import Place, no_force
from ._sky import body_at

_BODY, _SUN, _EDGE = range(3)
_TINY = 1e-280  # keeps the derivative of a root finite


@inlined
def _cosine(sine: Real) -> Real:
    return sqrt(maximum(fma(-sine, sine, 1.0), _TINY))


@inlined
def outside_cylinder(numbers: Rows[Number], sun: Vector, at: Place) -> Real:
    towards = dot(at.r, sun) / (at.radius * sqrt(dot(sun, sun)))
    return towards + _cosine(number(numbers, _BODY) / at.radius)


@inlined
def outside_cone(numbers: Rows[Number], sun: Vector, at: Place) -> Real:
    """The cosine of the angle at which the discs touch, less that of the angle between them."""
    to_sun = add_scaled(sun, -1.0, at.r)
    per_distance, per_radius = 1.0 / sqrt(dot(to_sun, to_sun)), 1.0 / at.radius
    body, star = number(numbers, _BODY) * per_radius, number(numbers, _SUN) * per_distance
    touching = fma(_cosine(body), _cosine(star), number(numbers, _EDGE) * body * star)
    return fma(dot(at.r, to_sun), per_radius * per_distance, touching)


@inlined
def host_shadow(numbers: Rows[Number], sun: Vector, at: Place) -> Real:
    """The function of the hosts' UmbraEvent and PenumbraEvent, up to a positive factor."""
    per_distance, edge = 1.0 / sqrt(dot(sun, sun)), number(numbers, _EDGE)
    body = number(numbers, _BODY) / at.radius
    cosine = dot(at.r, sun) * per_distance / at.radius
    spread = (number(numbers, _SUN) - edge * number(numbers, _BODY)) * per_distance
    sine = spread * polynomial(_SINE, spread * spread)
    return fma(body, body, fma(cosine, cosine, -1.0)) + 2.0 * edge * body * cosine * sine


_SINE = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(9))


@compiled
def _angle(y: Real, x: Real) -> Real:
    return angle(y, x)


@inlined
def _visible_share(numbers: Rows[Number], from_sun: Vector, at: Place, is_inside: bool) -> Real:
    """Of the Sun's disc, of apparent radius a, behind one of radius b whose centre is c away."""
    star = number(numbers, _SUN) / sqrt(dot(from_sun, from_sun))
    body = number(numbers, _BODY) / at.radius
    a, b = _angle(star, _cosine(star)), _angle(body, _cosine(body))
    if is_inside:
        return maximum(1.0 - (b * b) / (a * a), 0.0)
    across = cross(at.r, from_sun)
    c = _angle(sqrt(maximum(dot(across, across), _TINY)), dot(at.r, from_sun))
    x = fma(c - b, c + b, a * a) / (2.0 * c)
    y = sqrt(maximum((a - x) * (a + x), _TINY))
    hidden = a * a * _angle(y, x) + b * b * _angle(y, c - x) - c * y
    return 1.0 - hidden / (math.pi * a * a)


@inlined
def sunlight_acceleration(model: Model, term: Term, at: Place) -> Vector:
    """For a unit force at unit distance. The conditions are a cylinder, or both cones."""
    from_sun = at.r
    if term.track >= 0:
        from_sun = add_scaled(at.r, -1.0, body_at(model, term.track, at.t))
    d2 = dot(from_sun, from_sun)
    size = 1.0 / (at.mass * d2 * sqrt(d2))
    if term.gate >= 0 and not item(model.conditions, term.gate).holds:
        if not term.numbers.count:
            return no_force(at)
        is_inside = not item(model.conditions, term.gate + 1).holds
        size = size * _visible_share(term.numbers, from_sun, at, is_inside)
    return scaled(size, from_sun)
