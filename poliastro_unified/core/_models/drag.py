"""Drag in air that turns with the body: a = -ρ |w| w (cd A / 2) / m, with w = v - ω × r.

That is Montenbruck and Gill's 3.97 and 3.98.

The air is layers in which log ρ is a polynomial. Leaving a layer is a switch, so the kinks and
jumps of a table cost no accuracy. The numbers are those of an ellipsoid, the air's rate of turning,
and then the layers from the bottom up.
"""

import numpy as np

from .._checks import Floats
from .._forces import (
    Condition,
    ConditionModel,
    ForceModel,
    Model,
    Number,
    Place,
    Term,
    answer_of,
    number,
    numbers_as_vector,
)
from .._simd import (
    TINY,
    Real,
    Rows,
    Vector,
    add_scaled,
    cross,
    dot,
    exp,
    fma,
    inlined,
    item,
    lane,
    maximum,
    minimum,
    plain,
    scaled,
    sqrt,
)
from .ellipsoid import ELLIPSOID_SIZE, EQUATOR, altitude_of, geodetic, pole_at

LAYER_DEGREE = 7
_RATE, _LAYERS = ELLIPSOID_SIZE, ELLIPSOID_SIZE + 1
_FLOOR, _MIDDLE, _PER_HALF, _POWERS = range(4)
_LAYER_SIZE = _POWERS + LAYER_DEGREE + 1
_OVERLAP = 1e-12  # so that an orbit along a boundary stays in one layer
_GREATEST_LOG = 200.0  # of the density, so that a trial state deep underground does not overflow
_TRUSTED = 1.3  # half-depths from its middle to which a layer's curvature is continued


def drag_numbers(ellipsoid: Floats, rate: float, layers: Floats) -> Floats:
    """A row of ``layers`` is the altitudes of its floor and middle, 1 / half its depth, and the
    polynomial in half-depths from the middle."""
    lifted = layers.copy()
    lifted[:, :_PER_HALF] += ellipsoid[EQUATOR]
    return np.concatenate([ellipsoid, [rate], lifted.reshape(-1)])


@inlined
def _of_layer(numbers: Rows[Number], layer: int, which: int) -> float:
    return number(numbers, _LAYERS + layer * _LAYER_SIZE + which)


@inlined
def _layer_count(numbers: Rows[Number]) -> int:
    return (numbers.count - _LAYERS) // _LAYER_SIZE


@inlined
def _layer_at(numbers: Rows[Number], radius: float) -> int:
    low, high = 0, _layer_count(numbers)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if _of_layer(numbers, middle, _FLOOR) <= radius else (low, middle)
        )
    return low


@inlined
def _within(condition: Condition, radius: Real) -> tuple[Real, Real]:
    numbers = condition.numbers
    if condition.layer < 0:
        condition.layer = _layer_at(numbers, lane(plain(radius), 0))
    layer = condition.layer
    floor = _of_layer(numbers, layer, _FLOOR) if layer else 0.0
    is_top = layer + 1 == _layer_count(numbers)
    per_ceiling = 0.0 if is_top else 1.0 / _of_layer(numbers, layer + 1, _FLOOR)
    return (1.0 + _OVERLAP - floor / radius) * (1.0 + _OVERLAP - radius * per_ceiling), 0.0


@ConditionModel
def within_layer(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    return _within(condition, at.radius)


@ConditionModel
def within_flattened_layer(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    return _within(
        condition, number(condition.numbers, EQUATOR) + altitude_of(model, condition, at)
    )


@inlined
def _density(model: Model, term: Term, radius: Real) -> Real:
    numbers = term.numbers
    layer = item(model.conditions, term.gate).layer if term.gate >= 0 else 0
    x = (radius - _of_layer(numbers, layer, _MIDDLE)) * _of_layer(numbers, layer, _PER_HALF)
    near, bend = minimum(maximum(x, -_TRUSTED), _TRUSTED), 0.0 * x
    for power in range(LAYER_DEGREE, 1, -1):
        bend = fma(bend, near, _of_layer(numbers, layer, _POWERS + power))
    line = fma(x, _of_layer(numbers, layer, _POWERS + 1), _of_layer(numbers, layer, _POWERS))
    return exp(minimum(fma(bend, near * near, line), _GREATEST_LOG))


@inlined
def drag_about(term: Term, at: Place, pole: Vector, density: Real) -> Vector:
    """For cd A / 2 = 1."""
    wind = add_scaled(at.v, -number(term.numbers, _RATE), cross(pole, at.r))
    return scaled(-density * sqrt(maximum(dot(wind, wind), TINY)) / at.mass, wind)


@ForceModel
def drag(model: Model, term: Term, at: Place, first: int) -> Vector:
    if term.slot >= 0:
        density = answer_of(model, term, at, first)[0]
    else:
        density = _density(model, term, at.radius)
    return drag_about(term, at, numbers_as_vector(term.numbers, 0), density)


@ForceModel
def flattened_drag(model: Model, term: Term, at: Place, first: int) -> Vector:
    pole = pole_at(model, term.numbers, term.track, at.t)
    if term.slot >= 0:
        density = answer_of(model, term, at, first)[0]
    else:
        altitude, _ = geodetic(term.numbers, at.radius, dot(pole, at.r))
        density = _density(model, term, number(term.numbers, EQUATOR) + altitude)
    return drag_about(term, at, pole, density)
