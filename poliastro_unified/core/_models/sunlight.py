"""The pressure of sunlight on a sphere, and the attractor's shadow.

The force is Montenbruck and Gill's 3.75, and the visible share of the Sun their section 3.4.2.
The numbers of a shadow are the attractor's radius, the Sun's, and -1 for the outer edge of the
penumbra or 1 for its inner edge.
"""

import math

from .._forces import (
    Condition,
    ConditionModel,
    ForceModel,
    Model,
    Number,
    Place,
    Term,
    body_at,
    no_force,
    number,
)
from .._simd import (
    TINY,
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

_BODY, _SUN, _EDGE = range(3)


@inlined
def _cosine(sine: Real) -> Real:
    return sqrt(maximum(fma(-sine, sine, 1.0), TINY))


@ConditionModel
def outside_cylinder(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    numbers, sun = condition.numbers, body_at(model, condition.track, at.t)
    towards = dot(at.r, sun) / (at.radius * sqrt(dot(sun, sun)))
    return towards + _cosine(number(numbers, _BODY) / at.radius), 1.0


@ConditionModel
def outside_cone(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    """The cosine of the angle at which the discs touch, less that of the angle between them."""
    numbers, sun = condition.numbers, body_at(model, condition.track, at.t)
    to_sun = add_scaled(sun, -1.0, at.r)
    per_distance, per_radius = 1.0 / sqrt(dot(to_sun, to_sun)), 1.0 / at.radius
    body, star = number(numbers, _BODY) * per_radius, number(numbers, _SUN) * per_distance
    touching = fma(_cosine(body), _cosine(star), number(numbers, _EDGE) * body * star)
    return fma(dot(at.r, to_sun), per_radius * per_distance, touching), 1.0


@ConditionModel
def host_shadow(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    """The function of the hosts' UmbraEvent and PenumbraEvent, up to a positive factor."""
    numbers, sun = condition.numbers, body_at(model, condition.track, at.t)
    per_distance, edge = 1.0 / sqrt(dot(sun, sun)), number(numbers, _EDGE)
    body = number(numbers, _BODY) / at.radius
    cosine = dot(at.r, sun) * per_distance / at.radius
    spread = (number(numbers, _SUN) - edge * number(numbers, _BODY)) * per_distance
    sine = spread * polynomial(_SINE, spread * spread)
    return fma(body, body, fma(cosine, cosine, -1.0)) + 2.0 * edge * body * cosine * sine, 1.0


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
    c = _angle(sqrt(maximum(dot(across, across), TINY)), dot(at.r, from_sun))
    x = fma(c - b, c + b, a * a) / (2.0 * c)
    y = sqrt(maximum((a - x) * (a + x), TINY))
    hidden = a * a * _angle(y, x) + b * b * _angle(y, c - x) - c * y
    return 1.0 - hidden / (math.pi * a * a)


@ForceModel
def sunlight(model: Model, term: Term, at: Place, first: int) -> Vector:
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
