"""Osculating elements, as the numerical and the analytical low-thrust solutions return them."""

from dataclasses import dataclass

import numpy as np
from astropy import units as u

from ._units import KM2_S
from .core._checks import Floats
from .core._elements import orientation

__all__ = ["Elements"]


@dataclass(frozen=True, eq=False)
class Elements:
    """Osculating elements, shaped like the times or the ξ asked for.

    An equatorial orbit has ``raan`` = 0 and a circle ``argp`` = 0. The angular momentum ``h_vec``
    and the eccentricity vector ``e_vec``, shaped (..., 3), are defined on every orbit.
    """

    p: u.Quantity
    ecc: u.Quantity
    inc: u.Quantity
    raan: u.Quantity
    argp: u.Quantity
    h_vec: u.Quantity
    e_vec: u.Quantity

    @classmethod
    def _from_vectors(cls, k: float, h_vec: Floats, e_vec: Floats) -> "Elements":
        p, ecc = (h_vec * h_vec).sum(axis=-1) / k, np.linalg.norm(e_vec, axis=-1)
        inc, raan, argp = (angle * u.rad for angle in orientation(h_vec, e_vec))
        return cls(p * u.km, ecc * u.one, inc, raan, argp, h_vec * KM2_S, e_vec * u.one)
