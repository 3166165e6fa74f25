"""The Schwarzschild term of general relativity (IERS Conventions 2010, equation 10.12):

a = μ / (c² r³) ((4μ/r - v²) r + 4 (r·v) v)
"""

from .._forces import ForceModel, Model, Place, Term
from .._simd import Vector, combine, dot


@ForceModel
def schwarzschild(model: Model, term: Term, at: Place, first: int) -> Vector:
    """For c = 1."""
    size = model.mu / (at.radius * at.radius * at.radius)
    outward = 4.0 * model.mu / at.radius - dot(at.v, at.v)
    return combine(size * outward, at.r, 4.0 * size * dot(at.r, at.v), at.v)
