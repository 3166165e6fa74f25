"""The plans against published optima and closed forms. Each is flown again, more finely."""

import numpy as np
import pytest
from astropy import units as u
from support import K_EARTH, KM_S, distance, from_vectors
from transfer_problems import (
    EPOCH,
    G0,
    GEO,
    GTO,
    NATURE,
    PUBLISHED,
    circular_speed,
    conic,
    dv_of,
    engine,
    published,
    shape_of,
)

from poliastro_unified import OsculatingPropagator, events, forces, thrust, transfers
from poliastro_unified.host import Earth, Jupiter, Mars, Moon, Sun

AU = u.au.to(u.km)


def reflown(plan, orbit, nature=()):
    method = OsculatingPropagator([plan.law, *nature], rtol=1e-12, events=events.Apsis())
    return method.solve(orbit, plan.tof)


def assert_meets(plan, orbit, target, nature=()):
    end = reflown(plan, orbit, nature).final
    assert distance([end.r.value, end.v.value], [target.r.value, target.v.value]) < 1e-9


def assert_is_on(plan, orbit, target, nature=()):
    (h, e), (h_wanted, e_wanted) = shape_of(reflown(plan, orbit, nature).final), shape_of(target)
    assert distance(h, h_wanted) < 1e-7
    assert e == pytest.approx(e_wanted, abs=1e-7)


def c3_at_end(arc):
    return float(np.sum(arc.final.v.value**2) - 2 * K_EARTH / np.linalg.norm(arc.final.r.value))


@pytest.mark.parametrize(("name", "revolutions"), [("Mars", 0), ("Venus", 3), ("Dionysus", 5)])
def test_published_optima(name, revolutions):
    *_, mass, best = PUBLISHED[name][2]
    plan = transfers.rendezvous(*(problem := published(name)))
    assert plan.propellant.to_value(u.kg) == pytest.approx(mass - best, rel=5e-5)
    assert (plan.revolutions, plan.tof) == (revolutions, problem[3])
    assert plan.miss < 1e-9
    assert_meets(plan, *problem[:2])


def test_the_three_burns_to_mars_are_at_full_thrust():
    plan = transfers.rendezvous(*published("Mars"))
    burns = plan.arc.burns().to_value(u.s)
    assert len(burns) == 3
    at_full_thrust = np.diff(burns).sum() * 0.5e-3 / (2000 * G0)
    assert 0.97 < plan.propellant.value / at_full_thrust <= 1  # a switch falls within an interval


@pytest.mark.parametrize(("revolutions", "best"), [(2, 1036.33), (5, 1006.55)])
def test_given_revolutions_to_venus(revolutions, best):
    plan = transfers.rendezvous(*published("Venus"), revolutions)
    assert plan.revolutions == revolutions
    assert plan.propellant.value == pytest.approx(1500 - best, rel=1e-4)


def test_a_target_at_the_same_longitude_is_a_whole_revolution_on():
    target = conic(7050, epoch=EPOCH + 5860 * u.s)
    plan = transfers.rendezvous(conic(7000), target, engine(50), 5860 * u.s, revolutions=0)
    assert plan.revolutions == 0
    assert_meets(plan, conic(7000), target)


def test_bryson_and_hos_largest_orbit():
    """At an acceleration of 0.1405 and a flow of 0.0749, the radius 1.525 takes a time of 3.32."""
    start, circle = (from_vectors([r, 0, 0], [0, r**-0.5, 0]) for r in (1, 1.5252))
    rocket = thrust.Engine(140.5 * u.N, 0.1405 / 0.0749 * KM_S, 1 * u.kg)
    assert transfers.to_orbit(start, circle, rocket).tof.value == pytest.approx(3.32, abs=1e-3)


def test_a_slow_spiral_costs_the_difference_of_the_speeds():
    plan = transfers.to_orbit(conic(7000), conic(14000), engine(2))
    assert dv_of(plan) == pytest.approx(circular_speed(7000) - circular_speed(14000), rel=3e-4)


def test_a_change_of_plane_is_a_little_cheaper_than_edelbaums():
    """He holds the yaw constant on each half revolution, which loses a few percent."""
    first, last, tilt = circular_speed(7000), circular_speed(42165), np.radians(28.5)
    edelbaum = np.sqrt(first**2 + last**2 - 2 * first * last * np.cos(np.pi / 2 * tilt))
    plan = transfers.to_orbit(orbit := conic(7000, inc=28.5), GEO, engine(4))
    assert 0.96 < dv_of(plan) / edelbaum < 0.99
    assert_is_on(plan, orbit, GEO)


def test_hohmanns_dv_as_the_thrust_grows():
    hohmann = circular_speed(7000) * (np.sqrt(20 / 13.5) - 1)
    hohmann += circular_speed(20000) * (1 - np.sqrt(7 / 13.5))
    tof = 1.3 * np.pi * np.sqrt(13500**3 / K_EARTH) * u.s
    plans = [transfers.to_orbit(conic(7000), conic(20000), engine(n), tof) for n in (3e3, 3e4)]
    losses = [dv_of(plan) / hohmann - 1 for plan in plans]
    assert 5e-4 < losses[0] < 2e-3
    assert 0 < losses[1] < 4e-5


def test_caillaus_transfer_to_geostationary():
    """Caillau, Gergaud and Noailles give 14.8 hours at 60 N."""
    orbit = conic(11625 / 1.75, 0.75, 7, nu=180)
    plan = transfers.to_orbit(orbit, GEO, engine(60, 1994.75, 1500))
    assert plan.tof.to_value(u.h) == pytest.approx(14.8, abs=0.01)


def test_the_axes_change_nothing():
    """Equatorial, polar, retrograde and in between: one transfer, turned."""
    plans = []
    for inc in 0, 90, 170, 180, 40:
        orbit, target = conic(9000, inc=inc), conic(12000, inc=abs(inc - 10))
        plans.append(transfers.to_orbit(orbit, target, engine(20)))
        assert_is_on(plans[-1], orbit, target)
    assert [plan.tof.value for plan in plans] == pytest.approx([plans[0].tof.value] * 5, rel=1e-4)


@pytest.mark.slow
def test_a_reversal_of_the_orbit():
    plan = transfers.to_orbit(orbit := conic(9000), target := conic(9000, inc=180), engine(60))
    assert dv_of(plan) < 2.1 * circular_speed(9000)  # out to infinity and back takes 2
    assert_is_on(plan, orbit, target)


def test_more_time_saves_propellant():
    fastest = transfers.to_orbit(GTO, GEO, engine(10))
    slower = transfers.to_orbit(GTO, GEO, engine(10), 2 * fastest.tof)
    assert slower.tof == 2 * fastest.tof
    assert 1.51 < dv_of(slower) < 0.8 * dv_of(fastest)  # one impulse at the apogee takes 1.51 km/s
    assert_is_on(slower, GTO, GEO)


@pytest.mark.parametrize(("orbit", "c3"), [(GEO, 0), (GEO, 1), (GTO, 0), (GEO, -14)])
def test_an_escape_beats_thrust_along_the_velocity(orbit, c3):
    sign, there = np.sign(c3 + 9), events.C3(c3 * KM_S**2, terminal=True)
    along = OsculatingPropagator(engine(2 * sign), events=there).solve(orbit, 1 * u.yr)
    plan = transfers.escape(orbit, c3 * KM_S**2, engine(2))
    assert 0.95 < plan.tof / along.tof < 1.0001
    assert c3_at_end(reflown(plan, orbit)) == pytest.approx(c3, abs=1e-7)


@pytest.mark.parametrize("is_leaving", [True, False])
def test_a_rendezvous_from_or_with_a_hyperbola(is_leaving):
    tof = 1100 * u.day
    planet = {"periapsis": 1.2 * AU, "ecc": 0.02, "body": Sun}
    comet = {
        "periapsis": 1.3 * AU,
        "ecc": 1.2,
        "inc": 12,
        "nu": 60 if is_leaving else -60,
        "body": Sun,
    }
    first, last = (planet, comet) if is_leaving else (comet, planet)
    orbit, target = conic(**first), conic(**last, argp=100, epoch=EPOCH + tof)
    plan = transfers.rendezvous(orbit, target, engine(2, 5000), tof)
    assert len(plan.arc.parabolic_crossings) == 1
    assert_meets(plan, orbit, target)


def test_to_a_hyperbola():
    plan = transfers.to_orbit(GEO, target := conic(120_000, 1.3, 20, 30, 40), engine(3))
    assert_is_on(plan, GEO, target)


def test_a_rendezvous_over_many_revolutions():
    target = conic(7400, 0.01, 1, nu=77, epoch=EPOCH + 4 * u.day)
    plan = transfers.rendezvous(conic(7000), target, engine(2), 4 * u.day, forces=NATURE)
    assert 53 < plan.revolutions < 60
    assert_meets(plan, conic(7000), target, NATURE)


def test_a_cruise_under_the_planets():
    orbit, planets = (
        conic(AU, 0.02, 23.4, body=Sun),
        [forces.ThirdBody(Jupiter), forces.ThirdBody(Mars)],
    )
    target = conic(1.6 * AU, 0.1, 26, nu=100, body=Sun, epoch=EPOCH + 700 * u.day)
    plan = transfers.rendezvous(orbit, target, engine(0.5), 700 * u.day, forces=planets)
    assert_meets(plan, orbit, target, planets)
    assert distance(reflown(plan, orbit).final.r, target.r) > 1e-6


def test_a_spiral_under_the_true_forces_rests_in_eclipses():
    plan = transfers.to_orbit(GTO, GEO, engine(1, when=events.Sunlight()), forces=NATURE)
    assert_is_on(plan, GTO, GEO, NATURE)
    burns = plan.arc.burns().to_value(u.s)
    r = plan.arc.rv((burns[1:, 0] + burns[:-1, 1]) / 2 * u.s)[0].value
    sunward = np.array([0.941, -0.310, -0.134])  # on the first of March
    assert len(r) > 15
    assert (r @ sunward < -0.85 * np.linalg.norm(r, axis=1)).all()
    assert np.diff(burns).sum() * 1e-3 / (2000 * G0) == pytest.approx(
        plan.propellant.value, rel=1e-4
    )


def test_a_lunar_spiral_under_the_earths_pull():
    orbit, target = conic(10_000, 0.3, 30, body=Moon), conic(1938, 0, 90, body=Moon)
    plan = transfers.to_orbit(orbit, target, engine(2), forces=(earth := [forces.ThirdBody(Earth)]))
    assert_is_on(plan, orbit, target, earth)


def test_a_node_is_left_to_j2():
    """It turns by 4.5° a day here. To turn it by thrust alone would take over a month."""
    orbit, target, bulge = conic(6878, inc=51.6), conic(7078, inc=51.6, raan=-20), [forces.Zonal()]
    plan = transfers.to_orbit(orbit, target, engine(1), forces=bulge)
    assert 3.5 < plan.tof.to_value(u.day) < 4.5
    assert_is_on(plan, orbit, target, bulge)


@pytest.mark.slow
@pytest.mark.parametrize("days", [0, 10])
def test_a_slow_escape_past_the_moon_is_no_slower_than_plain_thrust(days):
    orbit, there = conic(42165, epoch=EPOCH + days * u.day), events.C3(0.5 * KM_S**2, terminal=True)
    plain = OsculatingPropagator([engine(0.1), *NATURE], events=there).solve(orbit, 3 * u.yr)
    plan = transfers.escape(orbit, 0.5 * KM_S**2, engine(0.1), NATURE)
    assert plan.tof <= plain.tof * (1 + 1e-6)
    assert c3_at_end(plan.arc) == pytest.approx(0.5, abs=1e-6)


def test_a_function_as_the_condition_and_as_a_force():
    push = [lambda t, state, k: np.array([0, 0, 1e-8])]
    motor = engine(40, when=lambda t, state, k: state[1] + 3000)
    plan = transfers.to_orbit(conic(8000), target := conic(9000, inc=2), motor, forces=push)
    assert_is_on(plan, conic(8000), target, push)
    assert plan.arc.rv(plan.arc.burns().mean(axis=1))[0][:, 1].value.min() > -3000


def least_altitude(plan, orbit):
    arc = reflown(plan, orbit)
    return (np.linalg.norm(arc.rv(arc.event_times[0])[0], axis=1).min() - Earth.R).to_value(u.km)


@pytest.mark.parametrize(
    ("lowest", "expected"), [(None, 0), pytest.param(250 * u.km, 250, marks=pytest.mark.slow)]
)
def test_a_plane_change_of_116_degrees_stays_above_the_floor(lowest, expected):
    orbit, target = conic(6739, 0.725), conic(6739, 0.725, 116)
    plan = transfers.to_orbit(orbit, target, engine(6), lowest=lowest)
    assert expected <= least_altitude(plan, orbit) < expected + 10
    assert_is_on(plan, orbit, target)


def test_a_start_on_the_floor():
    orbit = conic(Earth.R.to_value(u.km) + 400)
    plan = transfers.to_orbit(orbit, conic(7500, inc=2), engine(5), lowest=400 * u.km)
    assert least_altitude(plan, orbit) > 399.99


def test_nothing_to_do():
    assert transfers.to_orbit(GTO, GTO.propagate(1 * u.h), engine(1)).tof == 0 * u.s
    coast = transfers.rendezvous(GTO, GTO, engine(1), 1 * u.day)
    assert coast.propellant < 1e-6 * u.kg
    assert coast.revolutions == 2
