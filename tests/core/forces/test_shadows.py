"""The shadows of other bodies, against plain geometry on astropy's positions."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.constants import L_sun, R_sun, c
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

from poliastro_unified import OsculatingPropagator, events, forces
from poliastro_unified.host import Body, Earth, Ephem, Jupiter, Moon, Orbit, Planes, Sun

KM_S, SUN = u.km / u.s, R_sun.to_value(u.km)
LUNAR_ECLIPSE = Time("2029-06-26 01:00", scale="tdb")
SOLAR_ECLIPSE = Time("2027-08-02 04:00", scale="tdb")
LUNAR = Orbit.from_vectors(Moon, [1837, 0, 0] * u.km, [0, 1.2, 1.11] * KM_S, LUNAR_ECLIPSE)


def placed(body, orbit, t):
    knots = np.linspace(t[0], t[-1], 40)
    r, origin = (
        get_body_barycentric(x.name, orbit.epoch + knots * u.s) for x in (body, orbit.attractor)
    )
    return CubicSpline(knots, (r - origin).xyz.to_value(u.km).T)(t)


def length(r):
    return np.linalg.norm(r, axis=-1)


def discs(to_sun, to_body, body):
    apart = np.arctan2(length(np.cross(to_sun, to_body)), (to_sun * to_body).sum(1))
    return (
        np.arcsin(SUN / length(to_sun)),
        np.arcsin(body.R.to_value(u.km) / length(to_body)),
        apart,
    )


def scanned(orbit, arc, shadow, by):
    """The crossings to half a second."""
    t = np.arange(0, arc.tof.value, 1.0)
    r, is_lit = arc.rv(t * u.s)[0].value, True
    to_sun = placed(Sun, orbit, t) - r
    for body in by:
        to_body = placed(body, orbit, t) - r
        a, b, apart = discs(to_sun - to_body * (shadow == "cylinder"), to_body, body)
        is_lit &= apart > {"penumbra": a + b, "umbra": abs(a - b), "cylinder": b}[shadow]
    return t[:-1][np.diff(is_lit)] + 0.5


def through_moons_shadow(aside):
    """At the geostationary radius, and so many km from the shadow's axis after six hours."""
    start = Orbit.circular(Earth, 35_786 * u.km, epoch=SOLAR_ECLIPSE)
    sun, moon = (placed(x, start, np.array([0, 21600.0]))[1] for x in (Sun, Moon))
    axis = (sun - moon) / length(sun - moon)
    east = np.cross([0, 0, 1], axis) / np.hypot(*axis[:2])
    r = moon - (moon @ axis - 42_000) * axis + aside * np.cross(axis, east)
    middle = Orbit.from_vectors(Earth, r * u.km, 3.07 * east * KM_S, SOLAR_ECLIPSE + 6 * u.h)
    return OsculatingPropagator([]).solve(middle, -6 * u.h).final


@pytest.mark.parametrize("shadow", ["penumbra", "umbra", "cylinder"])
@pytest.mark.parametrize("by", [[Earth, Moon], [Earth]], ids=["both", "Earth"])
def test_lunar_orbiter_in_a_total_eclipse(shadow, by):
    arc = OsculatingPropagator([], events=[events.Sunlight(shadow, by=by)]).solve(LUNAR, 8 * u.h)
    expected = scanned(LUNAR, arc, shadow, by)
    assert len(expected)
    assert arc.event_times[0].value == pytest.approx(expected, abs=0.51)


@pytest.mark.parametrize("shadow", ["penumbra", "umbra", "cylinder"])
def test_no_brief_passage_behind_the_moon_is_missed(shadow):
    method, found = OsculatingPropagator([], events=[events.Sunlight(shadow, by=[Earth, Moon])]), 0
    for aside in 0, 100, 200, 1500, 1700, 3000, 3200:
        orbit = through_moons_shadow(aside)
        arc = method.solve(orbit, 13 * u.h)
        expected = scanned(orbit, arc, shadow, [Earth, Moon])
        assert arc.event_times[0].value == pytest.approx(expected, abs=0.51)
        found += len(expected)
    assert found >= 4


def test_about_the_sun_a_brief_passage_counts_and_a_body_beyond_does_not():
    start = Orbit.circular(Sun, 1 * u.au, epoch=SOLAR_ECLIPSE)
    earth, jupiter = (placed(x, start, np.array([0, 1.0]))[0] for x in (Earth, Jupiter))
    for body, r, count in (Earth, 1.0002 * earth, 2), (Jupiter, -0.2 * jupiter, 0):
        v = 40 * np.cross([0, 0, 1], r) / length(r)
        middle = Orbit.from_vectors(Sun, r * u.km, v * KM_S, SOLAR_ECLIPSE)
        orbit = OsculatingPropagator([]).solve(middle, -17 * u.day).final
        arc = OsculatingPropagator([], events=[events.Sunlight(by=body)]).solve(orbit, 40 * u.day)
        assert len(arc.event_times[0]) == count


def test_ecliptic_axes_given_positions_and_pickling_change_nothing():
    orbit, light = through_moons_shadow(1000), events.Sunlight(by=[Moon, Earth, Moon])
    table = Ephem.from_body(Moon, SOLAR_ECLIPSE + np.arange(-24, 48, 3) * u.h, attractor=Earth)

    def times(orbit, moon, light):
        return OsculatingPropagator(moon, events=[light]).solve(orbit, 9 * u.h).event_times[0].value

    expected = times(orbit, forces.ThirdBody(Moon), light)
    assert len(expected) == 2
    tilted = orbit.change_plane(Planes.EARTH_ECLIPTIC)
    copied = pickle.loads(pickle.dumps(light))
    assert times(tilted, forces.ThirdBody(Moon), copied) == pytest.approx(expected, abs=0.01)
    twin = Body(Earth, Moon.k, "Twin", R=Moon.R)
    given = times(orbit, forces.ThirdBody(twin, table), events.Sunlight(by=twin))
    assert given == pytest.approx(expected, abs=60)  # an invented body keeps the aberration


def visible_share(a, b, apart):
    """By the area of a lens."""
    first = np.arccos(np.clip((apart**2 + a**2 - b**2) / (2 * apart * a), -1, 1))
    second = np.arccos(np.clip((apart**2 + b**2 - a**2) / (2 * apart * b), -1, 1))
    lens = a**2 * (first - np.sin(2 * first) / 2) + b**2 * (second - np.sin(2 * second) / 2)
    return 1 - lens / (np.pi * a**2)


@pytest.mark.parametrize("shadow", ["cone", "cylinder"])
@pytest.mark.parametrize("is_lunar", [True, False])
def test_pressure_does_the_work_of_the_visible_light(shadow, is_lunar):
    orbit = LUNAR if is_lunar else through_moons_shadow(50)
    pressure = forces.SolarPressure(10 * u.m**2, 1.0, 1 * u.kg, shadow, by=[Earth, Moon])
    arc, t = OsculatingPropagator(pressure).solve(orbit, 7 * u.h), np.linspace(0, 25200, 200_001)
    r, v = (x.value for x in arc.rv(t * u.s))
    to_sun = placed(Sun, orbit, t) - r
    power = -(L_sun / (4 * np.pi * c) * 10 * u.m**2 / u.kg).to_value(u.km**3 / u.s**2)
    power *= (to_sun * v).sum(1) / length(to_sun) ** 3
    for body in Earth, Moon:
        to_body = placed(body, orbit, t) - r
        a, b, apart = discs(to_sun - to_body * (shadow == "cylinder"), to_body, body)
        power *= visible_share(a, b, apart) if shadow == "cone" else apart > b
    energy = length(v) ** 2 / 2 - orbit.attractor.k.to_value(u.km**3 / u.s**2) / length(r)
    bound = (1e-6 if shadow == "cone" else 1e-4) * simpson(abs(power), x=t)
    assert energy[-1] - energy[0] == pytest.approx(simpson(power, x=t), abs=bound)


@pytest.mark.parametrize("shadow", ["cone", "cylinder"])
def test_sensitivities_through_both_shadows(shadow):
    pressure = forces.SolarPressure(300 * u.m**2, 1.0, 1 * u.kg, shadow, by=[Earth, Moon])
    method, step = OsculatingPropagator(pressure, rtol=1e-13), np.array([1, 2, 3, 0, 1e-3, 0]) / 500

    def end(change):
        r, v = LUNAR.r + change[:3] * u.km, LUNAR.v + change[3:] * KM_S
        arc = method.solve(Orbit.from_vectors(Moon, r, v, LUNAR.epoch), 6 * u.h)
        return np.concatenate([x.value for x in arc.rv(arc.tof)])

    found = method.solve(LUNAR, 6 * u.h, sensitivities=True).stm(6 * u.h) @ step
    assert length(found - (end(step) - end(-step)) / 2) < 1e-6 * length(found)


@pytest.mark.parametrize(
    ("by", "cause"),
    [
        ([], "empty"),
        ([Earth, Sun], "the Sun"),
        ("Moon", "Body"),
        (Body(None, Moon.k, "Point"), "no radius"),
        ([Moon, Body(None, Moon.k, "Moon", R=1 * u.km)], "twice"),
        (Body(None, Moon.k, "Nowhere", R=1 * u.km), "cannot be placed"),
    ],
)
def test_bad_bodies_are_refused(by, cause):
    with pytest.raises((ValueError, TypeError), match=f"^by .*{cause}"):
        OsculatingPropagator(forces.SolarPressure(1 * u.m**2, 1, 1 * u.kg, by=by)).solve(
            LUNAR, 1 * u.h
        )
