"""Single states and lists of Orbits against the host, catalogues, and the closed form."""

from functools import partial
from importlib import import_module

import numpy as np
from astropy import units as u
from numba import njit
from tools import best_times, print_header, print_row, processor

import poliastro_unified as pu
from poliastro_unified import core, host
from poliastro_unified.host import J2000, Earth, Orbit, Sun

farnocchia_rv = import_module(f"{host.NAME}.core.propagation.farnocchia").farnocchia_rv
K, R0, V0, CALLS = 398600.4418, np.array([7000.0, 100, 200]), np.array([0.1, 8, 1]), 1000


def looped(propagate):
    def loop():
        total = 0.0
        for i in range(CALLS):
            total += propagate(K, R0, V0, 10.0 * i)[0][0]
        return total

    return loop


def by_elements(i=0):
    return Orbit.from_classical(
        Earth, (9000 + i) * u.km, 0.2 * u.one, *[10, 20, 30, 40] * u.deg, J2000 + i * u.s
    )


def by_vectors(i=0):
    return Orbit.from_vectors(Earth, (R0 + i) * u.km, V0 * u.km / u.s, J2000 + i * u.s)


def against_the_host():
    print_header("Call", "µs a state", "The host's", "Speed ratio")
    loops, later, dt = [looped(core.propagate), looped(farnocchia_rv)], J2000 + 1 * u.day, 1 * u.h
    rows = {
        "`core.propagate`": (*loops, CALLS, 50),
        "the same in jitted code": (*map(njit, loops), CALLS, 50),
    }
    for name, build in ("vectors", by_vectors), ("elements", by_elements):
        call, fleet = partial(build().propagate, dt), [build(i) for i in range(500)]
        rows[f"`orbit.propagate`, {name}"] = partial(call, method=pu.unified), call, 1, 3000
        rows[f"`rv_at` on 500 Orbits, {name}"] = (
            partial(pu.rv_at, fleet, later),
            lambda fleet=fleet: [orbit.propagate(later) for orbit in fleet],
            500,
            10,
        )
    for name, (ours, theirs, count, repeats) in rows.items():
        own, other = best_times(ours, theirs, repeats=repeats)
        print_row(
            name, f"{1e6 * own / count:.2f}", f"{1e6 * other / count:.2f}", f"{other / own:.2f}"
        )


def catalogues():
    x = np.random.default_rng(0).random((7, 10**6))
    epochs = J2000 + x[6] * u.yr
    by_anomaly = partial(
        pu.Conic.from_mean_anomaly, Sun, x[0] * u.au, x[1], *x[2:6] * u.rad, epochs
    )
    by_state = partial(
        pu.Conic.from_vectors, Sun, x[:3].T * u.au, 30 * x[3:6].T * u.km / u.s, epochs
    )
    first, second = best_times(by_anomaly, by_state, repeats=3)
    print(f"\nA million conics: {first:.2f} s from mean anomalies, {second:.2f} s from vectors")


def closed_form():
    law, orbit = pu.thrust.RTN([1, 2, 3] * u.nm / u.s**2), by_elements()
    solution, xi = pu.analytical_solution(orbit, law, 3), np.linspace(4, 10, 10**5)
    build, near, far = best_times(
        lambda: pu.analytical_solution(orbit, law, 3).rv([1, 9]),
        partial(solution.rv, xi),
        partial(solution.rv, xi + 3000 * 2 * np.pi),
    )
    print(
        f"\nThe closed form of order 3: {1e3 * build:.0f} ms to build; {10 * near:.1f} µs a state"
    )
    print(f"after one revolution, and {10 * far:.1f} µs after 3,000")


if __name__ == "__main__":
    print(processor())
    against_the_host()
    catalogues()
    closed_form()
