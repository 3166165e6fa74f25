"""The Earth's solid tides, against Orekit and the IERS's permanent tide."""

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from support import KM3_S2, KM_S, distance

from poliastro_unified import OsculatingPropagator
from poliastro_unified.forces import Gravity, GravityField
from poliastro_unified.host import Earth, Orbit, Planes

EPOCH = Time("2024-03-01", scale="tt")
STATE = np.array(
    [[-1788.389452, 3988.243222, 5305.044097], [-6.276348376, -4.18925904, 1.041143743]]
)
OREKIT = [-8.413455973045298e-12, 1.1876849251426116e-10, 8.199121584064061e-11]  # km/s², by 13.1


def orbit_of(state, plane=Planes.EARTH_EQUATOR):
    return Orbit.from_vectors(Earth, state[0] * u.km, state[1] * KM_S, EPOCH, plane)


def field_of(c20, tide_system):
    c = np.zeros((3, 3))
    c[0, 0], c[2, 0] = 1, c20
    return GravityField(398600.4415 * KM3_S2, 6378.1363 * u.km, c, 0 * c, tide_system=tide_system)


def end_of(force, orbit, tof):
    final = OsculatingPropagator(force, rtol=1e-12).solve(orbit, tof).final
    return np.array([final.r.value, final.v.value])


@pytest.mark.parametrize(
    ("plane", "axes"),
    [(Planes.EARTH_EQUATOR, np.eye(3)), (Planes.EARTH_ECLIPTIC, erfa.ecm06(2451545, 0))],
)
def test_the_acceleration_is_orekits(plane, axes):
    orbit, field = orbit_of(STATE @ axes.T, plane), field_of(0, "tide_free")
    ahead, behind = (
        end_of(Gravity(2, field=field, tides=True), orbit, t)[1]
        - end_of(Gravity(2, field=field), orbit, t)[1]
        for t in [1, -1] * u.s
    )
    assert distance((ahead - behind) / 2 @ axes, OREKIT) < 1e-4


# What each system adds to C20 (IERS Conventions 2010, 6.2.2): the deformation, and then its cause
@pytest.mark.parametrize(
    ("system", "more"), [("zero_tide", -4.2007e-9), ("mean_tide", -4.2007e-9 - 1.39141e-8)]
)
def test_a_field_flies_alike_in_every_tide_system(system, more):
    free, same, other = (
        end_of(
            Gravity(2, field=field_of(-4.84e-4 + c, name), tides=True), orbit_of(STATE), 6 * u.h
        )[0]
        for c, name in [(0, "tide_free"), (more, system), (0, system)]
    )
    assert distance(same, free) < 1e-4 * distance(other, free)
