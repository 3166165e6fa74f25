"""An orbit's conic as plain numbers, and osculating elements with their units."""

import math
from typing import NamedTuple

import numpy as np
from astropy import units as u

from ..core._checks import Floats, Numbers
from ..core._kepler import (
    beta_squared,
    conic_vectors,
    geometry_of,
    orientation,
    perifocal_axes,
    time_at,
    xi_from_true_anomaly,
)
from ._protocols import State
from ._states import Setting, classical_elements, initial_of
from ._units import KM2_S


class OrbitConic(NamedTuple):
    k: float
    p: float
    ecc: float
    inc: float
    raan: float
    argp: float
    beta2: float
    xi: float  # of the orbit itself

    @property
    def time_unit(self) -> float:
        return self.p * math.sqrt(self.p / self.k)

    @property
    def since_periapsis(self) -> float:
        return self.time_unit * float(time_at(self.ecc, self.beta2, self.xi))


def conic_of(state: State) -> OrbitConic:
    k = Setting.of(state).k
    if given := classical_elements(state):
        p, ecc, inc, raan, argp, nu = given
        if ecc < 0:
            ecc, argp, nu = -ecc, (argp + math.pi) % math.tau, nu - math.pi
        beta2 = float(beta_squared(ecc))
        xi = float(xi_from_true_anomaly(ecc, beta2, math.remainder(nu, math.tau)))
        return OrbitConic(k, p, ecc, inc, raan, argp, beta2, xi)
    start = initial_of(state)
    geometry = geometry_of(np.asarray(k), start.r, start.v, "orbit")
    return OrbitConic(k, *(float(x) for x in geometry[:7]))


def element_fields(
    k: float, h_vec: Floats, e_vec: Floats, r: Floats, b: Numbers | None = None
) -> tuple[u.Quantity, ...]:
    """The fields of `Elements`. ``b`` is 2k/r - v², where that is known better than from e."""
    p, ecc = (h_vec * h_vec).sum(axis=-1) / k, np.linalg.norm(e_vec, axis=-1)
    inc, raan, argp = orientation(h_vec, e_vec)
    x_axis, y_axis = perifocal_axes(inc, raan, argp)
    nu = np.arctan2((r * y_axis).sum(axis=-1), (r * x_axis).sum(axis=-1))
    with np.errstate(divide="ignore"):
        a = p / beta_squared(ecc) if b is None else np.divide(k, b)
    angles = inc * u.rad, raan * u.rad, argp * u.rad
    return p * u.km, ecc * u.one, *angles, h_vec * KM2_S, e_vec * u.one, a * u.km, nu * u.rad


def osculating_fields(k: float, r: Floats, v: Floats) -> tuple[u.Quantity, ...]:
    b = 2 * k / np.linalg.norm(r, axis=-1) - (v * v).sum(axis=-1)
    return element_fields(k, *conic_vectors(k, r, v), r, b)
