"""Forces that a user's function gives, whole or as a direction."""

from .._forces import ForceModel, Model, Place, Term, answer_of
from .._simd import Vector, dot, largest_component, plain, scaled, sqrt


@ForceModel
def given(model: Model, term: Term, at: Place, first: int) -> Vector:
    return answer_of(model, term, at, first)


@ForceModel
def steered(model: Model, term: Term, at: Place, first: int) -> Vector:
    """Newton's second law, for a unit force. NaN where the direction is zero."""
    direction = answer_of(model, term, at, first)
    unit = scaled(1.0 / plain(largest_component(direction)), direction)
    return scaled(1.0 / (at.mass * sqrt(dot(unit, unit))), unit)
