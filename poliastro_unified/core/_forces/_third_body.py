"""The tide of another body at s: its pull on the spacecraft less its pull on the attractor.

Far away those two cancel. Battin's form does not: with q = r·(r - 2s)/s² and d = |r - s|,

    a = -μ (r + f s) / d³        f = (d/s)³ - 1 = q (3 + 3q + q²) / (1 + (d/s)³)
"""

from .._simd import Vector, add_scaled, dot, fma, inlined, scaled, sqrt
from ._model import Model, Term
from ._places import Place
from ._sky import body_at


@inlined
def third_body_acceleration(model: Model, term: Term, at: Place) -> Vector:
    """For μ = 1."""
    body = body_at(model, term.track, at.t)
    apart = add_scaled(at.r, -1.0, body)
    d2, per_s2 = dot(apart, apart), 1.0 / dot(body, body)
    q, ratio2 = dot(at.r, add_scaled(apart, -1.0, body)) * per_s2, d2 * per_s2
    f = q * fma(q + 3.0, q, 3.0) / fma(ratio2, sqrt(ratio2), 1.0)
    return scaled(-1.0 / (d2 * sqrt(d2)), add_scaled(at.r, f, body))
