"""Conditions on the osculating orbit. Each has one number, the threshold, or none."""

from .._forces import Condition, ConditionModel, Model, Place, number
from .._simd import TINY, Real, cross, dot, fma, inlined, maximum, sqrt, where

_CIRCLE = 1e-13  # an eccentricity that is rounding alone


@inlined
def _eccentricity_parts(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    """e cos ν and e."""
    mu = condition.mu if condition.centre >= 0 else model.mu
    h, sigma = cross(at.r, at.v), dot(at.r, at.v)
    p_over_r = dot(h, h) / (mu * at.radius)
    along, across2 = p_over_r - 1.0, p_over_r * sigma * sigma / (mu * at.radius)
    return along, sqrt(maximum(fma(along, along, across2), TINY))


@ConditionModel
def above_radius(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    return at.radius - number(condition.numbers, 0), 2.0 * at.radius


@ConditionModel
def above_c3(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    return -at.b - number(condition.numbers, 0), 0.25 * dot(at.v, at.v)


@ConditionModel
def above_eccentricity(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    _, ecc = _eccentricity_parts(model, condition, at)
    return ecc - number(condition.numbers, 0), 1.0 + ecc


@ConditionModel
def north(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    return at.r[2], at.radius


@ConditionModel
def outward(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    return dot(at.r, at.v), at.radius * sqrt(dot(at.v, at.v))


@ConditionModel
def near_periapsis(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    """The threshold is the cosine of the true anomaly."""
    along, ecc = _eccentricity_parts(model, condition, at)
    return where(ecc < _CIRCLE, 1.0, along / ecc) - number(condition.numbers, 0), 1.0
