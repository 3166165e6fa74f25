"""Sensitivities, against the closed form, the symplectic identity and differences of whole arcs."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from models import along
from numba import njit
from support import K_EARTH, KM_S, KM_S2, from_elements, from_vectors

from poliastro_unified import OsculatingPropagator, core, events, forces, propagate_covariance
from poliastro_unified.host import Moon, Orbit, Sun
from poliastro_unified.thrust import RTN, Engine, Inertial, Profile, Tangential

OVAL = from_vectors([1, 0.1, 0.2], [-0.2, 1.1, 0.3])
LOW = from_elements(0.05, nu=1, p=7000, angles=(0.4, 0.2, 2), epoch=Time("2030-03-10", scale="tdb"))
SYMPLECTIC = np.kron([[0, 1], [-1, 0]], np.eye(3))
M2 = u.m**2


def vectors(orbit):
    return np.r_[orbit.r.to_value(u.km), orbit.v.to_value(KM_S)]


def sizes(orbit):
    return np.repeat(np.linalg.norm(vectors(orbit).reshape(2, 3), axis=1), 3)


def slope(function, step):
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (
        12 * step
    )


def end_state(acting, orbit, tof):
    arc = OsculatingPropagator(acting, rtol=1e-13).solve(orbit, tof)
    try:
        return np.r_[vectors(arc.final), arc.mass(tof).value]
    except ValueError:  # there is no mass
        return np.r_[vectors(arc.final), 0]


def engine(factor=1, **options):
    return Engine(5 * factor * u.N, 0.5 * KM_S, 1 * u.kg, **options)


CASES = {
    "through e = 1": (OVAL, 20, lambda f: [Tangential(0.03 * f * KM_S2)]),
    "a window, backward": (
        OVAL,
        -20,
        lambda f: [RTN([1, 2, 3] * KM_S2 * 2e-3 * f, -9 * u.s, -2 * u.s)],
    ),
    "switched": (OVAL, 20, lambda f: [engine(f, when=[events.Node(), -events.Radius(1.6 * u.km)])]),
    "switched, backward": (OVAL, -20, lambda f: [engine(f, when=events.NearPeriapsis(1 * u.rad))]),
    "up to an energy": (OVAL, 20, lambda f: [engine(f, when=-events.C3(-0.55 * KM_S**2))]),
    "by yes or no": (OVAL, 20, lambda f: [engine(f, when=lambda t, x, k: x[2] > 0.01 * t)]),
    "steered": (
        OVAL,
        20,
        lambda f: [engine(f, direction=lambda t, x, k: x[3:] + np.sin(t) * x[:3], stop=9 * u.s)],
    ),
    "a function": (OVAL, 20, lambda f: [lambda t, x, k: 3e-3 * f * np.cos(t) * np.sin(x[::2])]),
    "a hidden jump": (
        OVAL,
        20,
        lambda f: [lambda t, x, k: 3e-3 * f * np.sign(x[0] - 0.2) * along(x)],
    ),
    "a hidden kink": (OVAL, 20, lambda f: [lambda t, x, k: 3e-3 * f * abs(x[0] - 0.2) * along(x)]),
    "cone": (
        LOW,
        9000,
        lambda f: [forces.SolarPressure(100 * f * M2, 1, 1 * u.kg), forces.Zonal()],
    ),
    "air": (
        LOW,
        9000,
        lambda f: [
            forces.Drag(20 * f * M2, 2),
            Engine(1 * u.mN, 0.02 * KM_S, 1 * u.kg, when=events.Sunlight()),
        ],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_differences_of_whole_arcs(name):
    orbit, seconds, build = CASES[name]
    acting, tof, unit = build(1), seconds * u.s, sizes(orbit)
    arc = OsculatingPropagator(acting).solve(orbit, 1.1 * tof, sensitivities=True)

    def from_start(change):
        x = vectors(orbit) + change
        return end_state(
            acting,
            Orbit.from_vectors(orbit.attractor, x[:3] * u.km, x[3:] * KM_S, orbit.epoch),
            tof,
        )

    columns = [slope(lambda h, axis=axis: from_start(h * axis), 2e-6) for axis in np.diag(unit)]
    expected = np.transpose(columns)[:6] / unit[:, None]
    assert (
        np.abs(arc.stm(tof) * unit / unit[:, None] - expected).max() < 1e-6 * np.abs(expected).max()
    )

    unit = np.r_[unit, 1]
    expected = slope(lambda h: end_state(build(1 + h), orbit, tof), 3e-4) / unit
    jacobian = (
        OsculatingPropagator(acting).solve(orbit, tof, sensitivities=True).jacobian(acting[0])
    )
    assert np.abs(jacobian / unit - expected).max() < 2e-6 * np.abs(expected).max()


@pytest.mark.parametrize("options", [{}, {"axes": "rtn", "when": events.Node()}])
def test_a_profile_by_each_of_its_forces(options):
    pushes = 3 * np.random.default_rng(3).normal(size=(4, 3))
    pushes[1] = 0

    def profile(change=0):
        return Profile(
            [-1, 2, 5, 9, 30] * u.s, (pushes + change) * u.N, 0.5 * KM_S, 1 * u.kg, **options
        )

    arc = OsculatingPropagator(law := profile()).solve(OVAL, 14 * u.s, sensitivities=True)
    expected = [
        slope(lambda h, axis=axis: end_state(profile(h * axis), OVAL, 14 * u.s), 1e-4)
        for axis in np.eye(12).reshape(12, 4, 3)
    ]
    assert arc.jacobian(law) == pytest.approx(np.transpose(expected).reshape(7, 4, 3), abs=1e-7)


def test_conservative_forces_give_a_symplectic_matrix():
    acting = [
        forces.Zonal([1e-3, 2e-4]),
        forces.ThirdBody(Moon),
        forces.ThirdBody(Sun),
        Inertial([1e-6, 0, 0] * KM_S2),
    ]
    arc = OsculatingPropagator(acting).solve(LOW, 1 * u.day, sensitivities=True)
    for matrix in arc.stm([0, 0.013, 0.5, 1] * u.day) * sizes(LOW) / sizes(LOW)[:, None]:
        assert (
            np.abs(matrix.T @ SYMPLECTIC @ matrix - SYMPLECTIC).max()
            < 1e-11 * np.abs(matrix).max() ** 2
        )


@pytest.mark.parametrize("acting", [None, Tangential(0 * KM_S2), njit(lambda t, x, k: np.zeros(3))])
@pytest.mark.parametrize("ecc", [0, 0.7, 1, 2])
def test_without_force_it_is_the_closed_form(acting, ecc):
    orbit, times = from_elements(ecc, nu=-1), np.array([[0, 1e2], [3e5, 1e5]])
    arc = OsculatingPropagator(acting).solve(orbit, 3e5 * u.s, sensitivities=True)
    expected, weight = (
        core.propagate_with_stm(K_EARTH, *vectors(orbit).reshape(2, 3), times)[2],
        sizes(orbit) / sizes(orbit)[:, None],
    )
    misses = np.abs((arc.stm(times * u.s) - expected) * weight).max(axis=(2, 3))
    assert (misses < 1e-9 * np.abs(expected * weight).max(axis=(2, 3))).all()
    cov0, units = np.diag([9, 4, 1, 0.1, 0.2, 0.3]), (u.m, u.cm / u.s)
    expected = propagate_covariance(orbit, cov0, 1e5 * u.s, units)
    assert arc.covariance(cov0, 1e5 * u.s, units) == pytest.approx(expected, rel=1e-7)


def test_the_time_is_held_fixed_at_a_terminal_event():
    law = engine()
    arc = OsculatingPropagator(law, events=events.Radius(1.5 * u.km, terminal=True)).solve(
        OVAL, 99 * u.s, sensitivities=True
    )
    plain = OsculatingPropagator(law).solve(OVAL, arc.tof, sensitivities=True)
    arc = pickle.loads(pickle.dumps(arc))
    assert arc.stm(arc.tof) == pytest.approx(plain.stm(arc.tof), abs=1e-8)
    assert arc.jacobian(law) == pytest.approx(plain.jacobian(law), abs=1e-9)


def test_an_arc_of_no_length():
    arc = OsculatingPropagator(law := engine()).solve(OVAL, 0 * u.s, sensitivities=True)
    assert np.array_equal(arc.stm(0 * u.s), np.eye(6))
    assert np.array_equal(arc.jacobian(law), np.zeros(7))


def test_asking_without_the_option_names_it():
    arc = OsculatingPropagator(law := engine()).solve(OVAL, 1 * u.s)
    for ask in (
        lambda: arc.stm(1 * u.s),
        lambda: arc.covariance(np.eye(6), 1 * u.s),
        lambda: arc.jacobian(law),
    ):
        with pytest.raises(ValueError, match="sensitivities=True"):
            ask()
