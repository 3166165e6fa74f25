"""The paper's analytical solution: the first approximation in closed form."""

import math
from typing import Any

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from ._hosts import Orbit
from ._units import finite_in_units
from .conic import Conic
from .core._accelerations import INERTIAL, RADIAL
from .core._checks import check_in_range
from .core._first_order import inertial_changes, rtn_changes
from .elements import Elements
from .thrust import RTN, Inertial

__all__ = ["first_approximation"]


def _xi_of_switch(conic: Conic, t: float) -> float:
    return t if math.isinf(t) else float(conic.xi((conic._epoch_time + t) * u.s))


def first_approximation(orbit: Orbit, law: RTN | Inertial | list[Any], xi: ArrayLike) -> Elements:
    """The osculating elements to first order in the thrust, as closed-form functions of ξ.

    One expression serves circle, ellipse, parabola and hyperbola. Its error grows as the square of
    the change that the thrust has made, so it is useful while that change is small.

    Parameters
    ----------
    orbit : Orbit
        Where the changes are zero.
    law : thrust.RTN, thrust.Inertial, or a list of these
        ``start`` and ``stop`` are obeyed.
    xi : array_like
        Counted on ``Conic.from_orbit(orbit)``, so from periapsis; the orbit itself is at
        ``conic.xi(orbit.epoch)``.
    """
    laws = law if isinstance(law, list | tuple) else [law]
    for item in laws:
        if not isinstance(item, RTN | Inertial):
            raise TypeError(
                f"law must be thrust.RTN or thrust.Inertial, which have a closed form, "
                f"got {item!r}; OsculatingPropagator takes any force"
            )
    conic, anomaly = Conic.from_orbit(orbit), finite_in_units("xi", xi, u.one)
    k, p, ecc, beta2 = conic._setting.k, float(conic._p), float(conic._ecc), float(conic._beta2)
    axes = np.array([*conic._axes, np.cross(*conic._axes)])

    h_and_e = np.tile([0, 0, 1, ecc, 0, 0.0], (*anomaly.shape, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        for item in laws:
            a = item._coefficients * p * p / k
            changes, a = (
                (rtn_changes, a[RADIAL:INERTIAL])
                if isinstance(item, RTN)
                else (inertial_changes, axes @ a[INERTIAL:])
            )
            start, stop = [_xi_of_switch(conic, t) for t in item._window(orbit.epoch)]
            end, begin = (
                changes(ecc, beta2, np.clip(x, start, stop), a) for x in (anomaly, conic._epoch_xi)
            )
            h_and_e += end - begin
        check_in_range("the first approximation", h_and_e**2, (-1,))
    return Elements._from_vectors(
        k, math.sqrt(k * p) * h_and_e[..., :3] @ axes, h_and_e[..., 3:] @ axes
    )
