"""Thrust that conditions turn on and off, that functions steer, and that follows a profile."""

import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from models import along, discs, integrated, norm, positions_of
from numba import njit
from support import KM_S, KM_S2, distance, from_elements, from_vectors, state_of

from poliastro_unified import OsculatingPropagator, PropagationError, events, forces, host
from poliastro_unified.host import Earth, Orbit, Sun
from poliastro_unified.thrust import RTN, Engine, Inertial, Profile, Tangential

OVAL = from_vectors([1, 0.1, 0.2], [-0.2, 1.1, 0.3])
CIRCLE = from_vectors([1, 0, 0], [0, 1, 0])
RADIUS = Earth.R.to_value(u.km)


def e_vec(x):
    return np.cross(x[3:6], np.cross(x[:3], x[3:6])) - x[:3] / norm(x[:3])


def north(t, x, k=None):
    return x[2]


def outward(t, x):
    return x[:3] @ x[3:6]


CONDITIONS = {
    "radius": (events.Radius(1.4 * u.km), [lambda t, x: norm(x[:3]) - 1.4]),
    "south": (-events.Node(), [lambda t, x: -x[2]]),
    "both": ([events.Node(), events.Apsis()], [north, outward]),
    "periapsis": (
        events.NearPeriapsis(1 * u.rad),
        [lambda t, x: e_vec(x) @ x[:3] / norm(e_vec(x)) / norm(x[:3]) - np.cos(1)],
    ),
    "function": (north, [north]),
    "jitted": (njit(lambda t, x, k: x[2]), [north]),
    "yes or no": (lambda t, x, k: x[2] > 0, [north]),
    "the host's": (host.NodeCrossEvent(), [north]),
}


@pytest.mark.parametrize("seconds", [30, -30])
@pytest.mark.parametrize("name", CONDITIONS)
def test_an_engine_that_conditions_switch(name, seconds):
    when, switches = CONDITIONS[name]

    def rates(t, x, holds):
        return all(holds) * 0.004 * along(x) / x[6], all(holds) * 0.004 / 0.5

    engine = Engine(4 * u.N, 0.5 * KM_S, 1 * u.kg, when=when)
    arc = OsculatingPropagator(engine).solve(OVAL, seconds * u.s)
    expected, times = integrated(OVAL, seconds, rates, switches)
    assert distance(arc.final.r, expected[:3]) < 1e-10
    assert arc.mass(arc.tof).value == pytest.approx(expected[6], rel=1e-11)
    burns = arc.burns(engine).value
    assert 0.008 * np.diff(burns).sum() == pytest.approx(1 - expected[6], rel=1e-9)
    assert np.abs(burns.reshape(-1, 1) - [0, *times, seconds]).min(axis=1).max() < 1e-9


@pytest.mark.parametrize(("shadow", "sign"), [("penumbra", -1), ("umbra", 1)])
def test_an_engine_stops_in_eclipse(shadow, sign):
    orbit = Orbit.circular(Earth, 900 * u.km, 30 * u.deg, epoch=Time("2030-05-10", scale="tdb"))
    sun = positions_of(Sun, orbit, 14000)
    light = [lambda t, x: np.dot(discs(sun(t), RADIUS, x[:3]), [sign, -1, 1])]
    expected, times = integrated(orbit, 14000, lambda t, x, on: (on[0] * 1e-6 * along(x), 0), light)
    arc = OsculatingPropagator(Tangential(1e-6 * KM_S2, when=events.Sunlight(shadow))).solve(
        orbit, 14000 * u.s
    )
    assert distance(arc.final.r, expected[:3]) < 1e-11
    assert arc.burns().value.flat[1:5] == pytest.approx(times[:4], abs=1e-7)


@pytest.mark.parametrize(
    ("when", "value", "reached"),
    [
        (-events.C3(0 * KM_S**2), lambda x: x[3:] @ x[3:] - 2 / norm(x[:3]), 0),
        (-events.Eccentricity(0.6), lambda x: norm(e_vec(x)), 0.6),
        (
            lambda t, x, k: 2 / norm(x[:3]) - x[3:] @ x[3:] - 0.4,
            lambda x: x[3:] @ x[3:] - 2 / norm(x[:3]),
            -0.4,
        ),
    ],
)
def test_a_condition_that_rests_at_zero_just_coasts(when, value, reached):
    arc = OsculatingPropagator(Tangential(0.1 * KM_S2, when=when)).solve(CIRCLE, 3000 * u.s)
    assert value(np.r_[arc.final.r.value, arc.final.v.value]) == pytest.approx(reached, abs=1e-11)
    assert np.diff(arc.burns()[1:].value).sum() < 1e-9


@pytest.mark.parametrize("drag", [1e-2, 1e-8])
def test_a_condition_that_the_thrust_keeps_reversing_is_named(drag):
    laws = [Tangential(0.05 * KM_S2, when=-events.C3(-0.9 * KM_S**2)), Tangential(-drag * KM_S2)]
    with pytest.raises(
        PropagationError, match=r"the condition -C3\(-0.9 km2 / s2\) switches without end"
    ) as failure:
        OsculatingPropagator(laws, max_segments=500).solve(CIRCLE, 100 * u.s)
    arc = failure.value.trajectory
    assert arc.elements(arc.tof).a.value == pytest.approx(1 / 0.9, rel=1e-10)


def test_propellant_runs_out_when_the_burns_add_up():
    engine = Engine(1 * u.N, 0.1 * KM_S, 1 * u.kg, dry_mass=0.9 * u.kg, when=events.Node())
    with pytest.raises(PropagationError, match="propellant runs out") as failure:
        OsculatingPropagator(engine).solve(OVAL, 100 * u.s)
    assert np.diff(failure.value.trajectory.burns().value).sum() == pytest.approx(10, rel=1e-12)


def test_propellant_runs_out_beyond_the_first_stretch_of_an_ephemeris():
    engine = Engine(1 * u.mN, 10 * KM_S, 1000 * u.kg, dry_mass=999.2 * u.kg)
    method = OsculatingPropagator([engine, forces.ThirdBody(host.Moon)])
    with pytest.raises(PropagationError, match="propellant runs out") as failure:
        method.solve(from_elements(0.1, p=4e4), 1e7 * u.s)
    assert failure.value.trajectory.tof.value == pytest.approx(8e6, rel=1e-11)


def test_a_guidance_law_of_the_hosts_steers_an_engine():
    law, _, _ = host.change_a_inc(
        Earth.k, 7000 * u.km, 42166 * u.km, 28.5 * u.deg, 0 * u.deg, 3.5e-7 * KM_S2
    )
    orbit, k = (
        Orbit.circular(Earth, 7000 * u.km - Earth.R, 28.5 * u.deg),
        Earth.k.to_value("km3 / s2"),
    )

    def rates(t, x, holds):
        direction = law(t, x[:6].copy(), k)
        return 1e-3 * direction / norm(direction) / x[6], 1e-3

    arc = OsculatingPropagator(Engine(1 * u.N, 1 * KM_S, 100 * u.kg, law)).solve(orbit, 5000 * u.s)
    assert distance(arc.final.r, integrated(orbit, 5000, rates, mass=100)[0][:3]) < 1e-9
    assert arc.mass(arc.tof).value == pytest.approx(95, rel=1e-14)


def test_a_direction_of_zero_is_refused():
    engine = Engine(1 * u.N, 1 * KM_S, 1 * u.kg, lambda t, x, k: x[3:] * (t < 2))
    with pytest.raises(PropagationError, match=r"t = 2 s, .*direction <lambda> returned zero"):
        OsculatingPropagator(engine).solve(CIRCLE, 5 * u.s)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("axes", "kind"), [("inertial", Inertial), ("rtn", RTN)])
def test_a_profile_is_its_engines(axes, kind, sign):
    times, pushes = (
        np.array([-7, -2, 1, 2.5, 4, 8]) * u.s,
        np.random.default_rng(1).normal(size=(5, 3)) * u.N,
    )
    pushes[2] = 0
    profile = Profile(OVAL.epoch + times, pushes, 1 * KM_S, 1 * u.kg, axes)
    engines = [
        Engine(norm(force), 1 * KM_S, 1 * u.kg, kind(force.value * KM_S2), start, stop)
        for force, start, stop in zip(pushes, times, times[1:], strict=False)
        if force.value.any()
    ]
    ours, theirs = (
        OsculatingPropagator(law).solve(OVAL, sign * 9 * u.s) for law in (profile, engines)
    )
    assert distance(ours.final.r, theirs.final.r) < 1e-10
    assert ours.burns().value == pytest.approx(
        np.array([[0, 1], [2.5, 8]] if sign > 0 else [[0, -7]])
    )
    assert u.isclose(ours.mass(ours.tof), theirs.mass(ours.tof), rtol=1e-12)


def test_ten_thousand_intervals_take_a_segment_each():
    times = np.linspace(0, 100, 10_001) * u.s
    profile = Profile(times, np.tile([0, 1.0, 0], (10_000, 1)) * u.N, 1 * KM_S, 1 * u.kg, "rtn")
    engine = Engine(1 * u.N, 1 * KM_S, 1 * u.kg, RTN([0, 1, 0] * KM_S2))
    arc = OsculatingPropagator(profile, max_segments=10_000).solve(CIRCLE, 100 * u.s)
    assert (
        distance(arc.final.r, OsculatingPropagator(engine).solve(CIRCLE, 100 * u.s).final.r) < 1e-10
    )


def test_memory_stays_flat_through_many_switches():
    method, peaks = OsculatingPropagator(Tangential(1e-7 * KM_S2, when=events.Node())), []
    for seconds in 1, 3e3, 3e4:
        tracemalloc.start()
        method.propagate(state_of(OVAL), seconds * u.s)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_a_table_in_a_function_costs_about_a_hundred_calls_a_row():
    """A force -c(t) v scales h by exp(-∫c)."""
    times, values = np.linspace(0, 9, 41), np.random.default_rng(2).uniform(0, 1e-3, 41)
    arc = OsculatingPropagator(lambda t, x, k: -np.interp(t, times, values) * x[3:]).solve(
        CIRCLE, 9 * u.s
    )
    lost = np.diff(times) @ (values[1:] + values[:-1]) / 2
    assert distance(arc.elements(arc.tof).h_vec, [0, 0, np.exp(-lost)]) < 1e-13
    assert arc.force_calls < 41 * 130


@pytest.mark.parametrize("seed", range(12))
def test_jumps_and_kinks_that_move_with_the_state(seed):
    level, jump, slope = np.random.default_rng(seed).uniform(
        [-0.3, -3e-3, -1e-2], [0.3, 3e-3, 1e-2]
    )

    def push(x, is_above):
        return (1e-4 + is_above * (jump * (seed % 2) + slope * (x[2] - level))) * along(x)

    arc = OsculatingPropagator(lambda t, x, k: push(x, x[2] > level)).solve(OVAL, 40 * u.s)
    expected, _ = integrated(
        OVAL, 40, lambda t, x, on: (push(x, on[0]), 0), [lambda t, x: x[2] - level]
    )
    assert distance(arc.final.r, expected[:3]) < 1e-10


@pytest.mark.parametrize("jump", [-8e-7, 8e-7, -1e-4, 1e-4])
def test_a_small_jump_at_a_steep_kink(jump):
    arc = OsculatingPropagator(lambda t, x, k: (t > 1.3) * (jump + 5e-3 * (t - 1.3)) * x[3:]).solve(
        CIRCLE, 2.3 * u.s
    )
    assert distance(arc.elements(arc.tof).h_vec, [0, 0, np.exp(jump + 2.5e-3)]) < 1e-13


@pytest.mark.parametrize(
    ("changed", "error", "message"),
    [
        ({"times": [0, 2, 1] * u.s}, ValueError, "times does not increase at index 2"),
        ({"times": [0, 1, 2]}, TypeError, "times needs units"),
        ({"forces": np.ones((3, 3)) * u.N}, ValueError, r"forces must have shape \(2, 3\)"),
        (
            {"forces": [[1, 1, 1], [1, np.nan, 1]] * u.N},
            ValueError,
            "forces is NaN or masked at index 1",
        ),
        ({"axes": "ntw"}, ValueError, "axes must be"),
        ({"when": [events.Node]}, TypeError, "when at index 0"),
    ],
)
def test_bad_profiles(changed, error, message):
    good = {
        "times": [0, 1, 2] * u.s,
        "forces": np.ones((2, 3)) * u.N,
        "isp": 1 * u.s,
        "mass": 1 * u.kg,
    }
    with pytest.raises(error, match=message):
        Profile(**good | changed)


def test_only_a_law_of_the_arc_has_burns():
    with pytest.raises(ValueError, match="not one of the objects"):
        OsculatingPropagator(Tangential(0 * KM_S2)).solve(from_elements(0), 1 * u.s).burns(
            Tangential(0 * KM_S2)
        )
