"""Warnings for arcs that come too near a third body."""

import warnings
from importlib.resources import files

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric_posvel, solar_system_ephemeris
from astropy.time import Time
from support import KM_S

from poliastro_unified import OsculatingPropagator, forces
from poliastro_unified.host import Earth, Mars, Moon, Orbit, Sun, Venus

EPOCH = Time("2027-03-01", scale="tdb")


def beside(body, centre, r, v):
    (r1, v1), (r0, v0) = (get_body_barycentric_posvel(x.name, EPOCH) for x in (body, centre))
    return Orbit.from_vectors(centre, (r1 - r0).xyz + r * u.km, (v1 - v0).xyz + v * KM_S, EPOCH)


def warnings_of(fly):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        fly()
    return [str(warning.message) for warning in said]


@pytest.mark.parametrize(("body", "centre"), [(Moon, Earth), (Earth, Moon)])
@pytest.mark.parametrize(("height", "sign"), [(0.999, 1), (0.5, -1), (1.001, 1)])
def test_an_arc_through_a_third_body_warns_and_one_that_grazes_it_does_not(
    body, centre, height, sign
):
    method = OsculatingPropagator(forces.ThirdBody(body))
    closest = beside(body, centre, [height * body.R.to_value(u.km), 0, 0], [0, 20, 0])
    ends = []
    there = warnings_of(lambda: ends.append(method.solve(closest, -sign * 5 * u.h).final))
    start, tof = ends[0], sign * 10 * u.h
    for said in (
        there,
        warnings_of(lambda: method.solve(start, tof)),
        warnings_of(lambda: start.propagate(tof, method=method)),
        warnings_of(lambda: method.ensemble(start, [tof], np.tile(start.r, (3, 1)), start.v)),
    ):
        assert [f"inside {body.name}" in text for text in said] == [True] * (height < 1)


@pytest.mark.parametrize("planet", [Mars, Venus])
def test_a_flyby_of_a_built_in_planet_warns_and_one_of_a_kernels_does_not(planet):
    def fly(aside):
        orbit = beside(planet, Sun, [-2e6, aside, 0], [5, 0, 0])
        return warnings_of(lambda: method.solve(orbit, 10 * u.day))

    method = OsculatingPropagator(forces.ThirdBody(planet))
    (said,) = fly(1e5)
    assert f"sphere of influence of {planet.name}" in said
    assert not fly(1e6)
    with solar_system_ephemeris.set(str(files("skyfield_data") / "data" / "de421.bsp")):
        assert not fly(1e5)
