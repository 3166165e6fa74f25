"""The axes of a turning body, from the three tracks of an Orientation."""

from .._forces import Model, body_at
from .._simd import Real, Vector, add_scaled, combine, cosine_and_sine, cross, inlined


@inlined
def body_axes(model: Model, track: int, t: Real) -> tuple[Vector, Vector, Vector]:
    """In the orbit's axes. Polar motion is to first order, which leaves 1e-12 rad."""
    pole, origin = body_at(model, track, t), body_at(model, track + 1, t)
    angle, x_pole, y_pole = body_at(model, track + 2, t)
    (cosine, sine), east = cosine_and_sine(angle), cross(pole, origin)
    x, y = combine(cosine, origin, sine, east), combine(-sine, origin, cosine, east)
    z = add_scaled(add_scaled(pole, -x_pole, x), y_pole, y)
    return add_scaled(x, x_pole, pole), add_scaled(y, -y_pole, pole), z
