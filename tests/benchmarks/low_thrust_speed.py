"""A 100-day escape spiral against Cowell and heyoka in the same run. Needs the `bench` extra."""

import tracemalloc

import heyoka as hy
import numpy as np
from astropy import units as u
from numba import njit
from tools import best_times, print_header, print_row, processor

from poliastro_unified import OsculatingPropagator, thrust
from poliastro_unified.host import Body, CowellPropagator, Orbit

K, PUSH, TOF = 398600.4418, 1e-6, 8.64e6
START = np.array([7000.0, 0, 0, 0, 6.631600764405634, 3.6006654327606533])
ORBIT = Orbit.from_vectors(
    Body(None, K * u.km**3 / u.s**2, "Earth"), START[:3] * u.km, START[3:] * u.km / u.s
)


@njit
def tangential(t, state, k):
    return PUSH / np.sqrt(state[3] ** 2 + state[4] ** 2 + state[5] ** 2) * state[3:]


@njit
def cowell_f(t, state, k):
    x, y, z, vx, vy, vz = state
    pull, push = -k / (x * x + y * y + z * z) ** 1.5, PUSH / np.sqrt(vx * vx + vy * vy + vz * vz)
    return np.array([vx, vy, vz, pull * x + push * vx, pull * y + push * vy, pull * z + push * vz])


def equations():
    r, v = hy.make_vars("x", "y", "z"), hy.make_vars("vx", "vy", "vz")
    pull, push = -K * hy.sum([x * x for x in r]) ** -1.5, PUSH * hy.sum([x * x for x in v]) ** -0.5
    return [
        *zip(r, v, strict=True),
        *((b, pull * a + push * b) for a, b in zip(r, v, strict=True)),
    ]


def with_heyoka(number=float, **options):
    taylor = hy.taylor_adaptive(equations(), START.astype(number), fp_type=number, **options)

    def run():
        taylor.time, taylor.state[:] = number(0), START
        taylor.propagate_until(number(TOF))
        return taylor.state[:3].astype(float)

    return run


def with_method(method, tof=TOF):
    return lambda: ORBIT.propagate(tof * u.s, method=method).r.value


def built_in(push=PUSH):
    return OsculatingPropagator(thrust.Tangential(push * u.km / u.s**2))


def with_solve(sensitivities=False):
    method, tof = built_in(), TOF * u.s

    def run():
        arc = method.solve(ORBIT, tof, sensitivities=sensitivities)
        if sensitivities:
            arc.stm(tof)
        return arc.rv(tof)[0].value

    return run


def error(r):
    return f"{np.linalg.norm(r - EXACT) / np.linalg.norm(EXACT):.0e}"


def speed():
    print_header("Method", "Error", "ms", "Time ratio")
    fast = {
        "`thrust.Tangential`": with_method(built_in()),
        "the same through `solve`": with_solve(),
        "the same with its matrix": with_solve(sensitivities=True),
        "a jitted function": with_method(OsculatingPropagator(tangential)),
        "heyoka, `tol=1e-12`": with_heyoka(tol=1e-12),
        "heyoka, default `tol`": with_heyoka(),
    }
    slow = {
        "a Python function": with_method(OsculatingPropagator(tangential.py_func)),
        "Cowell, `rtol=1e-13`, jitted `f`": with_method(CowellPropagator(rtol=1e-13, f=cowell_f)),
    }
    runs = fast | slow
    seconds = best_times(*fast.values(), repeats=200) + best_times(*slow.values(), repeats=3)
    for (name, run), taken in zip(runs.items(), seconds, strict=True):
        print_row(name, error(run()), f"{1e3 * taken:,.2f}", f"{taken / seconds[0]:,.2f}")


def ensembles(members=320):
    starts = START * (1 + 1e-5 * np.random.default_rng(0).normal(size=(members, 6)))
    r0, v0, method = starts[:, :3] * u.km, starts[:, 3:] * u.km / u.s, built_in()

    def in_batches(size):
        taylor = hy.taylor_adaptive_batch(equations(), starts[:size].T.copy(), tol=1e-12)

        def run():
            for batch in starts.reshape(-1, size, 6):
                taylor.set_time(0.0)
                taylor.state[:] = batch.T
                taylor.propagate_until(TOF)

        return run

    ours = [lambda n=n: method.ensemble(ORBIT, TOF * u.s, r0, v0, workers=n) for n in (1, 2)]
    one, two, *peers = best_times(*ours, in_batches(4), in_batches(8))
    print(
        f"\nAn ensemble: {1e3 * one / members:.2f} ms a member, "
        f"{one / two:.2f} times faster on two threads;"
    )
    print(
        f"{peers[0] / one:.2f} of the speed of heyoka's batches of 4, "
        f"{peers[1] / one:.2f} of those of 8"
    )


def growth():
    runs = with_method(built_in()), with_method(built_in(PUSH / 10), 10 * TOF)
    short, long = best_times(*runs, repeats=20)
    peaks = []
    for run in runs:
        tracemalloc.start()
        run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    time, memory = long / short, peaks[1] / peaks[0]
    print(f"\nTen times the revolutions: {time:.1f} times the time, {memory:.2f} times the memory")


def convergence():
    print_header("`rtol`", "Our error", "Our force calls", "Cowell's error", "Cowell's force calls")
    calls = []

    def counted(function):
        return lambda t, state, k: calls.append(t) or function(t, state, k)

    for rtol in 10.0 ** np.arange(-5, -14, -2):
        cells = []
        ours = OsculatingPropagator(counted(tangential), rtol=rtol)
        for method in ours, CowellPropagator(f=counted(cowell_f), rtol=rtol):
            calls.clear()
            cells += error(with_method(method)()), f"{len(calls):,}"
        print_row(f"{rtol:.0e}", *cells)


if __name__ == "__main__":
    print(processor())
    EXACT = with_heyoka(np.longdouble)()
    speed()
    ensembles()
    growth()
    convergence()
