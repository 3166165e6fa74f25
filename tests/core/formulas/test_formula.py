"""`forces.Formula` in flight, against SciPy, the built-in forces and closed forms."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from dask.distributed import Client, LocalCluster
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from support import K_EARTH, KM_S, distance, from_elements

from poliastro_unified import OsculatingPropagator, PropagationError, distributed, forces, thrust
from poliastro_unified.forces import Formula
from poliastro_unified.host import Earth, J2_perturbation

ORBIT, TOF = from_elements(0.02, p=6900.0), 5 * u.h
START = np.r_[ORBIT.r.to_value(u.km), ORBIT.v.to_value(KM_S)]
OBLATE = Formula(J2_perturbation, J2=Earth.J2, R=Earth.R)
STARTS = ORBIT.r * np.linspace(1, 1.1, 5)[:, None], ORBIT.v * np.ones((5, 1))


def solve(force, tof=TOF, **options):
    return OsculatingPropagator(force).solve(ORBIT, tof, **options)


def wobble(t, state, k, push, rate):
    return push * np.cos(rate * t) + 1e-8 * np.cross(state[:3], state[3:]) / norm(state[:3])


def air(t, state, k, rho, height):
    return rho * np.exp((6778 - norm(state[:3])) / height)


def with_scipy(tof, push, rate):
    def rates(t, x):
        gravity = -K_EARTH * x[:3] / norm(x[:3]) ** 3
        return np.r_[x[3:], gravity + wobble(t, x, K_EARTH, push, rate)]

    return solve_ivp(rates, (0, tof), START, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]


@pytest.mark.parametrize("tof", [9000.0, -9000.0])
def test_an_arc_and_its_derivatives_by_parameters_against_scipy(tof):
    push, rate = np.array([1e-6, -2e-6, 0.0]), 2e-3
    law = Formula(wobble, push=1e6 * push * u.mm / u.s**2, rate=np.degrees(rate) * u.deg / u.s)
    arc = solve(law, tof * u.s, sensitivities=True)
    assert distance(arc.final.r, with_scipy(tof, push, rate)[:3]) < 1e-10
    steps = [(1e-8 * axis, 0) for axis in np.eye(3)] + [(0, 1e-8)]
    got = np.c_[arc.jacobian(law, "push"), arc.jacobian(law, "rate")]
    assert got.shape == (7, 4)
    for column, (more, faster) in zip(got.T, steps, strict=True):
        ahead, behind = (with_scipy(tof, push + s * more, rate + s * faster) for s in (1, -1))
        assert distance(column[:6], (ahead - behind) / 2e-8) < 1e-5


def drag(density):
    return forces.Drag(20 * u.m**2, 2.2, 100 * u.kg, density=density)


def engine(direction):
    return thrust.Engine(1 * u.N, 300 * u.s, 100 * u.kg, direction=direction)


RHO, HEIGHT = 3e-12 * u.kg / u.m**3, 60 * u.km
TWINS = {
    "force": (OBLATE, forces.Zonal()),
    "direction": (engine(Formula(lambda t, state, k: 7 * state[3:])), engine(None)),
    "density": (
        drag(Formula(air, rho=RHO, height=HEIGHT)),
        drag(forces.ExponentialDensity(RHO, 6778 * u.km - Earth.R, HEIGHT)),
    ),
}


@pytest.mark.parametrize("role", TWINS)
def test_it_flies_as_the_built_in_force_does(role):
    ours, theirs = (solve(force, sensitivities=True) for force in TWINS[role])
    assert distance(ours.final.r, theirs.final.r) < 1e-11
    assert distance(ours.stm(TOF), theirs.stm(TOF)) < 1e-10


def test_a_parameter_of_a_density_acts_as_a_factor_on_the_drag():
    density = Formula(air, rho=RHO, height=HEIGHT)
    arc = solve(force := drag(density), sensitivities=True)
    assert distance(arc.jacobian(density, "rho") * 3e-3, arc.jacobian(force)) < 1e-12


def test_a_parameter_of_a_direction():
    def tilted(angle):
        return Formula(lambda t, state, k, angle: [np.cos(angle), np.sin(angle), 0], angle=angle)

    def end(angle):
        return solve(engine([np.cos(angle), np.sin(angle), 0])).final.r.to_value(u.km)

    arc = solve(engine(direction := tilted(0.3)), sensitivities=True)
    expected = (end(0.3001) - end(0.2999)) / 2e-4
    assert distance(arc.jacobian(direction, "angle")[:3], expected) < 1e-6


def test_a_lambda_pickles_after_use_and_keeps_its_identity():
    law = Formula(lambda t, state, k, gain: gain * state[3:], gain=1e-7)
    arc = solve(law, sensitivities=True)
    copy = pickle.loads(pickle.dumps(law))
    assert np.array_equal(solve(copy, sensitivities=True).final.r, arc.final.r)
    assert np.array_equal(arc.jacobian(copy, "gain"), arc.jacobian(law, "gain"))


def test_an_ensemble_scales_it():
    ours, theirs = (
        OsculatingPropagator(force).ensemble(ORBIT, TOF, *STARTS, {force: np.arange(5.0)})
        for force in TWINS["force"]
    )
    assert distance(ours.r, theirs.r) < 1e-11


@pytest.mark.slow
def test_it_flies_on_dask_processes():
    method = OsculatingPropagator(OBLATE)
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        r = distributed.ensemble(method, ORBIT, TOF, *STARTS)[0].compute()
    assert distance(r, method.ensemble(ORBIT, TOF, *STARTS).r) < 1e-14


def test_it_is_a_function_of_floats_and_so_an_event():
    expected = J2_perturbation.py_func(0, START, K_EARTH, Earth.J2.value, Earth.R.to_value(u.km))
    assert distance(OBLATE(0, START, K_EARTH), expected) < 1e-15
    alarm = Formula(lambda t, state, k, at: t - at, at=TimeDelta(1 * u.h))
    alarm.terminal = True
    arc = OsculatingPropagator(OBLATE, events=alarm).solve(ORBIT, TOF)
    assert arc.tof.to_value(u.s) == pytest.approx(3600, rel=1e-12)


def test_new_values_share_the_code_and_the_callers_array_is_copied():
    push = np.ones(3)
    laws = [Formula(lambda t, state, k, push: push * t, push=x) for x in (push, 2 * push)]
    push[:] = 0
    assert [law(3, START, 1).tolist() for law in laws] == [[3, 3, 3], [6, 6, 6]]
    assert laws[0]._values is laws[1]._values


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"rho": 1}, "missing.*height"),
        ({"rho": 1, "hight": 1}, "unexpected.*hight"),
        ({"rho": np.nan, "height": 1}, "rho"),
        ({"rho": 1j, "height": 1}, "rho"),
        ({"rho": 1 * u.K, "height": 1}, "rho is in K"),
        ({"rho": Time("2020-01-01"), "height": 1}, "rho is a Time"),
        ({"rho": np.exp, "height": 1}, "rho.*partial"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Formula(air, **parameters)


@pytest.mark.parametrize(
    "force",
    [
        lambda: Formula(lambda t, state, k: t),
        lambda: engine(Formula(lambda t, state, k: t)),
        lambda: drag(OBLATE),
    ],
)
def test_the_result_must_suit_the_role(force):
    with pytest.raises((TypeError, ValueError), match=r"number|shape"):
        solve(force())


@pytest.mark.parametrize(
    "force",
    [
        lambda: Formula(lambda t, state, k: [1e-9 * np.sqrt(3600 - t), 0, 0]),
        lambda: engine(Formula(lambda t, state, k: [0, 0, 0])),
        lambda: drag(Formula(lambda t, state, k: 1e-6 * (3600 - t))),
    ],
    ids=["not a number", "no direction", "negative density"],
)
def test_an_impossible_answer_ends_the_arc(force):
    with pytest.raises(PropagationError, match=r"NaN|returned zero|negative"):
        solve(force())
