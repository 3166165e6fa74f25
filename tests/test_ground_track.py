"""Ground tracks, against astropy's frames and the closed form of geodetic coordinates."""

import pickle

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation
from astropy.time import Time
from support import KM3_S2, KM_S, from_elements, from_vectors

from poliastro_unified import OsculatingPropagator, plotting, unified
from poliastro_unified.host import Body, Earth, Moon, Orbit, Planes, Saturn

EPOCH = Time("2016-12-31 20:00")  # a leap second follows
COAST = OsculatingPropagator([])
LOW = from_elements(0.01, p=7000, angles=(1.7, 1.1, 2.3), epoch=EPOCH)


@pytest.mark.parametrize("sign", [1, -1])
def test_over_the_earth_it_is_astropys(sign):
    arc = COAST.solve(LOW, sign * 2 * u.h).then(unified, sign * 6 * u.h)
    instants = EPOCH + np.linspace(0, 7.9 * sign, 12).reshape(3, 4) * u.h
    r = CartesianRepresentation(arc.rv(instants)[0], xyz_axis=-1)
    place = GCRS(r, obstime=instants).transform_to(ITRS(obstime=instants)).earth_location
    longitude, latitude, altitude = pickle.loads(pickle.dumps(arc)).ground_track(instants)
    assert u.allclose(longitude, place.lon, 0, 1e-6 * u.deg)
    assert u.allclose(latitude, place.lat, 0, 1e-6 * u.deg)
    assert u.allclose(altitude, place.height, 0, 1 * u.mm)
    assert u.allclose(arc.legs[1].ground_track(instants[2, 3]).longitude, longitude[2, 3])


def test_ecliptic_axes_give_the_same_place():
    r, v = (erfa.ecm06(2451545, 0) @ x for x in LOW.rv())
    tilted = Orbit.from_vectors(Earth, r, v, EPOCH, Planes.EARTH_ECLIPTIC)
    tracks = (COAST.solve(x, 1 * u.h).ground_track(1 * u.h) for x in (LOW, tilted))
    assert all(map(u.allclose, *tracks))


def test_the_earth_stands_over_the_middle_of_the_moons_near_side():
    arc = COAST.solve(LOW, 30 * u.day)
    track = arc.ground_track(np.arange(30) * u.day, about=Moon)
    assert 5 < np.abs(track.longitude.value).max() < 9.5  # its librations, and some parallax
    assert 5 < np.abs(track.latitude.value).max() < 8.5
    assert u.allclose(track.altitude, 383e3 * u.km, 0.1)


def test_latitude_and_altitude_are_geodetic_on_a_flat_planet():
    pole = erfa.s2c(*np.radians([40.589, 83.537]))  # the IAU's, at J2000
    orbit = from_elements(0.8, p=1.1e5, angles=(1.5, 1.1, 0.6), body=Saturn)
    arc, times = COAST.solve(orbit, 4 * u.h), np.linspace(0, 4, 50) * u.h
    _, latitude, altitude = (x.value for x in arc.ground_track(times))
    radius, flattening = Saturn.R.to_value(u.km), float(1 - Saturn.R_polar / Saturn.R)
    x, _, z = erfa.gd2gce(radius, flattening, 0, np.radians(latitude), altitude).T
    r = arc.rv(times)[0].value
    assert np.hypot(x, z) == pytest.approx(np.linalg.norm(r, axis=1), rel=1e-13)
    assert z == pytest.approx(r @ pole, abs=1e-2)


def test_a_body_needs_a_rotation_and_a_radius():
    with pytest.raises(ValueError, match="attractor has no known rotation, and a ground track"):
        COAST.solve(from_vectors([1, 0, 0], [0, 1, 0]), 1 * u.s).ground_track(0 * u.s)
    point = Orbit.from_vectors(
        Body(None, 17 * KM3_S2, "Vesta"), [500, 0, 0] * u.km, [0, 0.2, 0] * KM_S
    )
    with pytest.raises(ValueError, match="Vesta has no radius"):
        COAST.solve(point, 1 * u.s).ground_track(0 * u.s)


@pytest.mark.parametrize("hours", [6, -6])
def test_the_plot_runs_to_the_edges_and_never_across_the_map(hours):
    arc = COAST.solve(LOW, hours * u.h)
    longitude, latitude = plotting.plot_ground_track(arc).lines[0].get_data()
    gaps = np.flatnonzero(np.isnan(longitude))
    assert len(gaps) in (3, 4)
    assert (longitude[gaps - 1] * longitude[gaps + 1] == -(180**2)).all()
    assert np.nanmax(np.abs(np.diff(longitude))) < 10
    assert np.nanmax(latitude) == pytest.approx(180 - np.degrees(1.7), abs=0.2)
    assert longitude[-1] == pytest.approx(arc.ground_track(arc.tof).longitude.value)
