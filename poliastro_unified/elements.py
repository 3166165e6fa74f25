"""Osculating elements, as the numerical and the analytical low-thrust solutions return them."""

from dataclasses import dataclass

from astropy import units as u

__all__ = ["Elements"]


@dataclass(frozen=True, eq=False)
class Elements:
    """Osculating or mean elements, shaped like the times or the ξ asked for.

    An equatorial orbit has ``raan`` = 0 and a circle ``argp`` = 0. The angular momentum ``h_vec``
    and the eccentricity vector ``e_vec``, shaped (..., 3), are defined on every orbit. The
    semi-major axis ``a`` is negative on a hyperbola and infinite on a parabola. The true anomaly
    ``nu`` lies between -π and π.
    """

    p: u.Quantity
    ecc: u.Quantity
    inc: u.Quantity
    raan: u.Quantity
    argp: u.Quantity
    h_vec: u.Quantity
    e_vec: u.Quantity
    a: u.Quantity = None
    nu: u.Quantity = None
