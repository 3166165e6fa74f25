"""The pressure of sunlight on a sphere, and the shadows of spheres.

The force is Montenbruck and Gill's 3.75, and the visible share of the Sun their section 3.4.2.
The numbers of a shadow are the attractor's radius, the Sun's, and -1 for the outer edge of the
penumbra or 1 for its inner edge. Those of several shadows are the track of the Sun, its radius
(zero for cylinders) and the edge, and then a track and a radius for each body. Tracks count from
the first, and the attractor has -1.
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
    minimum,
    polynomial,
    scaled,
    sqrt,
    where,
)

_BODY, _SUN, _EDGE = range(3)
_SUN_TRACK, _FIRST_BODY = 0, 3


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
def _visible_share(
    numbers: Rows[Number], from_sun: Vector, from_body: Vector, body: Real, is_inside: bool
) -> Real:
    """Of the Sun's disc, of apparent radius a, behind one of radius b whose centre is c away.

    ``body`` is the sine of b.
    """
    star = number(numbers, _SUN) / sqrt(dot(from_sun, from_sun))
    a, b = _angle(star, _cosine(star)), _angle(body, _cosine(body))
    if is_inside:
        return maximum(1.0 - (b * b) / (a * a), 0.0)
    across = cross(from_body, from_sun)
    c = _angle(sqrt(maximum(dot(across, across), TINY)), dot(from_body, from_sun))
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
        body = number(term.numbers, _BODY) / at.radius
        size = size * _visible_share(term.numbers, from_sun, at.r, body, is_inside)
    return scaled(size, from_sun)


@inlined
def _seen_from(model: Model, first_track: int, track: float, at: Place) -> Vector:
    if track < 0.0:
        return at.r
    return add_scaled(at.r, -1.0, body_at(model, first_track + int(track), at.t))


@inlined
def _clearance(
    model: Model, condition: Condition, at: Place, from_sun: Vector, index: int
) -> tuple[Real, Real]:
    """`outside_cone` or `outside_cylinder` times the body's distance, and the size of its terms.

    The cosines are written as chords, which keep their digits for a small, far body. The distance
    makes a brief passage behind a body show from afar.
    """
    numbers = condition.numbers
    from_body = _seen_from(model, condition.track, number(numbers, index), at)
    distance, sun_distance = sqrt(dot(from_body, from_body)), sqrt(dot(from_sun, from_sun))
    light = from_sun
    if number(numbers, _SUN) == 0.0:
        light = add_scaled(from_sun, -1.0, from_body)
    apart = add_scaled(scaled(1.0 / distance, from_body), -1.0 / sqrt(dot(light, light)), light)
    body = minimum(number(numbers, index + 1) / distance, 1.0)
    star = number(numbers, _SUN) / sun_distance
    along, across = _cosine(body) - _cosine(star), body - number(numbers, _EDGE) * star
    between, touching = dot(apart, apart), fma(along, along, across * across)
    beyond_sun = distance - sun_distance
    clearance = maximum(0.5 * distance * (between - touching), beyond_sun)
    return clearance, (distance + at.radius) * sqrt(between + touching + TINY)


@ConditionModel
def outside_shadows(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    """The least clearance of any body."""
    from_sun = _seen_from(model, condition.track, number(condition.numbers, _SUN_TRACK), at)
    least, size = 0.0 * at.radius, 0.0 * at.radius
    for index in range(_FIRST_BODY, condition.numbers.count, 2):
        clearance, terms = _clearance(model, condition, at, from_sun, index)
        if index == _FIRST_BODY:
            least, size = clearance, terms
        is_less = clearance < least
        least, size = where(is_less, clearance, least), where(is_less, terms, size)
    return least, size


@ForceModel
def shaded_sunlight(model: Model, term: Term, at: Place, first: int) -> Vector:
    """`sunlight` times the share that each body leaves. Each has a cylinder, or both cones."""
    numbers, gate = term.numbers, term.gate
    from_sun = _seen_from(model, term.track, number(numbers, _SUN_TRACK), at)
    d2, has_cones = dot(from_sun, from_sun), number(numbers, _SUN) > 0.0
    size = 1.0 / (at.mass * d2 * sqrt(d2))
    for index in range(_FIRST_BODY, numbers.count, 2):
        if not item(model.conditions, gate).holds:
            if not has_cones:
                return no_force(at)
            from_body = _seen_from(model, term.track, number(numbers, index), at)
            body = number(numbers, index + 1) / sqrt(dot(from_body, from_body))
            is_inside = not item(model.conditions, gate + 1).holds
            size = size * _visible_share(numbers, from_sun, from_body, body, is_inside)
        gate += 2 if has_cones else 1
    return scaled(size, from_sun)
