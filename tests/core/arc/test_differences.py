"""The matrix under an opaque function, against that of the same force on dual numbers."""

import numpy as np
import pytest
from astropy import units as u
from numba import njit

from poliastro_unified import OsculatingPropagator, forces
from poliastro_unified.host import Earth, Orbit

J2, R = Earth.J2.value, Earth.R.to_value(u.km)


@njit
def oblate(t, x, k):
    r2 = x[0] ** 2 + x[1] ** 2 + x[2] ** 2
    size, tilt = 1.5 * J2 * k * R * R / r2**2.5, 5 * x[2] ** 2 / r2
    return size * x[0] * (tilt - 1), size * x[1] * (tilt - 1), size * x[2] * (tilt - 3)


@pytest.mark.parametrize(("inc", "days"), [(51, 100), (0, 10), (90, -10)])
def test_differences_stay_good_over_many_revolutions(inc, days):
    orbit, tof = Orbit.circular(Earth, 500 * u.km, inc * u.deg, arglat=10 * u.deg), days * u.day
    got, exact = (
        OsculatingPropagator(force, rtol=1e-12).solve(orbit, tof, sensitivities=True).stm(tof)
        for force in (oblate, forces.Zonal())
    )
    sizes = np.repeat([7000, 7.6], 3)
    weight = sizes / sizes[:, None]
    assert np.linalg.norm((got - exact) * weight) < 2e-9 * np.linalg.norm(exact * weight)
