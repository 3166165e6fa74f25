"""Ensembles, in threads and on Dask."""

import signal
import threading
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from dask.distributed import Client, LocalCluster
from support import KM_S, KM_S2, distance, from_elements, from_vectors

from poliastro_unified import OsculatingPropagator, distributed, events, forces, rv_at
from poliastro_unified.host import Earth, Moon, Orbit
from poliastro_unified.thrust import Engine, Tangential

ORBIT = from_elements(0.2, epoch=Time("2030-03-10", scale="tdb"))
CIRCLE = from_vectors([1, 0, 0], [0, 1, 0])
RNG = np.random.default_rng(5)
R0, V0 = ORBIT.r + RNG.normal(size=(6, 3)) * u.km, ORBIT.v + RNG.normal(size=(6, 3)) * u.m / u.s
TIMES = [20, -3, 0, 7.5] * u.h


def mission(thrust=1, area=1):
    engine = Engine(thrust * u.N, 300 * u.s, 500 * u.kg, when=events.Sunlight())
    return [engine, forces.SolarPressure(area * 50 * u.m**2, 1.3), forces.ThirdBody(Moon)]


@pytest.mark.parametrize("workers", [1, 3])
def test_each_member_is_its_own_solve(workers, capsys):
    acting, factors = mission(), RNG.uniform([-1.5, 0], 1.5, (6, 2))
    scales = dict(zip(acting, factors.T, strict=False))
    many = OsculatingPropagator(acting).ensemble(
        ORBIT, TIMES, R0, V0, scales, workers, progress=True
    )
    assert "100%" in capsys.readouterr().err
    assert (many.reached.all(), many.failures, many.tof.to_value(u.h).tolist()) == (
        True,
        {},
        [20] * 6,
    )
    for i in range(6):
        start, method = (
            Orbit.from_vectors(Earth, R0[i], V0[i], ORBIT.epoch),
            OsculatingPropagator(mission(*factors[i])),
        )
        assert distance(many.r[i], [method.solve(start, t).final.r.value for t in TIMES]) < 1e-10


def picky(t, x, k):
    if x[2] > 0.5:
        raise LookupError("too far north")
    return np.zeros(3)


def test_one_that_ends_early_costs_no_other():
    method = OsculatingPropagator(
        [Tangential(1e-3 * KM_S2), picky], events=events.Radius(2 * u.km, terminal=True)
    )
    v0 = [[0, 1, 0], [0, 0, 0], [0, 1.4, 0], [0, 0, 1], [0, 1, 0]] * KM_S
    many = method.ensemble(CIRCLE, [0, 1, 9] * u.s, CIRCLE.r, v0)
    assert many.reached.sum(axis=1).tolist() == [3, 1, 2, 1, 3]
    assert np.array_equal(np.isnan(many.r).any(axis=2), ~many.reached)
    assert list(many.failures) == [1, 3]
    assert "the velocity is zero" in many.failures[1]
    assert "LookupError: too far north" in many.failures[3]
    assert many.tof[2] == method.solve(from_vectors([1, 0, 0], [0, 1.4, 0]), 9 * u.s).tof
    assert np.array_equal(many.r[0], many.r[4])


def test_memory_is_that_of_the_output():
    method, times = OsculatingPropagator(Tangential(1e-4 * KM_S2)), np.linspace(0, 60, 200) * u.s
    method.ensemble(CIRCLE, times, CIRCLE.r, CIRCLE.v)
    tracemalloc.start()
    many = method.ensemble(CIRCLE, times, np.tile(CIRCLE.r, (1000, 1)), CIRCLE.v, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * (many.r.nbytes + many.v.nbytes)


def test_ctrl_c_stops_every_thread():
    method = OsculatingPropagator(Tangential(1e-20 * KM_S2), max_segments=10**9)
    method.ensemble(CIRCLE, 1 * u.s, CIRCLE.r, CIRCLE.v)
    threads, timer = (
        threading.active_count(),
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]),
    )
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            method.ensemble(CIRCLE, 1e10 * u.s, np.tile(CIRCLE.r, (4, 1)), CIRCLE.v, workers=2)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, handler)
    assert threading.active_count() <= threads


def test_orbits_at_their_own_epochs():
    orbits = [
        from_elements(ecc, epoch=ORBIT.epoch + hours * u.h)
        for ecc, hours in ((0.1, -5), (0.4, 9), (1.5, 0))
    ]
    method = OsculatingPropagator(mission(), events=events.Radius(1e5 * u.km, terminal=True))
    epochs = ORBIT.epoch + [1, 9] * u.h
    with pytest.warns(
        RuntimeWarning, match="1 of the orbits ended early.* index 2: a terminal event"
    ):
        r, _ = rv_at(orbits, epochs, method=method)
    assert np.isnan(r).any(axis=2).tolist() == [[False, False], [False, False], [False, True]]
    for orbit, row in zip(orbits[:2], r, strict=False):
        assert distance(row, [method.solve(orbit, epoch).final.r.value for epoch in epochs]) < 1e-10


@pytest.mark.slow
def test_on_a_real_cluster():
    acting, factors = [*mission(), lambda t, x, k: 1e-10 * x[3:]], np.linspace(0.9, 1.1, 6)
    method = OsculatingPropagator(acting)
    lazy = distributed.ensemble(
        method, ORBIT, TIMES, da.from_array(R0.value, chunks=(2, 1)), V0, {acting[0]: factors}
    )
    assert (lazy[0].shape, lazy[0].npartitions) == ((6, 4, 3), 3)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        r, v = da.compute(*lazy)
    many = method.ensemble(ORBIT, TIMES, R0, V0, {acting[0]: factors})
    assert np.array_equal([r, v], [many.r.value, many.v.value])


def test_on_dask_a_member_that_fails_is_named():
    v0 = np.tile([0, 1.0, 0], (40, 1)) * (np.arange(40) != 33)[:, None]
    r, _ = distributed.ensemble(
        OsculatingPropagator(Tangential(1e-3 * KM_S2)), CIRCLE, [1] * u.s, [1, 0, 0], v0
    )
    with pytest.warns(RuntimeWarning, match="index 33: .*velocity is zero"):
        assert np.flatnonzero(np.isnan(r.compute(scheduler="sync")[:, 0, 0])).tolist() == [33]


@pytest.mark.parametrize(
    ("changed", "error", "message"),
    [
        ({"r0": R0.value}, TypeError, "r0 needs units"),
        ({"v0": V0[:4]}, ValueError, "do not broadcast"),
        (
            {"v0": V0 * np.where(np.arange(6) == 4, np.nan, 1)[:, None]},
            ValueError,
            "v0 is NaN or masked at index 4",
        ),
        ({"scales": {forces.Zonal(): 1}}, ValueError, "scales Zonal.* is not one of"),
        ({"workers": 0}, ValueError, "workers must be at least 1"),
    ],
)
def test_bad_input(changed, error, message):
    with pytest.raises(error, match=message):
        OsculatingPropagator(mission()).ensemble(
            **{"orbit": ORBIT, "tofs": TIMES, "r0": R0, "v0": V0} | changed
        )
