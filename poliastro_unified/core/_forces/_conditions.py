"""The conditions that switch forces and mark events. Each is positive where it holds."""

from .._checks import Floats
from .._simd import (
    BLOCK,
    WIDTH,
    Real,
    compiled,
    cross,
    dot,
    fma,
    inlined,
    item,
    load,
    maximum,
    plain,
    sqrt,
    store,
    where,
)
from ._calls import call
from ._drag import within_layer
from ._model import ANSWER, Condition, Model, number
from ._places import Place, load_place
from ._sky import body_at
from ._sunlight import host_shadow, outside_cone, outside_cylinder

(
    ABOVE_RADIUS,
    ABOVE_C3,
    ABOVE_ECCENTRICITY,
    NORTH,
    OUTWARD,
    NEAR_PERIAPSIS,
    OUTSIDE_CYLINDER,
    OUTSIDE_CONE,
    HOST_SHADOW,
    WITHIN_LAYER,
    ASKED,
) = range(11)

_ROUNDING = 2.0**-48
_CIRCLE = 1e-13  # an eccentricity that is rounding alone


@inlined
def _eccentricity_parts(mu: float, at: Place) -> tuple[Real, Real]:
    """e cos ν and e."""
    h, sigma = cross(at.r, at.v), dot(at.r, at.v)
    p_over_r = dot(h, h) / (mu * at.radius)
    along, across2 = p_over_r - 1.0, p_over_r * sigma * sigma / (mu * at.radius)
    return along, sqrt(maximum(fma(along, along, across2), 1e-280))


@inlined
def _value_and_size(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    """The size is that of the terms whose rounding hides a smaller value."""
    kind, numbers, one = condition.kind, condition.numbers, fma(0.0, at.mass, 1.0)
    if kind == ABOVE_RADIUS:
        return at.radius - number(numbers, 0), 2.0 * at.radius
    if kind == ABOVE_C3:
        return -at.b - number(numbers, 0), 0.25 * dot(at.v, at.v)
    if kind == NORTH:
        return at.r[2], at.radius
    if kind == OUTWARD:
        return dot(at.r, at.v), at.radius * sqrt(dot(at.v, at.v))
    if kind == WITHIN_LAYER:
        return within_layer(numbers, condition.layer, at.radius), 0.0 * one
    if kind <= NEAR_PERIAPSIS:
        along, ecc = _eccentricity_parts(model.mu, at)
        if kind == ABOVE_ECCENTRICITY:
            return ecc - number(numbers, 0), one + ecc
        return where(ecc < _CIRCLE, one, along / ecc) - number(numbers, 0), one
    sun = body_at(model, condition.track, at.t)
    if kind == OUTSIDE_CYLINDER:
        return outside_cylinder(numbers, sun, at), one
    if kind == OUTSIDE_CONE:
        return outside_cone(numbers, sun, at), one
    return host_shadow(numbers, sun, at), one


@inlined
def condition_value(model: Model, condition: Condition, at: Place) -> Real:
    """Of a built-in condition; exactly zero where its sign would be noise."""
    value, size = _value_and_size(model, condition, at)
    return condition.sign * (value - where(abs(value) <= _ROUNDING * size, plain(value), 0.0))


@compiled
def fill_condition(
    model: Model, condition: Condition, places: Floats, count: int, values: Floats
) -> None:
    """The values at the first ``count`` places."""
    if condition.kind == ASKED:
        slot = item(model.slots, condition.slot)
        call(model, slot, places, (1 << count) - 1)
        store(values, 0, condition.sign * load(slot.desk, ANSWER * WIDTH))
        return
    for first in range(0, count, BLOCK):
        store(values, first, condition_value(model, condition, load_place(places, first)))
