"""Impulses within one arc, against the textbook and against the host's own maneuvers."""

import math

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from support import K_EARTH, KM_S, distance, from_elements, from_vectors

from poliastro_unified import (
    OsculatingPropagator,
    PropagationError,
    distributed,
    events,
    forces,
    rv_at,
    thrust,
)
from poliastro_unified.host import Earth, EpochsArray, Maneuver, NodeCrossEvent, Orbit

CIRCLE, ELLIPSE = from_elements(0.0, p=7000), from_elements(0.3, nu=0.5)
DV, HOUR = [0.1, 0.2, -0.15] * KM_S, 3600 * u.s
AXES = "inertial", "rtn", "vnb"


def along(speed, **options):
    return thrust.Impulse([speed, 0, 0] * KM_S, axes="vnb", **options)


def fly(listed, tof=HOUR, orbit=ELLIPSE, **options):
    return OsculatingPropagator(listed, **options).solve(orbit, tof)


def times_of(arc):
    return [impulse.tof.to_value(u.s) for impulse in arc.impulses]


def speed_at(r, other_apsis):
    return math.sqrt(2 * K_EARTH * other_apsis / r / (r + other_apsis))


def test_hohmann_transfer_ends_on_the_circle_and_spends_by_the_rocket_equation():
    low, high = 7000, 42164
    up, round_off = (
        speed_at(low, high) - speed_at(low, low),
        speed_at(high, high) - speed_at(high, low),
    )
    motor = {"isp": 3 * KM_S, "mass": 1000 * u.kg}
    arc = fly([along(up, **motor), along(round_off, at=events.Apsis(), **motor)], 1 * u.day, CIRCLE)
    assert arc.final.ecc < 1e-9
    assert arc.final.a.to_value(u.km) == pytest.approx(high, rel=1e-9)
    assert times_of(arc) == pytest.approx([0, math.pi * math.sqrt((low + high) ** 3 / 8 / K_EARTH)])
    left = 1000 * math.exp(-(up + round_off) / 3)
    assert arc.mass(arc.tof).value == pytest.approx(left, rel=1e-14)
    assert sum(x.propellant.value for x in arc.impulses) == pytest.approx(1000 - left)
    assert arc.mass(0 * u.s) == 1000 * u.kg


def test_bielliptic_transfer():
    low, far, high = 7000, 210_000, 105_000
    kicks = [
        along(speed_at(low, far) - speed_at(low, low)),
        along(speed_at(far, high) - speed_at(far, low), at=events.Apsis(direction=-1)),
        along(speed_at(high, high) - speed_at(high, far), at=events.Apsis(direction=1)),
    ]
    arc = fly(kicks, 9 * u.day, CIRCLE)
    assert arc.final.ecc < 1e-8
    assert arc.final.a.to_value(u.km) == pytest.approx(high, rel=1e-8)


def test_maneuver_is_the_hosts_without_forces():
    maneuver = Maneuver((10 * u.min, DV), (0 * u.s, -DV / 3), (20 * u.min, DV[::-1]))
    expected = ELLIPSE.apply_maneuver(maneuver).propagate(30 * u.min)
    assert distance(fly(maneuver).final.r, expected.r.to(u.km)) < 1e-9
    with pytest.warns(UserWarning, match="very end"):
        assert len(fly(maneuver, 30 * u.min).impulses) == 2


@pytest.mark.parametrize("approximations", [None, 0])
@pytest.mark.parametrize("axes", AXES)
def test_axes_are_those_just_before(axes, approximations):
    there = ELLIPSE.propagate(1000 * u.s)
    r, v = there.r.to_value(u.km), there.v.to_value(KM_S)
    h = np.cross(r, v)
    rows = {"inertial": np.eye(3), "rtn": [r, np.cross(h, r), h], "vnb": [v, h, np.cross(v, h)]}
    dv = DV.value @ (rows[axes] / np.linalg.norm(rows[axes], axis=1, keepdims=True))
    expected = Orbit.from_vectors(Earth, r * u.km, (v + dv) * KM_S).propagate(2600 * u.s)
    arc = fly(thrust.Impulse(DV, 1000 * u.s, axes), approximations=approximations)
    assert distance(arc.impulses[0].dv, dv) < 1e-10
    assert distance(arc.rv(1000 * u.s)[1], v) < 1e-10
    assert distance(arc.final.r, expected.r) < 1e-9


def test_every_way_to_fly_gives_the_same_state():
    method = OsculatingPropagator(
        [thrust.Impulse(DV), along(0.1, at=events.Node()), forces.Zonal()]
    )
    arc, tofs = method.solve(ELLIPSE, 3 * HOUR), [0, 1, 3] * HOUR
    r, v = arc.rv(tofs)
    assert len(arc.impulses) == 2
    assert distance(v[0], ELLIPSE.v) < 1e-15
    assert distance(ELLIPSE.propagate(3 * HOUR, method=method).r, r[-1]) < 1e-9
    ephem = ELLIPSE.to_ephem(EpochsArray(ELLIPSE.epoch + tofs, method=method))
    assert distance(ephem.rv()[0].to(u.km), r) < 1e-9
    assert distance(method.ensemble(ELLIPSE, tofs, ELLIPSE.r, ELLIPSE.v).v[0], v) < 1e-9
    assert distance(rv_at([ELLIPSE], ELLIPSE.epoch + tofs, method=method)[1][0], v) < 1e-9


def test_dask_flies_impulses_with_their_masses():
    kick = along(0.3, at=events.Node(), isp=3 * KM_S, mass=100 * u.kg)
    method = OsculatingPropagator([kick, maneuver := Maneuver.impulse(DV)])
    given = ELLIPSE, [0.5, 1] * HOUR, ELLIPSE.r, ELLIPSE.v, {kick: [1, 2], maneuver: [1, 0.5]}
    _, v = distributed.ensemble(method, *given)
    assert (v.compute(scheduler="synchronous") == method.ensemble(*given).v.value).all()


def test_apsis_on_a_circle_sets_off_one_impulse():
    arc = fly(along(0.1, at=events.Apsis()), 3 * HOUR, CIRCLE)
    assert len(arc.impulses) == 1
    assert arc.final.r_p.to_value(u.km) == pytest.approx(7000)


def test_when_a_timed_impulse_acts():
    instant = Time(ELLIPSE.epoch + 20 * u.min).utc
    kicks = [thrust.Impulse(DV, at) for at in (HOUR, instant, None, -HOUR, 2 * HOUR, 0 * u.s)]
    assert times_of(fly(kicks)) == pytest.approx([0, 0, 1200], abs=1e-6)
    assert fly(kicks, 0 * u.s).impulses == []


@pytest.mark.parametrize(
    "make", [events.Node, NodeCrossEvent, lambda: lambda t, x, k: x[2]], ids=["own", "host", "def"]
)
@pytest.mark.parametrize(("repeat", "count"), [(1, 1), (3, 3), (None, 6)])
def test_repeats_at_an_event(make, repeat, count):
    arc = fly(along(1e-3, at=make(), repeat=repeat), 3 * ELLIPSE.period)
    assert len(arc.impulses) == count
    assert np.abs(arc.rv(times_of(arc) * u.s)[0][:, 2].value).max() < 1e-5


def test_apoapsis_burns_raise_periapsis_through_the_circle():
    arc = fly(along(0.4, at=events.Apsis(direction=-1), repeat=None), 4 * ELLIPSE.period)
    assert np.diff(times_of(arc)).min() > ELLIPSE.period.to_value(u.s) / 2


def test_impulses_of_one_crossing_act_in_the_order_listed():
    node, turn = events.Node(), [0, 1, 0] * KM_S
    both = fly([thrust.Impulse(turn, node, "vnb"), along(0.3, at=node)])
    t = both.impulses[0].tof
    timed = fly([thrust.Impulse(turn, t, "vnb"), along(0.3, at=t)])
    assert times_of(both) == [t.value] * 2
    assert distance(both.final.r, timed.final.r) < 1e-9


def test_terminal_event_on_the_same_crossing_leaves_the_impulse_out():
    arc = fly(along(0.1, at=events.Node()), events=events.Node(terminal=True))
    assert arc.tof < HOUR
    assert arc.impulses == []
    arc = fly(along(0.1, at=events.Node()), 9 * HOUR, events=events.Node(terminal=2))
    assert times_of(arc) == pytest.approx([arc.event_times[0][0].value])
    assert len(arc.event_times[0]) == 2


def test_jump_is_no_crossing_but_warns_and_crosses_the_parabola():
    with pytest.warns(UserWarning, match="jumped over"):
        arc = fly(along(4, at=10 * u.min), events=events.Eccentricity(1, terminal=True))
    assert arc.tof == HOUR
    assert arc.parabolic_crossings.value == pytest.approx([600])
    kicks = [along(4), along(-4, at=1 * u.min), along(0.1, at=2 * u.min), along(4, at=3 * u.min)]
    assert fly(kicks).parabolic_crossings.value == pytest.approx([0, 60, 180])


@pytest.mark.parametrize("dv", [DV, [-3, 0, 0] * KM_S, [-2, -1, 1.5] * KM_S, [0, 2, 0] * KM_S])
@pytest.mark.parametrize("axes", AXES)
def test_backward_arc_undoes_timed_impulses(axes, dv):
    def kicks(mass):
        at = ELLIPSE.epoch + 20 * u.min
        return [thrust.Impulse(x, at, axes, 300 * u.s, mass) for x in (dv, DV[::-1])]

    out = fly(kicks(1000 * u.kg), 30 * u.min)
    back = fly(kicks(out.mass(out.tof)), -30 * u.min, out.final)
    assert distance(back.final.v, ELLIPSE.v) < 1e-9
    assert back.mass(back.tof).value == pytest.approx(1000)
    assert distance(back.impulses[1].dv, out.impulses[0].dv) < 1e-9


def test_ensemble_scales_an_impulse_and_gives_masses():
    kick = along(0.3, at=events.Node(), isp=3 * KM_S, mass=100 * u.kg)
    factors = np.array([0, 1, 2, -1])
    cloud = OsculatingPropagator(kick).ensemble(
        ELLIPSE, [0, 0.9, 1] * HOUR, ELLIPSE.r, ELLIPSE.v, {kick: factors}
    )
    assert cloud.mass[:, 0].value == pytest.approx(100)
    for column in 1, 2:
        assert cloud.mass[:, column].value == pytest.approx(100 * np.exp(-0.1 * abs(factors)))
    assert distance(cloud.r[2, 2], fly(along(0.6, at=events.Node())).final.r) < 1e-9


def test_impulse_lightens_the_craft_for_its_engine():
    engine = thrust.Engine(10 * u.N, 10 * KM_S, 100 * u.kg)
    arc = fly([engine, along(0.3, at=1000 * u.s, isp=3 * KM_S)])
    expected = [99, 99 * math.exp(-0.1) - 2.6]
    assert arc.mass([1000, 3600] * u.s).value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: thrust.Impulse([1, 0, 0]), "dv.*(unit|Quantity)"),
        (lambda: thrust.Impulse([np.nan, 0, 0] * KM_S), "dv.*(finite|NaN)"),
        (lambda: thrust.Impulse(1 * KM_S), "dv"),
        (lambda: thrust.Impulse(DV, axes="lvlh"), "axes.*lvlh"),
        (lambda: thrust.Impulse(DV, at=5), "at.*(unit|Quantity)"),
        (lambda: thrust.Impulse(DV, at=events.Node), "at"),
        (lambda: thrust.Impulse(DV, repeat=2), "repeat.*event"),
        (lambda: thrust.Impulse(DV, events.Node(), repeat=0), "repeat"),
        (lambda: fly(thrust.Impulse(DV, isp=300 * u.s)), "isp.*mass|mass.*isp"),
        (lambda: fly(thrust.Impulse(DV, events.Node()), -HOUR), "at is the event.*backward"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises((TypeError, ValueError, u.UnitsError), match=message):
        attempt()


def test_failures_name_their_cause_and_keep_the_arc():
    with pytest.raises(PropagationError, match=r"vnb.*velocity is zero"):
        fly(along(1), 1 * u.s, from_vectors([1, 0, 0], [0, 0, 0]))
    heavy = along(1, at=10 * u.min, isp=300 * u.s, mass=100 * u.kg, dry_mass=90 * u.kg)
    with pytest.raises(PropagationError, match="dry_mass") as failure:
        fly(heavy)
    assert failure.value.trajectory.tof == 10 * u.min
    assert failure.value.trajectory.mass(10 * u.min) == 100 * u.kg


def test_impulse_that_triggers_itself_is_stopped():
    hop = thrust.Impulse([1e-4, 0, 0] * KM_S, events.Apsis(direction=-1), "rtn", repeat=None)
    with pytest.raises(PropagationError, match="triggers itself without end"):
        fly(hop, 10 * u.day)
