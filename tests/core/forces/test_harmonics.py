"""Whole gravity fields on turning bodies."""

import pickle

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from scipy.integrate import solve_ivp
from scipy.special import gammaln

from poliastro_unified import OsculatingPropagator, PropagationError, forces
from poliastro_unified.host import Body, Earth, Mars, Moon, Orbit, Planes, Sun, Uranus

KM_S, KM3_S2 = u.km / u.s, u.km**3 / u.s**2
J2000, EPOCH = Time("2000-01-01 12:00", scale="tdb"), Time("2024-03-01", scale="tt")
LOW = Orbit.circular(Earth, 500 * u.km, *[63, 40, 10] * u.deg, EPOCH)

# Uranus turns evenly about a fixed pole (IAU 2015).
URANUS_SPIN = np.radians(-501.1600928) / 86400
URANUS_EQUATOR = erfa.rx(np.radians(90 + 15.175), erfa.rz(np.radians(90 + 257.311), np.eye(3)))
URANUS_POLE, K, R = URANUS_EQUATOR[2], Uranus.k.to_value(KM3_S2), 25_559.0


def buried_mass(degree, share, depth):
    """The field of a point on the equator at longitude 0.3, from P(n, m) at zero."""
    n, m = np.indices((degree + 1, degree + 1))
    half, rest = (n + m) / 2, np.maximum(n - m, 0) / 2
    logs = (gammaln(2 * rest + 1) + gammaln(2 * half + 1)) / 2 - n * np.log(2)
    legendre = (-1.0) ** (rest // 1) * np.exp(logs - gammaln(rest + 1) - gammaln(half + 1))
    sizes = np.tril(legendre * ((n - m) % 2 == 0)) * np.sqrt((2 - (m == 0)) / (2 * n + 1))
    sizes *= share * depth**n
    sizes[0, 0] = 1.0
    return forces.GravityField(
        K * KM3_S2, R * u.km, sizes * np.cos(0.3 * m), sizes * np.sin(0.3 * m)
    )


def buried_at(t, depth):
    angle = np.radians(203.81) + 0.3 + URANUS_SPIN * t
    return depth * R * np.stack([np.cos(angle), np.sin(angle), 0 * angle], -1) @ URANUS_EQUATOR


def over_the_pole(height):
    """From exactly above the pole, to pass near the buried mass."""
    speed, ahead = np.sqrt(K / height), buried_at(np.array(2650.0), 1) / R
    return Orbit.from_vectors(Uranus, height * URANUS_POLE * u.km, speed * ahead * KM_S, J2000)


@pytest.mark.parametrize(
    ("degree", "depth"), [(40, 0.5), pytest.param(1200, 0.985, marks=pytest.mark.slow), (300, 0.93)]
)
def test_the_field_of_a_buried_point_mass_pulls_as_that_mass_does(degree, depth):
    share, orbit = 1e-5, over_the_pole(1.01 * R)

    def rates(t, y):
        r, d = y[:3], y[:3] - buried_at(np.array(t), depth)
        pull = (1 - share) * r / np.linalg.norm(r) ** 3 + share * d / np.linalg.norm(d) ** 3
        return np.r_[y[3:], -K * pull]

    start = np.r_[orbit.r.value, orbit.v.value]
    expected = solve_ivp(rates, (0, 6000), start, "DOP853", rtol=3e-14, atol=1e-13).y[:3, -1]
    gravity = forces.Gravity(degree, field=buried_mass(degree, share, depth))
    found = OsculatingPropagator(gravity, rtol=1e-12).solve(orbit, 6000 * u.s).final.r.value
    assert np.linalg.norm(expected - orbit.propagate(6000 * u.s).r.value) > 0.1
    assert np.linalg.norm(found - expected) < 1e-11 * R


def test_jacobis_integral_is_kept():
    share, depth, t = 1e-4, 0.5, np.linspace(0, 2e5, 50)
    gravity = forces.Gravity(45, field=buried_mass(45, share, depth))
    arc = OsculatingPropagator(gravity, rtol=1e-12).solve(over_the_pole(1.1 * R), t[-1] * u.s)
    r, v = (x.value for x in arc.rv(t * u.s))
    near = np.linalg.norm(r - buried_at(t, depth), axis=1)
    energy = (v * v).sum(1) / 2 - K * ((1 - share) / np.linalg.norm(r, axis=1) + share / near)
    jacobi = energy - URANUS_SPIN * np.cross(r, v) @ URANUS_POLE
    assert np.ptp(energy) > 1e-6 * K / R
    assert np.ptp(jacobi) < 1e-11 * K / R


@pytest.mark.parametrize(("longitude", "is_stable"), [(75.1, 1), (-105.3, 1), (-11.5, 0), (162, 0)])
def test_the_resting_longitudes_of_a_geostationary_orbit(longitude, is_stable):
    method = OsculatingPropagator(forces.Gravity(8))

    def rise(degrees):  # a satellite that is raised falls behind, to the west
        angle = (erfa.era00(EPOCH.jd1, EPOCH.jd2 - 69.2 / 86400) * u.rad + degrees * u.deg).to(
            u.deg
        )
        start = Orbit.circular(
            Earth, 35_787 * u.km, arglat=((angle.value + 180) % 360 - 180) * u.deg, epoch=EPOCH
        )
        return (method.solve(start, 5 * 86164.1 * u.s).final.a - start.a).value

    west, east = rise(longitude - 0.7), rise(longitude + 0.7)
    assert west < 0 < east if is_stable else east < 0 < west


def test_ecliptic_axes_going_back_pickling_and_ensembles_agree():
    method = OsculatingPropagator(forces.Gravity(20, tides=True), rtol=1e-12)
    end = method.solve(LOW, 6 * u.h).final
    turn = erfa.ecm06(2451545.0, 0.0)
    tilted = Orbit.from_vectors(Earth, turn @ LOW.r, turn @ LOW.v, EPOCH, Planes.EARTH_ECLIPTIC)
    assert u.allclose(method.solve(tilted, 6 * u.h).final.r @ turn, end.r, 0, 1 * u.mm)
    assert u.allclose(method.solve(end, -6 * u.h).final.r, LOW.r, 0, 1 * u.mm)
    assert u.allclose(
        LOW.propagate(6 * u.h, pickle.loads(pickle.dumps(method))).r, end.r, 0, 1 * u.mm
    )
    halves = method.solve(LOW, 2 * u.h).then(method, 4 * u.h)
    assert u.allclose(halves.final.r, end.r, 0, 1 * u.mm)
    members = method.ensemble(LOW, 6 * u.h, np.tile(LOW.r, (3, 1)), np.tile(LOW.v, (3, 1)))
    assert u.allclose(members.r, end.r, 0, 1 * u.mm)


def test_sensitivities_are_those_of_differences():
    gravity = forces.Gravity(30, tides=True)
    method, step = (
        OsculatingPropagator(gravity, rtol=1e-13),
        np.array([1, -2, 3, 2e-3, 0, 1e-3]) / 500,
    )

    def end(change):
        r, v = LOW.r + change[:3] * u.km, LOW.v + change[3:] * KM_S
        final = method.solve(Orbit.from_vectors(Earth, r, v, EPOCH), 5 * u.h).final
        return np.r_[final.r.value, final.v.value]

    arc = method.solve(LOW, 5 * u.h, sensitivities=True)
    assert arc.stm(5 * u.h) @ step == pytest.approx((end(step) - end(-step)) / 2, abs=2e-8)
    scaled = method.ensemble(
        LOW, 5 * u.h, LOW.r, LOW.v, scales={gravity: [0.9999, 1.0001]}
    ).r.value[:, 0]
    assert arc.jacobian(gravity)[:3] == pytest.approx((scaled[1] - scaled[0]) / 2e-4, rel=1e-6)


def test_degree_zero_is_the_difference_of_the_two_gms():
    field = forces.GravityField(1.001 * Mars.k, Mars.R, [[1.0]], [[0.0]])
    orbit = Orbit.circular(Mars, 900 * u.km, epoch=EPOCH)
    heavier = Orbit.from_vectors(Body(None, field.k, "heavier"), orbit.r, orbit.v)
    end = OsculatingPropagator(forces.Gravity(0, field=field)).solve(orbit, 1 * u.day).final
    assert u.allclose(end.r, heavier.propagate(1 * u.day).r, 0, 1 * u.mm)


def test_a_looser_tolerance_is_met_with_no_more_work():
    acting, times = (
        [forces.Gravity(20), forces.ThirdBody(Moon), forces.ThirdBody(Sun)],
        [7, 24] * u.h,
    )
    arcs = [
        OsculatingPropagator(acting, rtol=10.0**-n).solve(LOW, 1 * u.day) for n in (6, 8, 10, 13)
    ]
    assert (np.diff([arc.force_calls for arc in arcs]) > 0).all()
    for rtol, arc in zip((1e-6, 1e-8, 1e-10), arcs, strict=False):
        assert u.allclose(arc.rv(times)[0], arcs[-1].rv(times)[0], 0, 2 * rtol * LOW.a)


def test_an_arc_into_the_ground_fails():
    falling = Orbit.from_vectors(Earth, LOW.r, 0.8 * LOW.v, EPOCH)
    with pytest.raises(PropagationError, match="ground"):
        OsculatingPropagator(forces.Gravity(30)).solve(falling, 2 * u.h)


def test_j2_twice_warns():
    with pytest.warns(UserWarning, match="acts twice"):
        OsculatingPropagator([forces.Gravity(4), forces.Zonal()]).solve(LOW, 1 * u.h)


MARS_FIELD = forces.GravityField(Mars.k, Mars.R, np.eye(1), np.zeros((1, 1)))


@pytest.mark.parametrize(
    ("body", "options", "cause"),
    [
        (Earth, {"degree": 121}, "degree is 121, beyond the field's 120"),
        (Earth, {"degree": -1}, "degree"),
        (Earth, {"degree": 4, "order": 5}, "order is 5, above the degree"),
        (Earth, {"degree": 4, "field": "EGM96.gfc"}, "GravityField.read"),
        (Earth, {"degree": 0, "field": MARS_FIELD}, "another body's"),
        (Moon, {"degree": 4}, "field is missing"),
        (Mars, {"degree": 0, "field": MARS_FIELD, "tides": True}, "tides are the Earth's"),
        (Body(None, Mars.k, "Barsoom"), {"degree": 0, "field": MARS_FIELD}, "rotation"),
    ],
)
def test_bad_input_is_refused(body, options, cause):
    orbit = Orbit.circular(body, 5000 * u.km, epoch=EPOCH)
    with pytest.raises((TypeError, ValueError), match=cause):
        OsculatingPropagator(forces.Gravity(**options)).solve(orbit, 1 * u.h)
