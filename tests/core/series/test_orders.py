"""The closed form of every order."""

import pickle
import re

import numpy as np
import pytest
from astropy import units as u
from support import KM_S, KM_S2, distance, from_elements, from_vectors

from poliastro_unified import (
    AnalyticalPropagator,
    Conic,
    OsculatingPropagator,
    analytical_solution,
    events,
    forces,
    rv_at,
)
from poliastro_unified.host import EpochsArray
from poliastro_unified.thrust import RTN, Engine, Inertial, Tangential

CIRCLE = from_vectors([1, 0, 0], [0, 1, 0])
ECCENTRICITIES = [0, 0.4, 1 - 1e-9, 1, 1 + 1e-9, 1.6]
SKEW = np.array([1, 2, -1.5])
LAWS = {
    "rtn": lambda size: RTN(size * SKEW * KM_S2),
    "inertial": lambda size: Inertial(size * SKEW * KM_S2),
    "engine": lambda size: Engine(2e3 * size * u.N, 0.5 * KM_S, 1 * u.kg, RTN(SKEW * KM_S2)),
    "switched": lambda size: [
        RTN(size * SKEW * KM_S2, -4 * u.s, 1 * u.s),
        Engine(2e3 * size * u.N, 0.5 * KM_S, 1 * u.kg, SKEW, start=-2 * u.s),
    ],
}


def start_at(ecc):
    return from_elements(ecc, nu=-0.7, p=1 + ecc, body=CIRCLE.attractor)


def numerical(law, orbit, t):
    return OsculatingPropagator(law, rtol=1e-14).solve(orbit, t)


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
@pytest.mark.parametrize("name", LAWS)
def test_each_order_gains_a_power_of_the_thrust_and_knows_its_error(name, ecc):
    orbit, t = start_at(ecc), (-7 if name == "inertial" else 7) * u.s
    for order in range(5):
        errors = []
        for law in map(LAWS[name], (1.4e-3, 0.7e-3)):
            solution = analytical_solution(orbit, law, order, rtol=1)
            errors.append(distance(solution.rv_at(t)[0], numerical(law, orbit, t).final.r))
        assert errors[0] / errors[1] == pytest.approx(2 ** (order + 1), rel=0.15)
        assert 0.7 < solution.error(solution.xi(t)) / errors[1] < 4


@pytest.mark.parametrize(("ecc", "seconds"), [(0.4, 60), (0.99, -3000), (3, 300)])
def test_the_highest_order_is_exact_to_rounding_near_and_far(ecc, seconds):
    orbit, law = start_at(ecc), LAWS["engine"](1e-3 / seconds**2)
    times = np.linspace(0, seconds, 30) * u.s
    expected = numerical(law, orbit, times[-1]).rv(times)[0]
    assert distance(analytical_solution(orbit, law, 6).rv_at(times)[0], expected) < 2e-12


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
def test_order_zero_is_equation_8(ecc):
    orbit, xi = start_at(ecc), np.array([[-3, 0], [0.4, 4]])
    conic, solution = (
        Conic.from_orbit(orbit),
        analytical_solution(orbit, LAWS["switched"](1e-12), 0),
    )
    assert distance(solution.rv(xi)[0], conic.rv(xi)[0]) < 1e-14
    assert u.allclose(
        solution.time(xi), conic.time(xi) - conic.time(conic.xi(orbit.epoch)), rtol=1e-13
    )


def test_an_arc_from_an_ellipse_to_a_hyperbola():
    orbit, law = start_at(0.99), RTN([0, 3e-3, 0] * KM_S2)
    solution = analytical_solution(orbit, law, 4)
    arc = numerical(law, orbit, solution.time(1.2))
    assert solution.elements(1.2).ecc > 1.008
    assert distance(solution.rv(1.2)[0], arc.final.r) < 1e-9
    assert solution.elements(solution.xi(arc.parabolic_crossings)).ecc.value == pytest.approx(
        [1], abs=1e-12
    )


@pytest.mark.parametrize("ecc", [0.4, 1, 1.6])
def test_what_the_thrust_conserves(ecc):
    orbit, xi = start_at(ecc), np.linspace(-1.5, 1.5, 9)
    radial = analytical_solution(orbit, RTN([1e-4, 0, 0] * KM_S2), 4).elements(xi)
    assert radial.p.value == pytest.approx(1 + ecc, rel=1e-12)
    r, v = (x.value for x in analytical_solution(orbit, LAWS["inertial"](1e-5), 4).rv(xi))
    assert np.ptp((v**2).sum(axis=1) / 2 - 1 / np.linalg.norm(r, axis=1) - 1e-5 * r @ SKEW) < 1e-13


def test_the_classical_first_order_solution_for_a_circle():
    """Clohessy and Wiltshire's equations under an along-track push, to 3,000 revolutions."""
    push, t = 1e-13, np.array([1, 40, 6000 * np.pi + 1])
    r = analytical_solution(CIRCLE, RTN([0, push, 0] * KM_S2), 2).rv_at(t * u.s)[0].value
    turned = (r[:, 0] + 1j * r[:, 1]) * np.exp(-1j * t)
    assert np.abs(turned) - 1 == pytest.approx(2 * push * (t - np.sin(t)), rel=1e-3, abs=1e-15)
    assert np.angle(turned) == pytest.approx(
        push * (4 * (1 - np.cos(t)) - 1.5 * t * t), rel=1e-3, abs=1e-15
    )


def test_past_its_reach_it_says_how_far_it_holds():
    solution = analytical_solution(CIRCLE, LAWS["switched"](1e-3))
    for ask in lambda: solution.rv([1, 1e3]), lambda: solution.rv_at([1, 1e6] * u.s):
        with pytest.raises(
            ValueError, match=r"holds to rtol = 0.01 as far as .* index 1"
        ) as refusal:
            ask()
        reach = float(re.search(r"xi = (\S+)", str(refusal.value))[1])
        assert solution.error(reach) == pytest.approx(0.01, rel=1e-3)


def test_the_mass_falls_and_runs_out():
    engine = Engine(0.1 * u.N, 0.01 * KM_S, 1 * u.kg, SKEW, start=1 * u.s, dry_mass=0.97 * u.kg)
    solution = pickle.loads(pickle.dumps(analytical_solution(from_elements(0.1), engine)))
    assert solution.mass(solution.xi([0.5, 3] * u.s)).value == pytest.approx([1, 0.98])
    with pytest.raises(ValueError, match="propellant runs out"):
        solution.rv_at(4.1 * u.s)


def test_as_a_method_of_the_hosts():
    orbit, law = from_elements(0.3), RTN([0, 1, 1] * u.mm / u.s**2)
    method, epochs = AnalyticalPropagator(law, 4), orbit.epoch + [3, -1] * u.h
    expected = [numerical(law, orbit, epoch).final.r.value for epoch in epochs]
    assert distance(orbit.propagate(3 * u.h, method=method).r, expected[0]) < 1e-10
    assert distance(orbit.to_ephem(EpochsArray(epochs, method=method)).rv()[0], expected) < 1e-10
    assert distance(rv_at([orbit], epochs, method=method)[0][0], expected) < 1e-10


@pytest.mark.parametrize(
    "law",
    [
        Tangential(1 * KM_S2),
        forces.Zonal(),
        lambda t, x, k: x[:3],
        Engine(1 * u.N, 1 * u.s, 1 * u.kg),
        Engine(1 * u.N, 1 * u.s, 1 * u.kg, lambda t, x, k: x[:3]),
        [RTN(SKEW * KM_S2, when=events.Node())],
    ],
)
def test_forces_without_a_closed_form_are_refused(law):
    with pytest.raises(TypeError, match="OsculatingPropagator"):
        AnalyticalPropagator(law)


def test_an_order_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="order must be at most 6"):
        analytical_solution(CIRCLE, LAWS["rtn"](1), 7)
