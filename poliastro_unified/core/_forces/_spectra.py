"""How many degrees of a series of spherical harmonics matter, and so its shortest wavelength."""

import math

from .._simd import inlined
from ._model import Model, Term, number


@inlined
def degree_at(model: Model, term: Term, radius: float) -> int:
    """The highest that is not negligible at this distance.

    Number n of the spectrum is the logarithm of the greatest acceleration of any degree from n on,
    over gravity, at the term's ``radius``.
    """
    fall, least = max(math.log(radius / term.radius), 0.0), math.log(model.negligible)
    low, high = 0, term.spectrum.count
    while high - low > 1:
        middle = (low + high) // 2
        matters = number(term.spectrum, middle) - middle * fall > least
        low, high = (middle, high) if matters else (low, middle)
    return low
