"""Zonal harmonics and third bodies."""

from importlib.resources import files

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import (
    CartesianRepresentation,
    get_body_barycentric_posvel,
    solar_system_ephemeris,
)
from astropy.time import Time
from models import integrated, positions_of, tide, zonal
from numba import njit
from support import KM3_S2, KM_S, distance, from_elements, from_vectors, state_of

from poliastro_unified import OsculatingPropagator, PropagationError, events, host
from poliastro_unified.forces import ThirdBody, Zonal
from poliastro_unified.host import Body, Earth, Jupiter, Mars, Moon, Orbit, Planes, Sun, Venus

EPOCH = Time("2029-03-01", scale="tdb")
RADIUS = Earth.R.to_value(u.km)
HIGH = from_elements(0.6, p=3e4, epoch=EPOCH)
DE421 = str(files("skyfield_data") / "data" / "de421.bsp")
J2, j2_perturbation = Earth.J2.value, host.J2_perturbation


@njit
def oblateness(t, x, k):
    return j2_perturbation(t, x, k, J2, RADIUS)


def end_of(forces, orbit, tof):
    return OsculatingPropagator(forces).solve(orbit, tof).final.r


def barycentric(name, epoch):
    r, v = get_body_barycentric_posvel(name, epoch)
    return np.hstack([r.xyz.to_value(u.km).T, v.xyz.to_value(KM_S).T])


def moon_ephem(days, origin="earth"):
    epochs = EPOCH + days * u.day
    r = (barycentric("moon", epochs) - barycentric(origin, epochs))[:, :3]
    return host.Ephem(CartesianRepresentation(r.T * u.km), epochs, Planes.EARTH_EQUATOR)


def test_a_sun_synchronous_node_keeps_up_with_the_sun():
    orbit = Orbit.circular(Earth, 700 * u.km, 98.19 * u.deg)  # the published inclination
    arc = OsculatingPropagator(Zonal()).solve(orbit, 30 * u.day)
    assert arc.elements(arc.tof).raan.to_value(u.deg) / 30 == pytest.approx(
        360 / 365.2422, rel=6e-3
    )


@pytest.mark.parametrize(("ecc", "revolutions"), [(0, 900), (0.1, 300), (0.1, 1100), (0.5, 570)])
def test_a_long_arc_under_j2_keeps_to_the_default_tolerance(ecc, revolutions):
    orbit = from_elements(ecc, p=7200 * (1 + ecc))
    fine = OsculatingPropagator(Zonal(), rtol=1e-15, max_step=orbit.period / 3)
    tof = revolutions * orbit.period
    for force in Zonal(), oblateness:
        assert distance(end_of(force, orbit, tof), fine.solve(orbit, tof).final.r) < 3e-10


def test_j2_and_j3_are_the_hosts():
    def f(t, x, k):
        a = host.J2_perturbation(t, x, k, 1e-3, RADIUS) + host.J3_perturbation(
            t, x, k, -3e-4, RADIUS
        )
        return host.func_twobody(t, x, k) + np.r_[0, 0, 0, a]

    orbit = from_elements(0.3)
    expected = orbit.propagate(5 * u.h, method=host.CowellPropagator(rtol=1e-13, f=f)).r
    assert distance(end_of(Zonal([1e-3, -3e-4]), orbit, 5 * u.h), expected) < 1e-10


def test_any_degree_about_a_tilted_pole():
    orbit, pole = from_elements(0.1, p=4200, body=Mars), np.array([0.6, 0, 0.8])
    coefficients = 1e-4 * np.cos(np.arange(20))

    def rates(t, x, holds):
        return zonal(Mars.k.to_value(KM3_S2), 3390, coefficients, pole, x[:3]), 0

    expected = integrated(orbit, -5000, rates)[0][:3]
    assert (
        distance(end_of(Zonal(coefficients, 5 * pole, 3390 * u.km), orbit, -5000 * u.s), expected)
        < 1e-11
    )


@pytest.mark.parametrize(
    ("orbit", "bodies", "days"),
    [
        (HIGH, [Moon, Sun], 3),
        (from_elements(0.2, p=6000, body=Moon, epoch=EPOCH), [Earth, Sun], -2),
        (from_elements(1, nu=-1, p=2e8, body=Sun, epoch=EPOCH), [Jupiter, Venus], 90),
    ],
)
def test_third_bodies(orbit, bodies, days):
    paths = [positions_of(body, orbit, days * 86400) for body in bodies]

    def rates(t, x, holds):
        return sum(tide(body, path(t), x[:3]) for body, path in zip(bodies, paths, strict=True)), 0

    method = OsculatingPropagator([ThirdBody(body) for body in bodies])
    expected = integrated(orbit, days * 86400, rates)[0][:3]
    assert distance(orbit.propagate(days * u.day, method=method).r, expected) < 1e-10
    ephem = orbit.to_ephem(host.EpochsArray(EPOCH + [0, days] * u.day, method=method))
    assert distance(ephem.rv()[0][1], expected) < 1e-10


def test_the_moon_itself_against_de421():
    pair = Body(Sun, Earth.k + Moon.k, "Earth", R=Earth.R, J2=Earth.J2)
    pole = erfa.pnm06a(EPOCH.jd, 15)[2]
    method = OsculatingPropagator([Zonal(pole=pole), *map(ThirdBody, (Sun, Venus, Jupiter))])
    with solar_system_ephemeris.set(DE421):
        epochs = EPOCH + [0, 30] * u.day
        start, end = barycentric("moon", epochs) - barycentric("earth", epochs)
        orbit = Orbit.from_vectors(pair, start[:3] * u.km, start[3:] * KM_S, EPOCH)
        assert np.linalg.norm(method.solve(orbit, 30 * u.day).final.r.value - end[:3]) < 1


def test_the_ephemeris_setting_counts_and_its_dates_bind():
    builtin = end_of(ThirdBody(Moon), HIGH, 9 * u.day)
    last_days = from_elements(0.6, p=3e4, epoch=Time("2053-10-05", scale="tdb"))
    with solar_system_ephemeris.set(DE421):
        assert 1e-10 < distance(end_of(ThirdBody(Moon), HIGH, 9 * u.day), builtin) < 1e-5
        assert np.isfinite(end_of(ThirdBody(Moon), last_days, 4 * u.day)).all()
        with pytest.raises(ValueError, match=r"outside the ephemeris .*de421.*2053"):
            end_of(ThirdBody(Moon), last_days, 5 * u.day)
        may_stop = OsculatingPropagator(
            ThirdBody(Moon), events=events.Radius(1 * u.au, terminal=True)
        )
        with pytest.raises(PropagationError, match="t = 345600 s, the dates"):
            may_stop.solve(last_days, 5 * u.day)
    assert np.array_equal(end_of(ThirdBody(Moon), HIGH, 9 * u.day), builtin)


def test_positions_from_an_ephem():
    from_ephem = ThirdBody(Moon, moon_ephem(np.linspace(0, 5, 41)))
    assert (
        distance(end_of(from_ephem, HIGH, 5 * u.day), end_of(ThirdBody(Moon), HIGH, 5 * u.day))
        < 1e-11
    )
    with pytest.raises(ValueError, match="outside the ephemeris in positions"):
        end_of(from_ephem, HIGH, -1 * u.h)
    with pytest.raises(ValueError, match="positions must be relative to the attractor"):
        end_of(ThirdBody(Moon, moon_ephem(np.arange(5), "sun")), HIGH, 1 * u.h)


def test_ecliptic_axes_only_turn_the_arc():
    turn, forces = erfa.ecm06(2451545.0, 0.0), [Zonal(), ThirdBody(Moon), ThirdBody(Sun)]
    turned = Orbit.from_vectors(Earth, turn @ HIGH.r, turn @ HIGH.v, EPOCH, Planes.EARTH_ECLIPTIC)
    assert (
        distance(end_of(forces, turned, 3 * u.day), turn @ end_of(forces, HIGH, 3 * u.day)) < 1e-11
    )


@pytest.mark.parametrize(
    ("build", "orbit", "error", "message"),
    [
        (lambda: ThirdBody(Earth), HIGH, ValueError, "body is Earth, the attractor itself"),
        (lambda: ThirdBody("moon"), HIGH, TypeError, "body must be an instance of Body"),
        (
            lambda: ThirdBody(Body(Sun, 1 * KM3_S2, "Vulcan")),
            HIGH,
            ValueError,
            "'vulcan' is not in",
        ),
        (
            lambda: ThirdBody(Moon),
            from_elements(0, epoch=Time(5000, format="jyear", scale="tdb")),
            ValueError,
            "outside the ephemeris",
        ),
        (Zonal, from_vectors([1, 0, 0], [0, 1, 0]), ValueError, "has no J2"),
        (lambda: Zonal(1e-3), from_vectors([1, 0, 0], [0, 1, 0]), ValueError, "has no radius"),
        (Zonal, from_elements(0, body=Mars), ValueError, "pole is missing"),
        (lambda: Zonal(pole=[0, 0, 0]), HIGH, ValueError, "pole is the zero vector"),
        (lambda: Zonal(radius=6378), HIGH, TypeError, "radius needs units"),
        (
            lambda: Zonal([1e-3, np.nan]),
            HIGH,
            ValueError,
            "coefficients is NaN or masked at index 1",
        ),
        (
            lambda: ThirdBody(Moon),
            Orbit.from_vectors(Earth, HIGH.r, HIGH.v, plane=Planes.BODY_FIXED),
            ValueError,
            "BODY_FIXED",
        ),
    ],
)
def test_bad_input(build, orbit, error, message):
    with pytest.raises(error, match=message):
        end_of(build(), orbit, 1 * u.h)


def test_a_bare_state_has_no_epoch():
    with pytest.raises(ValueError, match="state has no epoch"):
        OsculatingPropagator(ThirdBody(Moon)).propagate(state_of(HIGH), 1 * u.h)
