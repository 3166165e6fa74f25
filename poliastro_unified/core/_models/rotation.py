"""The axes of a turning body, from the three tracks of an Orientation."""

import math

from .._forces import Model, body_at
from .._simd import Real, Vector, add_scaled, combine, cross, fma, inlined, polynomial, rint

_PI_REST = 1.2246467991473532e-16
# Taylor's series, which reach the last digit at a quarter turn
_SINE = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(11))
_COSINE = tuple((-1) ** j / math.factorial(2 * j) for j in range(12))


@inlined
def _cosine_and_sine(angle: Real) -> tuple[Real, Real]:
    halves = rint(angle * (1 / math.pi))
    x = fma(halves, -_PI_REST, fma(halves, -math.pi, angle))
    sign = fma(-2.0, abs(fma(-2.0, rint(0.5 * halves), halves)), 1.0)
    return sign * polynomial(_COSINE, x * x), sign * x * polynomial(_SINE, x * x)


@inlined
def body_axes(model: Model, track: int, t: Real) -> tuple[Vector, Vector, Vector]:
    """In the orbit's axes. Polar motion is to first order, which leaves 1e-12 rad."""
    pole, origin = body_at(model, track, t), body_at(model, track + 1, t)
    angle, x_pole, y_pole = body_at(model, track + 2, t)
    (cosine, sine), east = _cosine_and_sine(angle), cross(pole, origin)
    x, y = combine(cosine, origin, sine, east), combine(-sine, origin, cosine, east)
    z = add_scaled(add_scaled(pole, -x_pole, x), y_pole, y)
    return add_scaled(x, x_pole, pole), add_scaled(y, -y_pole, pole), z
