"""The condition that moves a paced law on: the true longitude is short of the end of its step.

Its numbers are the three axes that the longitude is taken in, and then three for each step.
"""

import numpy as np

from .._checks import Floats
from .._forces import Condition, ConditionModel, Model, Place, numbers_as_vector
from .._simd import Real, cross, dot, sqrt

_STEPS = 9


def pace_numbers(axes: Floats, ends: Floats) -> Floats:
    """``ends`` are less than half a turn apart. One more step follows them, which never ends."""
    steps = np.column_stack([np.sin(ends), -np.cos(ends), np.zeros(len(ends))])
    return np.concatenate([axes.reshape(-1), steps.reshape(-1), [0.0, 0.0, 1.0]])


@ConditionModel
def within_step(model: Model, condition: Condition, at: Place) -> tuple[Real, Real]:
    """r sin(end - L), from the least rotation that lays the orbit's plane in that of the axes."""
    numbers, h = condition.numbers, cross(at.r, at.v)
    x, y, z = (
        numbers_as_vector(numbers, 0),
        numbers_as_vector(numbers, 3),
        numbers_as_vector(numbers, 6),
    )
    lift = dot(at.r, z) / (sqrt(dot(h, h)) + dot(h, z))
    place = dot(at.r, x) - lift * dot(h, x), dot(at.r, y) - lift * dot(h, y), at.radius
    return dot(place, numbers_as_vector(numbers, _STEPS + 3 * condition.layer)), at.radius
