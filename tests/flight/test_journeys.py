"""Legs and changes of attractor."""

import math
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from oem import OrbitEphemerisMessage
from support import KM3_S2, KM_S, distance, from_elements

from poliastro_unified import (
    OsculatingPropagator,
    PropagationError,
    events,
    forces,
    thrust,
    unified,
)
from poliastro_unified.host import Body, Earth, Moon, Orbit, Planes, Sun

START, HOUR = from_elements(0.3, nu=0.5), 3600 * u.s
DV, K_MOON = [0.1, 0.2, -0.15] * KM_S, Moon.k.to_value(KM3_S2)
COAST = OsculatingPropagator()


def engine(mass=None, **options):
    return OsculatingPropagator(thrust.Engine(10 * u.N, 10 * KM_S, mass, **options))


def mass_of(arc):
    return arc.mass(arc.tof).to_value(u.kg)


@pytest.mark.parametrize("sign", [1, -1])
def test_legs_are_one_arc_cut_up(sign):
    method, hour = engine(100 * u.kg), sign * HOUR
    whole, first = method.solve(START, 3 * hour), method.solve(START, hour)
    arc = first.then(method, 0 * u.s).then(engine(), hour).then(method, START.epoch + 3 * hour)
    tofs = np.linspace(0, 3, 12).reshape(3, 4)[::-1] * hour
    assert distance(arc.rv(tofs)[0], whole.rv(tofs)[0]) < 1e-9
    assert arc.mass(tofs).value == pytest.approx(100 - tofs.value / 1000)
    assert arc.burns().value == pytest.approx(np.array([[0, sign * 10800]]))
    assert abs(arc.final.epoch - whole.final.epoch) < 1 * u.ns
    assert [leg.tof.value for leg in arc.legs] == pytest.approx(
        sign * np.array([3600, 0, 3600, 3600])
    )
    assert first.tof == hour
    assert len(first.legs) == 1


def test_branches_do_not_disturb_each_other():
    first = engine(100 * u.kg).solve(START, HOUR)
    one = first.then(engine(), HOUR)
    r = one.rv(1.5 * HOUR)[0]
    other = first.then(unified, HOUR, drop=10 * u.kg)
    assert (one.rv(1.5 * HOUR)[0] == r).all()
    assert distance(other.final.r, first.final.propagate(HOUR).r) < 1e-11
    assert [mass_of(x) for x in (first, one, other)] == pytest.approx([96.4, 92.8, 86.4])
    assert other.mass(HOUR).value == pytest.approx(96.4)


def test_durations_count_from_the_leg_and_instants_do_not():
    seen = []
    kicks = [thrust.Impulse(DV, 10 * u.min), thrust.Impulse(DV, START.epoch + 80 * u.min)]
    method = OsculatingPropagator([*kicks, lambda t, x, k: seen.append(t) or np.zeros(3)])
    arc = COAST.solve(START, HOUR).then(method, HOUR)
    assert [x.tof.value for x in arc.impulses] == pytest.approx([4200, 4800])
    assert 0 <= min(seen) < max(seen) <= 3600


def test_crossing_that_ended_a_leg_does_not_count_again():
    method = OsculatingPropagator(events=events.Apsis(terminal=True))
    arc = method.solve(START, 1 * u.day).then(method, 1 * u.day).then(unified, 0 * u.s)
    (times,) = arc.then(method, 1 * u.day).event_times
    assert np.diff(times.value) == pytest.approx(START.period.to_value(u.s) / 2)
    assert len(times) == 3


def test_impulse_at_a_joint_acts_once():
    kick = OsculatingPropagator(thrust.Impulse(DV, START.epoch + HOUR))
    arc = kick.solve(START, HOUR).then(kick, HOUR)
    assert len(arc.impulses) == 1
    assert distance(arc.final.r, kick.solve(START, 2 * HOUR).final.r) < 1e-9
    back = kick.solve(arc.final, -HOUR).then(kick, -HOUR)
    assert distance(back.final.r, START.r) < 1e-9


def test_masses():
    first = engine(100 * u.kg, dry_mass=90 * u.kg).solve(START, HOUR)
    assert mass_of(first.then(engine(96.4 * u.kg), HOUR)) == pytest.approx(92.8)
    assert mass_of(COAST.solve(START, HOUR).then(engine(50 * u.kg), HOUR)) == pytest.approx(46.4)
    for dry_mass in [20, 0] * u.kg:
        staged = first.then(engine(dry_mass=dry_mass), HOUR, drop=50 * u.kg)
        assert mass_of(staged) == pytest.approx(42.8)


def test_failed_leg_carries_the_journey_and_can_be_gone_on_from():
    first = engine(100 * u.kg, dry_mass=95 * u.kg).solve(START, HOUR)
    with pytest.raises(PropagationError, match=r"leg 2.*propellant") as failure:
        first.then(engine(), HOUR)
    arc = pickle.loads(pickle.dumps(failure.value)).trajectory
    assert arc.tof.value == pytest.approx(5000)
    assert mass_of(arc.then(unified, HOUR)) == pytest.approx(95)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((engine(80 * u.kg), HOUR), "method gives a mass of 80"),
        ((unified, -HOUR), "tof.*forward"),
        ((unified, START.epoch), "tof.*forward"),
        ((unified, 5), "tof"),
        ((None, HOUR), "method"),
        ((unified, HOUR, None, 10 * u.kg), "drop.*dry_mass"),
        ((unified, HOUR, None, -1 * u.kg), "drop"),
        ((unified, HOUR, "Moon"), "about"),
        ((unified, HOUR, Body(None, 1 * KM3_S2, "Rock")), "about.*Rock"),
    ],
)
def test_bad_leg(arguments, message):
    first = engine(100 * u.kg, dry_mass=90 * u.kg).solve(START, HOUR)
    with pytest.raises((TypeError, ValueError, u.UnitsError), match=message):
        first.then(*arguments)


def test_long_journey_is_pickled_without_its_functions():
    method = OsculatingPropagator(lambda t, x, k: [1e-7, 0, 0], events=lambda t, x, k: x[2])
    arc = method.solve(START, HOUR).then(method, 2 * HOUR)
    for _ in range(1000):
        arc = arc.then(COAST, 1 * u.s)
    copy, tofs = pickle.loads(pickle.dumps(arc)), [100, 5000, 11500] * u.s
    assert (copy.rv(tofs)[0] == arc.rv(tofs)[0]).all()
    assert len(copy.event_times) == 1
    assert len(copy.then(COAST, HOUR).legs) == 1003


def near_the_moon(plane=Planes.EARTH_EQUATOR, epoch=START.epoch):
    return Orbit.from_vectors(Moon, [-30e3, 6e3, 2e3] * u.km, [1.2, 0, 0] * KM_S, epoch, plane)


def test_flyby_turns_by_the_hyperbolas_angle():
    r, v = np.array([-1e6, 6e3, 0]), np.array([1.0, 0, 0])
    far = Orbit.from_vectors(Moon, r * u.km, v * KM_S)
    arc = (
        OsculatingPropagator(events=events.Apsis(True)).solve(far, 1 * u.yr).then(COAST, 1e4 * u.yr)
    )
    excess2, h = 1 - 2 * K_MOON / np.linalg.norm(r), 6e3
    half_turn = math.asin(1 / math.sqrt(1 + excess2 * (h / K_MOON) ** 2))
    out = arc.final.v.value
    assert math.atan2(-out[1], out[0]) == pytest.approx(2 * half_turn, abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("plane", [Planes.EARTH_EQUATOR, Planes.EARTH_ECLIPTIC])
def test_one_path_about_either_centre(plane, sign):
    """The ephemeris' Moon feels more than these bodies, which leaves metres."""
    start, hour = near_the_moon(plane, Time("2025-03-01", scale="utc")), sign * HOUR
    lunar = OsculatingPropagator([forces.ThirdBody(Earth), forces.ThirdBody(Sun)])
    terrestrial = OsculatingPropagator([forces.ThirdBody(Moon), forces.ThirdBody(Sun)])
    whole = lunar.solve(start, 3 * hour)
    arc = lunar.solve(start, hour).then(terrestrial, hour, Earth).then(lunar, hour, Moon)
    tofs = np.linspace(0, 3, 10) * hour
    for about in None, Earth:
        assert np.abs(arc.rv(tofs, about)[0] - whole.rv(tofs, about)[0]).max() < 50 * u.m
    assert [leg.final.attractor for leg in arc.legs] == [Moon, Earth, Moon]
    assert arc.final.plane == plane
    assert distance(arc.legs[1].rv(hour / 2)[0], arc.rv(1.5 * hour, Earth)[0]) < 1e-12


def test_a_later_leg_can_be_gone_on_from():
    first = COAST.solve(near_the_moon(), HOUR)
    arc, end = first.then(COAST, HOUR), first.final.epoch + 2 * HOUR
    method = OsculatingPropagator([forces.ThirdBody(Moon), thrust.Impulse(DV, end - HOUR / 2)])
    whole, part = (each.then(method, end, Earth) for each in (arc, arc.legs[1]))
    assert part.tof.value == pytest.approx(7200)
    assert distance(part.final.r, whole.final.r) < 1e-12


def test_body_with_given_positions_is_a_centre():
    rock, tofs = Body(None, 1e-9 * KM3_S2, "Rock"), np.linspace(-1, 4, 900) * HOUR
    path = COAST.solve(from_elements(0.1, p=5e4).propagate(-HOUR), 5 * HOUR)
    given = forces.ThirdBody(rock, positions=path.to_ephem(tofs + HOUR))
    arc = OsculatingPropagator(given).solve(START, HOUR).then(COAST, 0 * u.s, about=rock)
    for found, ours, its in zip(arc.final.rv(), arc.rv(HOUR), path.rv(2 * HOUR), strict=True):
        assert distance(found, ours - its) < 1e-6
    assert distance(arc.rv(HOUR)[0], START.propagate(HOUR).r) < 1e-9


@pytest.fixture(scope="module")
def journey():
    kick = thrust.Impulse(DV, 20 * u.min, "vnb", 300 * u.s, 500 * u.kg)
    first = OsculatingPropagator([kick, thrust.Impulse(DV)]).solve(near_the_moon(), HOUR)
    return first.then(OsculatingPropagator(thrust.Impulse(DV)), HOUR, Earth).then(engine(), HOUR)


def test_tables_of_a_journey_and_of_its_legs(journey):
    assert "3 legs" in repr(journey)
    for arc in journey, *journey.legs:
        table = arc.to_table(about=Earth)
        assert distance(table["r"][-1], arc.rv(arc.tof, Earth)[0]) < 1e-14
        assert table["mass"][-1] == arc.mass(arc.tof)
        assert table["ecc"][-1] == arc.elements(arc.tof, Earth).ecc
        assert (
            distance(
                arc.to_ephem().rv(arc.final.epoch - 50 * u.min)[0], arc.rv(arc.tof - 50 * u.min)[0]
            )
            < 1e-7
        )
    assert sum(leg.force_calls for leg in journey.legs) == journey.force_calls
    assert [len(leg.impulses) for leg in journey.legs] == [2, 1, 0]


@pytest.mark.parametrize("tofs", [None, np.linspace(0, 3, 19) * HOUR])
def test_oem_has_a_block_for_each_impulse_and_centre(journey, tofs, tmp_path):
    journey.to_oem(tmp_path / "trip.oem", tofs)
    blocks = list(OrbitEphemerisMessage.open(tmp_path / "trip.oem"))
    assert [x.metadata["CENTER_NAME"] for x in blocks] == ["MOON", "MOON", "EARTH", "EARTH"]
    centres, edges = [Moon, Moon, Earth, Earth], [0, 1200, 3600, 7200, 10800] * u.s
    jumps = [x.dv for x in journey.impulses] + [0 * DV]
    for i, block in enumerate(blocks):
        first, *_, last = block.states
        assert distance(first.velocity, journey.rv(edges[i], centres[i])[1] + jumps[i]) < 1e-9
        assert distance(last.velocity, journey.rv(edges[i + 1], centres[i])[1]) < 1e-9
        middle = first.epoch + 77 * u.s
        assert distance(block(middle).position, journey.rv(middle, centres[i])[0]) < 1e-8
