"""exp, arctan and the sine without libm, so that they run on lanes and on dual numbers."""

import math

from ._arithmetic import fma, maximum, minimum, polynomial, rint, rough_exp2, sqrt, where
from ._compile import inlined
from ._types import Real

ARCTAN = tuple((-1) ** j / (2 * j + 1) for j in range(12))
"""The series of arctan(x) / x in x²."""
LN2 = math.log(2)
_LN2_REST = 2.3190468138462996e-17
_EXP = tuple(1 / math.factorial(j) for j in range(14))
_PI_REST = 1.2246467991473532e-16
# Taylor's series, which reach the last digit at a quarter turn
_SINE = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(11))
_COSINE = tuple((-1) ** j / math.factorial(2 * j) for j in range(12))


@inlined
def half_exp(x: Real, x_rest: Real) -> Real:
    """exp(x + x_rest) / 2 for x > -660; infinite where that overflows."""
    twos = rint(minimum(x, 720.0) * (1 / LN2))
    reduced = fma(twos, -_LN2_REST, fma(twos, -LN2, x)) + x_rest
    return polynomial(_EXP, reduced) * 2.0**63 * rough_exp2(twos - 64.0)


@inlined
def exp(x: Real) -> Real:
    """It stops falling at 1e-130, so that its products do not become slow subnormal numbers."""
    return 2.0 * half_exp(maximum(x, -300.0), 0.0)


@inlined
def angle(y: Real, x: Real) -> Real:
    """arctan2(y, x) for y >= 0."""
    steep = y > abs(x)
    ratio = minimum(y, abs(x)) / maximum(y, abs(x))
    for _ in range(2):  # each halves the angle
        ratio = ratio / (1.0 + sqrt(fma(ratio, ratio, 1.0)))
    acute = 4.0 * ratio * polynomial(ARCTAN, ratio * ratio)
    acute = where(steep, math.pi / 2 - acute, acute)
    return where(x < 0.0, math.pi - acute, acute)


@inlined
def cosine_and_sine(turn: Real) -> tuple[Real, Real]:
    halves = rint(turn * (1 / math.pi))
    x = fma(halves, -_PI_REST, fma(halves, -math.pi, turn))
    sign = fma(-2.0, abs(fma(-2.0, rint(0.5 * halves), halves)), 1.0)
    return sign * polynomial(_COSINE, x * x), sign * x * polynomial(_SINE, x * x)
