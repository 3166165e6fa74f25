"""The tide of another body at s: its pull on the spacecraft less its pull on the attractor.

Far away those two cancel (Montenbruck and Gill, 3.37). Battin's form does not:
with q = r·(r - 2s)/s² and d = |r - s|,

    a = -μ (r + f s) / d³        f = (d/s)³ - 1 = q (3 + 3q + q²) / (1 + (d/s)³)
"""

from .._forces import ForceModel, Model, Place, Term, body_at, number
from .._simd import Vector, add_scaled, any_lane, dot, fma, scaled, sqrt


@ForceModel
def third_body(model: Model, term: Term, at: Place, first: int) -> Vector:
    """For μ = 1. Its one number is the square of the distance within which it is alert."""
    body = body_at(model, term.track, at.t)
    apart = add_scaled(at.r, -1.0, body)
    d2, per_s2 = dot(apart, apart), 1.0 / dot(body, body)
    if any_lane(d2 < number(term.numbers, 0)):
        term.is_alert = True
    q, ratio2 = dot(at.r, add_scaled(apart, -1.0, body)) * per_s2, d2 * per_s2
    f = q * fma(q + 3.0, q, 3.0) / fma(ratio2, sqrt(ratio2), 1.0)
    return scaled(-1.0 / (d2 * sqrt(d2)), add_scaled(at.r, f, body))
