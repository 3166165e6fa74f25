"""Formulas against the built-in forces that they repeat, and against the bare functions."""

import time
from functools import partial

import numpy as np
from astropy import units as u
from numba import njit
from tools import best_times, print_header, print_row, processor

from poliastro_unified import OsculatingPropagator, forces, thrust
from poliastro_unified.host import Earth, Orbit

R, J2 = Earth.R.to_value(u.km), Earth.J2.value
LOW = Orbit.circular(Earth, 400 * u.km, 30 * u.deg, arglat=10 * u.deg)


def oblate(t, state, k):
    r = state[:3]
    d = np.linalg.norm(r)
    return 1.5 * J2 * k * R**2 / d**5 * (r * (5 * (r[2] / d) ** 2 - 1) - np.array([0, 0, 2 * r[2]]))


def tangential(t, state, k):
    return 1e-6 * state[3:] / np.linalg.norm(state[3:])


def air(t, state, k):
    return 3e-3 * np.exp((R + 400 - np.linalg.norm(state[:3])) / 60)


def drag(density):
    return forces.Drag(2 * u.m**2, 2.2, 200 * u.kg, density=density)


def itself(force):
    return force


EXPONENTIAL = forces.ExponentialDensity(3e-3 * u.kg / u.km**3, 400 * u.km, 60 * u.km)
CASES = {
    "J2, 30 days": (oblate, forces.Zonal(), itself, 30),
    "tangential thrust, 100 days": (tangential, thrust.Tangential(1 * u.mm / u.s**2), itself, 100),
    "exponential air, 30 days": (air, EXPONENTIAL, drag, 30),
}


def row(function, built_in, as_force, days):
    def flight(model, **options):
        return partial(OsculatingPropagator(as_force(model)).solve, LOW, days * u.day, **options)

    flight(forces.Formula(lambda t, state, k: 2 * function(t, state, k) / 3))()  # loads the march
    began = time.perf_counter()
    formula = forces.Formula(function)
    flight(formula)()
    first = time.perf_counter() - began
    ours, theirs = best_times(flight(formula), flight(built_in), repeats=100)
    (jitted,) = best_times(flight(njit(function)))
    slopes = best_times(*(flight(model, sensitivities=True) for model in (formula, built_in)))
    ratios = ours / theirs, slopes[0] / slopes[1], jitted / theirs
    return f"{1e3 * theirs:.1f}", *(f"{ratio:.2f}" for ratio in ratios), f"{first:.2f}"


if __name__ == "__main__":
    print(processor())
    titles = "Built-in, ms", "Formula", "With sensitivities", "Jitted function", "First arc, s"
    print_header("From 400 km", *titles)
    for name, case in CASES.items():
        print_row(name, *row(*case))
