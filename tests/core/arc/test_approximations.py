"""OsculatingPropagator against published results, conservation laws and Cowell."""

import pickle
import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from numba import njit
from support import K_EARTH, KM_S, KM_S2, distance, exact, from_elements, from_vectors, state_of

from poliastro_unified import OsculatingPropagator, host, unified
from poliastro_unified.host import CowellPropagator, Earth, J2_perturbation, Orbit, func_twobody
from poliastro_unified.thrust import RTN, Engine, Inertial, Tangential

CIRCLE = from_vectors([1, 0, 0], [0, 1, 0])
STARTS = {
    "circular": CIRCLE,
    "retrograde": from_vectors([-1, 0, 0], [0, 1.1, 0]),
    "inclined": from_vectors([-0.3, 1, 0.4], [-0.8, 0.1, 0.7]),
    "parabolic": from_elements(1, nu=-1, p=2, body=CIRCLE.attractor),
    "hyperbolic": from_vectors([-9, 1, 0.5], [1, 0, 0]),
}


def solve(acceleration, orbit, seconds, **options):
    return OsculatingPropagator(acceleration, **options).solve(orbit, seconds * u.s)


def along(state):
    return state[3:] / np.linalg.norm(state[3:])


def rtn_axes(state):
    out, h = state[:3] / np.linalg.norm(state[:3]), np.cross(state[:3], state[3:])
    return np.array([out, np.cross(h, out) / np.linalg.norm(h), h / np.linalg.norm(h)])


def with_gravity(acceleration):
    return lambda t, state, k: func_twobody(t, state, k) + np.r_[0, 0, 0, acceleration(t, state, k)]


def cowell(acceleration, orbit, seconds):
    method = CowellPropagator(rtol=3e-14, f=with_gravity(acceleration))
    return method.propagate(state_of(orbit), seconds * u.s).r


LAWS = {
    "tangential": (Tangential(0.02 * KM_S2), lambda t, x, k: 0.02 * along(x)),
    "rtn": (RTN([0.01, 0.003, -0.02] * KM_S2), lambda t, x, k: [0.01, 0.003, -0.02] @ rtn_axes(x)),
    "inertial": (Inertial([1, -2, 3] * u.m / u.s**2), lambda t, x, k: [1e-3, -2e-3, 3e-3]),
    "engine": (
        Engine(50 * u.N, 200 * u.s, 5 * u.kg, RTN([0, 3, 4] * KM_S2)),
        lambda t, x, k: [0, 0.03, 0.04] @ rtn_axes(x) / (5 - t * 0.25 / 9.80665),
    ),
}


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("law", LAWS)
def test_laws_and_functions_agree_with_cowell_both_ways(start, law):
    orbit, (built_in, function), times = STARTS[start], LAWS[law], [12, -7, 0, 3.3, 12]
    expected = [cowell(function, orbit, t).value for t in times]
    for method in OsculatingPropagator(built_in), OsculatingPropagator(function):
        assert distance(method.propagate_many(state_of(orbit), times * u.s)[0], expected) < 3e-10


def test_every_form_of_force_gives_one_answer():
    orbit, radius, j2 = from_elements(0.3), Earth.R.to_value(u.km), Earth.J2.value

    def oblateness(t, state, k):
        return J2_perturbation(t, state, k, j2, radius)

    def both(t, state, k):
        total = oblateness(t, state, k) + 1e-6 * along(state)
        state[:] = 0  # its own copy
        return total * KM_S2

    @njit
    def jitted_f(t, state, k):
        rate = func_twobody(t, state, k)
        rate[3:] += J2_perturbation(t, state, k, j2, radius)
        return rate

    push = Tangential(1 * u.mm / u.s**2)
    expected = cowell(lambda t, x, k: both(t, x.copy(), k).value, orbit, 40_000)
    for method in (
        OsculatingPropagator(both),
        OsculatingPropagator([push, oblateness]),
        OsculatingPropagator([njit(oblateness), push, njit(lambda t, x, k: (0, 0.0, 0))]),
        OsculatingPropagator(push, f=with_gravity(oblateness)),
        OsculatingPropagator(push, f=jitted_f),
    ):
        assert distance(orbit.propagate(40_000 * u.s, method=method).r, expected) < 1e-10


def test_a_jitted_force_never_returns_to_python(monkeypatch):
    monkeypatch.delattr("poliastro_unified._flight.answer_in_python")
    arc = solve(njit(lambda t, x, k: 1e-3 * x[3:]), CIRCLE, 10)
    assert distance(arc.elements(10 * u.s).h_vec, [0, 0, np.exp(0.01)]) < 1e-12


def test_without_force_it_is_unified():
    orbit = from_elements(1, nu=-1)
    expected = orbit.propagate(1 * u.day, method=unified).r
    for method in (
        OsculatingPropagator(),
        OsculatingPropagator(Tangential(1 * KM_S2), approximations=0),
    ):
        assert np.array_equal(orbit.propagate(1 * u.day, method=method).r, expected)
        assert distance(method.solve(orbit, 1 * u.day).to_ephem().rv()[0][-1], expected) < 1e-14
    assert (
        distance(
            orbit.propagate(1 * u.day, method=OsculatingPropagator(f=func_twobody)).r, expected
        )
        < 1e-13
    )


def test_zero_time():
    arc = solve(Tangential(1 * KM_S2), STARTS["inclined"], 0)
    assert np.array_equal(arc.final.r, STARTS["inclined"].r)
    assert (arc.force_calls, arc.parabolic_crossings.size, len(arc.to_ephem().epochs)) == (0, 0, 1)


@pytest.mark.parametrize("push", [0.1249, 0.1251, 0.13, 0.5])
def test_tsiens_radial_thrust(push):
    arc = solve(RTN([push, 0, 0] * KM_S2), CIRCLE, 100)
    radii = np.linalg.norm(arc.rv(arc.parabolic_crossings)[0].value, axis=1)
    assert radii == pytest.approx([1 + 1 / (2 * push)] if push > 1 / 8 else [], rel=1e-10)


@pytest.mark.slow
@pytest.mark.every_host
def test_edelbaums_transfer():
    law, _, _ = host.change_a_inc(
        Earth.k, 7000 * u.km, 42166 * u.km, 28.5 * u.deg, 0 * u.deg, 3.5e-7 * KM_S2
    )
    orbit = Orbit.circular(Earth, 7000 * u.km - Earth.R, 28.5 * u.deg)
    end = orbit.propagate(191.26 * u.day, method=OsculatingPropagator(law))
    assert end.a.to_value(u.km) == pytest.approx(42166, rel=1e-3)
    assert end.inc < 2e-3 * u.rad


def test_the_rocket_equation_over_two_burns():
    burns = [
        Engine(20 * u.N, 300 * u.s, 100 * u.kg, start=a * u.h, stop=b * u.h)
        for a, b in ((0.5, 1.5), (2, 3))
    ]
    arc = solve(burns, from_vectors([1e6, 0, 0], [0, 1, 0], k=1e-12), 4 * 3600)
    exhaust, times = 300 * 9.80665, [0, 1, 1.7, 4] * u.h
    mass = 100 - 20 / exhaust * np.array([0, 1800, 3600, 7200])
    assert arc.mass(times).to_value(u.kg) == pytest.approx(mass, rel=1e-14)
    assert arc.rv(times)[1][:, 1].value == pytest.approx(
        1 + exhaust / 1e3 * np.log(100 / mass), rel=1e-11
    )


def test_inertial_thrust_keeps_its_energy_through_zero_angular_momentum():
    arc, times = solve(Inertial([0.01, 0, 0] * KM_S2), CIRCLE, 300), np.linspace(0, 300, 5000) * u.s
    r, v = (x.value for x in arc.rv(times))
    radius = np.linalg.norm(r, axis=1)
    assert (
        np.abs(((v**2).sum(axis=1) / 2 - 1 / radius - 0.01 * r[:, 0] + 0.51) * radius).max() < 1e-11
    )
    h = arc.elements(times).h_vec[:, 2].value
    assert h.min() < -0.5 < 0.5 < h.max()
    assert arc.parabolic_crossings.size == 0


def test_stiefel_and_scheifeles_end_point_on_few_calls():
    calls = []

    def j2_and_moon(t, state, k):
        calls.append(t)
        angle = 2.665315780887e-6 * t
        moon = 384400 * np.array([np.sin(angle), -(3**0.5) / 2 * np.cos(angle), -np.cos(angle) / 2])
        return J2_perturbation(t, state, k, 1.08265e-3, 6371.22) + host.third_body(
            t, state, k, 4902.66, lambda _: moon
        )

    arc = solve(
        j2_and_moon,
        from_vectors([0, -5888.9727, -3400], [10.691338, 0, 0], 398601),
        24894232.365024,
    )
    assert distance(arc.final.r, [-24219.0501159, 227962.1063730, 129753.4424001]) < 1e-10
    assert arc.force_calls == len(calls) < 127_000 / 4  # Cowell's count at rtol=1e-13
    assert 0 <= min(calls) <= max(calls) <= 24894232.365024


def test_a_tighter_tolerance_lowers_the_error_of_a_long_spiral():
    orbit = from_vectors([7000, 0, 0], [0, 6.631600764405634, 3.6006654327606533], K_EARTH)
    end = [3071190.791828514, -1178801.5345948667, -640037.0119508188]  # heyoka, in 80 bits
    tolerances = np.array([1e-4, 1e-6, 1e-8, 1e-10, 1e-12])
    errors = [
        distance(solve(Tangential(1e-6 * KM_S2), orbit, 8.64e6, rtol=rtol).final.r, end)
        for rtol in tolerances
    ]
    assert (errors < 2 * tolerances).all()
    assert (np.diff(errors) < 0).all()


def test_each_approximation_gains_an_order():
    def error(push, n):
        law = Tangential(push * KM_S2)
        return distance(
            solve(law, CIRCLE, 5, approximations=n).final.r,
            solve(law, CIRCLE, 5, rtol=1e-14).final.r,
        )

    for n in range(4):
        assert error(2e-3, n) / error(1e-3, n) == pytest.approx(2 ** (n + 1), rel=0.1)


@pytest.mark.parametrize("steady", [0, 1e-3])
@pytest.mark.parametrize(
    ("push", "start", "stop"), [(1e-7, 3.3, 17.1), (0.05, 6.28, 7.1), (1e-3, -9, -2)]
)
def test_switches_declared_or_hidden_in_a_function(steady, push, start, stop):
    end = np.copysign(20, start)
    first, second = sorted((start, stop), key=abs)
    orbit = CIRCLE
    for duration, size in (first, steady), (second - first, steady + push), (end - second, steady):
        orbit = solve(Tangential(size * KM_S2), orbit, duration, rtol=1e-13).final
    declared = [
        Tangential(steady * KM_S2),
        Tangential(push * KM_S2, start=start * u.s, stop=stop * u.s),
    ]
    for force in declared, lambda t, x, k: (steady + push * (start < t < stop)) * along(x):
        assert distance(solve(force, CIRCLE, end).final.r, orbit.r) < 3e-11


def test_kinks_cost_no_accuracy():
    """A force -c(t) v scales h by exp(-∫c)."""
    arc = solve(lambda t, x, k: -1e-2 * abs(np.sin(t)) * x[3:], CIRCLE, 9 * np.pi)
    assert distance(arc.elements(arc.tof).h_vec, [0, 0, np.exp(-0.18)]) < 1e-12


def test_max_step_finds_a_very_short_burn():
    arc = solve(
        lambda t, x, k: (1e-3 + 0.1 * (3 < t < 3.02)) * x[3:], CIRCLE, 9, max_step=0.2 * u.s
    )
    assert distance(arc.elements(arc.tof).h_vec, [0, 0, np.exp(0.011)]) < 1e-12


@pytest.mark.parametrize("speed", [1.2, 1.35, 1.41, 1.5])
@pytest.mark.parametrize("head_start", [0.9, 7, 40])
def test_drag_in_a_sliver_at_periapsis_is_not_missed(speed, head_start):
    orbit = from_vectors(*exact(from_vectors([1, 0, 0], [0, speed, 0]), -head_start).reshape(2, 3))

    def drag(t, x, k):
        return (
            np.array([0, 0, 1e-9])
            - 1e-3 * np.exp(min(1e3 * (1 - np.linalg.norm(x[:3])), 9)) * x[3:]
        )

    expected = solve(drag, orbit, head_start + 3, max_step=0.1 * u.s).final.r
    assert distance(solve(drag, orbit, head_start + 3).final.r, expected) < 1e-9
    assert distance(exact(orbit, head_start + 3)[:3], expected) > 1e-5


@pytest.mark.parametrize("first", [0.5, 3.1, 4.4])
def test_a_short_shadow_on_every_revolution_is_not_missed(first):
    def in_sunlight(t, x, k):
        return 1e-5 * ((t - first) % 6.28 > 0.1) * x[3:]

    arc = solve(in_sunlight, CIRCLE, 10 * 6.28)
    assert distance(arc.elements(arc.tof).h_vec, [0, 0, np.exp(1e-4 * 6.18)]) < 1e-12


def test_noise_in_a_force_does_not_stall_the_arc():
    arc = solve(lambda t, x, k: np.float32(1e-3 * x[3:]), CIRCLE, 30, max_segments=500)
    assert distance(arc.elements(arc.tof).h_vec, [0, 0, np.exp(0.03)]) < 1e-8


def test_switches_at_instants():
    by_instant = Tangential(0.01 * KM_S2, start=CIRCLE.epoch + 2 * u.s, stop=5 * u.s)
    expected = solve(Tangential(0.01 * KM_S2, 2 * u.s, 5 * u.s), CIRCLE, 9).final.r
    assert (
        distance(
            OsculatingPropagator(by_instant).solve(CIRCLE, CIRCLE.epoch + 9 * u.s).final.r, expected
        )
        < 1e-10
    )
    with pytest.raises(TypeError, match="start must be a duration"):
        CIRCLE.propagate(9 * u.s, method=OsculatingPropagator(by_instant))


def test_every_crossing_of_e_1_is_found():
    orbit = from_vectors([1, 0, 0], [0, 1.41, 0])
    out_and_back = [
        Tangential(0.01 * KM_S2, stop=2 * u.s),
        Tangential(-0.01 * KM_S2, start=2 * u.s),
    ]
    arc = solve(out_and_back, orbit, 9)
    assert len(arc.parabolic_crossings) == 2
    assert arc.elements(arc.parabolic_crossings).ecc.value == pytest.approx([1, 1], abs=1e-12)

    # The energy peaks at t = 2 so little above zero that both crossings lie between two nodes.
    def brush(t, x, k):
        return (1 - 1.41**2 / 2) * (1 + 1e-8) * (1 - t / 2) * x[3:] / (x[3:] @ x[3:])

    assert solve(brush, orbit, 5).parabolic_crossings.value == pytest.approx(
        [2 - 2e-4, 2 + 2e-4], abs=1e-6
    )


@pytest.mark.parametrize("push", [-0.01, 0.01])
def test_a_parabolic_start_is_no_crossing(push):
    for orbit in STARTS["parabolic"], from_vectors([1, 0, 0], [0, 2**0.5, 0]):
        assert solve(Tangential(push * KM_S2), orbit, 3).parabolic_crossings.size == 0


def test_the_trajectory_is_accurate_between_its_ends():
    orbit, (law, function) = STARTS["inclined"], LAWS["rtn"]
    arc = pickle.loads(pickle.dumps(solve(law, from_elements(0.1), 10)))
    assert arc.tof == 10 * u.s
    arc, times = solve(law, orbit, -30), np.array([[-0.1, -11.7], [-29.99, -30]])
    assert (
        distance(
            arc.rv(times * u.s)[0].reshape(4, 3),
            [cowell(function, orbit, t).value for t in times.flat],
        )
        < 3e-10
    )
    end, elements = arc.final, arc.elements(arc.final.epoch)
    assert abs(end.epoch - orbit.epoch + 30 * u.s) < 1 * u.ns
    assert all(
        u.isclose(getattr(elements, name), getattr(end, name))
        for name in ("p", "ecc", "inc", "raan", "argp")
    )
    with pytest.raises(ValueError, match=r"tofs is outside the arc.* index 1"):
        arc.rv([-1, 1] * u.s)
    with pytest.raises(ValueError, match=r"no thrust\.Engine"):
        arc.mass(0 * u.s)


def test_the_ephem_interpolates():
    orbit = from_elements(0.5)
    epochs = orbit.epoch + [1234, 56789] * u.s
    ephem = solve(Tangential(0 * KM_S2), orbit, 86400).to_ephem()
    assert distance(ephem.rv(epochs)[0], [exact(orbit, t)[:3] for t in (1234, 56789)]) < 1e-5


def test_memory_stays_flat_when_only_the_end_is_wanted():
    method, peaks = OsculatingPropagator(Tangential(1e-7 * KM_S2)), []
    for seconds in 1, 2e3, 2e4:
        tracemalloc.start()
        method.propagate(state_of(CIRCLE), seconds * u.s)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_progress_shows_on_request_only(capsys):
    method = OsculatingPropagator(Engine(1 * u.mN, 30 * KM_S, 1 * u.kg, [0, 0, 2]))
    method.solve(CIRCLE, 9 * u.s)
    assert not capsys.readouterr().err
    method.solve(CIRCLE, 9 * u.s, progress=True)
    assert "100%" in capsys.readouterr().err
