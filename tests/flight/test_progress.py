"""Long, dense and costly arcs: no false failure, and no waste of time or memory."""

import os
import pickle
import re
import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from numba import njit
from support import KM_S2, distance, exact, from_elements, from_vectors, run_python

from poliastro_unified import OsculatingPropagator, PropagationError, events, forces, thrust
from poliastro_unified._edge import Scene, initial_of, state_of
from poliastro_unified._flight import Flight, Plan

CIRCLE, LEO = from_vectors([1, 0, 0], [0, 1, 0]), from_elements(0.01, p=7000)
PUSH = 1e-9 * KM_S2


@njit
def duty(t, x, k):
    return np.sin(np.pi * t / 1e-6) if t < 2.5e-3 else -1.0


@pytest.mark.parametrize("kind", ["profile", "laws", "duty"])
def test_dense_switches_before_a_coast_are_no_stall(kind):
    edges = np.arange(2501) * 1e-6 * u.s
    laws = {
        "profile": lambda: thrust.Profile(
            edges, np.ones((2500, 3)) * 1e-9 * u.N, 3e3 * u.s, 1 * u.kg
        ),
        "laws": lambda: [
            thrust.Tangential(PUSH, start=start, stop=stop)
            for start, stop in zip(edges[:-1:2], edges[1::2], strict=True)
        ],
        "duty": lambda: thrust.Tangential(PUSH, when=duty),
    }[kind]()
    end = OsculatingPropagator(laws).solve(CIRCLE, 10 * u.s).final
    assert distance(end.r, exact(CIRCLE, 10)[:3]) < 1e-9


def test_an_arc_without_forces_pickles_no_segments_and_still_tabulates():
    method = OsculatingPropagator(events=lambda t, x, k: x[2])
    assert len(pickle.dumps(method.solve(LEO, 30 * u.day))) < 30_000
    table = pickle.loads(pickle.dumps(method.solve(LEO, 1 * u.h))).to_table()
    assert distance(table["r"][7], exact(LEO, table["tof"][7].value)[:3]) < 1e-12


def test_a_costly_force_returns_to_python_after_a_few_segments():
    method, sizes = OsculatingPropagator(forces.Zonal(1e-9 / np.arange(2, 30_000))), []
    state = state_of(LEO)
    flight = Flight(Plan(method._settings, Scene(state, LEO.epoch)), 3e4)
    flight.fly(initial_of(state), lambda segments, notes: sizes.append(len(segments)))
    assert sizes[0] <= 4 < sum(sizes)


def test_a_million_years_are_refused_early_with_their_count():
    with pytest.raises(PropagationError, match="would need about") as failure:
        OsculatingPropagator(forces.Zonal()).solve(LEO, 1e6 * u.yr)
    needed = float(re.search(r"about (\S+) segments", str(failure.value))[1])
    assert 0.2 <= needed / (1e6 * u.yr / LEO.period).to_value(u.one) <= 6
    assert failure.value.trajectory.tof < 50_000 * LEO.period


@pytest.mark.slow
def test_an_arc_that_seems_hopeless_holds_few_segments_and_may_yet_arrive():
    law = thrust.Tangential(PUSH * 1e-3)
    method = OsculatingPropagator(law, events=events.Radius(9 * u.km, True), max_segments=90_000)
    tracemalloc.start()
    with pytest.raises(PropagationError, match="used up") as failure:
        method.solve(CIRCLE, 1e12 * u.s)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    assert len(pickle.dumps(failure.value)) < 1e5

    # On a slow spiral the speed falls by the acceleration times the time.
    stop = events.Radius(1 / (1 - 1e-6) ** 2 * u.km, True)
    arc = OsculatingPropagator(law, events=stop, max_step=25 * u.s).solve(CIRCLE, 1e12 * u.s)
    assert arc.tof.value == pytest.approx(1e6, rel=1e-4)
    assert np.linalg.norm(arc.rv(5e5 * u.s)[1].value) == pytest.approx(1 - 5e-7, abs=1e-10)


PARALLEL = """
import numba, numpy as np
from astropy import units as u
from poliastro_unified import OsculatingPropagator
from poliastro_unified.host import Earth, Orbit

@numba.njit(parallel=True)
def total(x):
    result = 0.0
    for i in numba.prange(2000):
        result += np.sin(i * x * 1e-8)
    return result

def force(t, x, k):
    return 1e-15 * total(x[0]) * x[3:]

leo = Orbit.circular(Earth, 500 * u.km)
for function in force, numba.njit(force):
    method = OsculatingPropagator(function)
    many = method.ensemble(leo, 3 * u.h, np.tile(leo.r, (8, 1)), leo.v, workers=2)
    assert u.allclose(many.r, method.solve(leo, 3 * u.h).final.r, atol=1 * u.mm)
"""


@pytest.mark.slow
def test_parallel_code_within_a_function_is_safe_on_threads():
    env = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    run_python("-c", PARALLEL, env=env)  # asserts that the process ends well
