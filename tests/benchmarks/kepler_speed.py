"""Two-body speed and memory, as ratios to peers in the same run. Needs the `bench` extra."""

import tracemalloc

import heyoka as hy
import numpy as np
from astropy import units as u
from astropy.time import TimeDelta
from tools import best_times, print_header, print_row, processor, pykep_core

from poliastro_unified import core, unified
from poliastro_unified.host import Earth, FarnocchiaPropagator, Orbit

N = 10**6
K = Earth.k.to_value(u.km**3 / u.s**2)
R0, V0 = np.array([7000.0, -1200.0, 800.0]), np.array([1.5, 8.1, 2.9])
RNG = np.random.default_rng(0)


def heyoka_propagator(one_orbit):
    """Lagrange's coefficients from `kepDE`; one orbit's constants are worked out beforehand."""
    t, *state = hy.make_vars("t", "x", "y", "z", "vx", "vy", "vz")
    r0, v0, sqrt = (R0, V0, np.sqrt) if one_orbit else (state[:3], state[3:], hy.sqrt)

    def dot(a, b):
        return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]

    radius = sqrt(dot(r0, r0))
    a = 1 / (2 / radius - dot(v0, v0) / K)
    root = sqrt(K * a)
    s0, c0, n = dot(r0, v0) / root, 1 - radius / a, root / (a * a)
    anomaly = hy.kepDE(s0, c0, n * t)
    sin, versine = hy.sin(anomaly), 1 - hy.cos(anomaly)
    r = radius + a * (c0 * versine + s0 * sin)
    f, g = 1 - a / radius * versine, (s0 * versine + radius / a * sin) / n
    df, dg = -root / radius * sin / r, 1 - a / r * versine
    out = [x * r0[i] + y * v0[i] for x, y in ((f, g), (df, dg)) for i in range(3)]
    return hy.cfunc(out, [t] if one_orbit else [t, *state])


def states(ecc):
    limit = np.arccos(-1 / np.maximum(ecc, 1))
    nu, p = 0.9 * limit * RNG.uniform(-1, 1, N), 7000 * (1 + ecc)
    x_axis, other = RNG.normal(size=(2, 3, N))
    x_axis /= np.linalg.norm(x_axis, axis=0)
    y_axis = other - x_axis * (other * x_axis).sum(axis=0)
    y_axis /= np.linalg.norm(y_axis, axis=0)
    r = p / (1 + ecc * np.cos(nu)) * (np.cos(nu) * x_axis + np.sin(nu) * y_axis)
    v = np.sqrt(K / p) * ((ecc + np.cos(nu)) * y_axis - np.sin(nu) * x_axis)
    return r.T.copy(), v.T.copy()


def report(work, peer, seconds, counts=(N, N)):
    ours, theirs = (1e9 * total / count for total, count in zip(seconds, counts, strict=True))
    print_row(work, f"{ours:,.1f}", peer, f"{theirs:,.1f}", f"{theirs / ours:.2f}")


def against_heyoka(tof, ellipses):
    hy.set_nthreads(1)
    for work, state, inputs in (
        ("one ellipse, many times", (R0, V0), tof[None]),
        (
            "a different ellipse for each state",
            ellipses,
            np.vstack([tof, *(x.T for x in ellipses)]).copy(),
        ),
    ):
        peer = heyoka_propagator(len(inputs) == 1)

        def ours(state=state):
            return core.propagate(K, *state, tof, workers=1)

        def theirs(peer=peer, inputs=inputs):
            return peer(inputs)

        assert np.median(np.abs(theirs()[:3].T - ours()[0])) < 1e-8
        report(work, "heyoka `kepDE`", best_times(ours, theirs))


def against_itself(tof, ellipses):
    near = 1 + RNG.choice([-1, 1], N) * 10 ** RNG.uniform(-12, -2, N)
    kinds = RNG.uniform(0, 0.95, N), near, RNG.uniform(1.05, 10, N)
    mixed = states(np.choose(RNG.integers(3, size=N), kinds))
    long_tof = np.tile(tof, 10)
    shuffled, plain, plain_on_two, two_threads, one_thread, long = best_times(
        lambda: core.propagate(K, *mixed, tof, workers=1),
        lambda: core.propagate(K, *ellipses, tof, workers=1),
        lambda: core.propagate(K, *ellipses, tof, workers=2),
        lambda: core.propagate(K, R0, V0, tof, workers=2),
        lambda: core.propagate(K, R0, V0, tof, workers=1),
        lambda: core.propagate(K, R0, V0, long_tof, workers=1),
    )
    report("shuffled ellipses, near-parabolas and hyperbolas", "our ellipses", (shuffled, plain))
    report("two threads, one ellipse", "our one thread", (two_threads, one_thread))
    report("two threads, different ellipses", "our one thread", (plain_on_two, plain))
    report("10⁷ states", "our 10⁶ states", (long, one_thread), (10 * N, N))


def against_pykep(tof, ellipses):
    lagrangian, count = pykep_core().propagate_lagrangian, 20_000
    cases = list(zip(np.stack(ellipses, axis=1)[:count].tolist(), tof.tolist(), strict=False))

    def theirs():
        for state, t in cases:
            lagrangian(state, t, K, True)

    seconds = best_times(lambda: core.propagate_with_stm(K, *ellipses, tof, workers=1), theirs)
    report("state with transition matrix", "pykep", seconds, (N, count))


def against_host(tof):
    farnocchia, count = FarnocchiaPropagator(), 20_000
    vectors = Orbit.from_vectors(Earth, R0 * u.km, V0 * u.km / u.s)
    state = getattr(vectors, "state", None) or vectors._state
    tofs = TimeDelta(tof * u.s)
    few = tofs[:count]
    seconds = best_times(
        lambda: unified.propagate_many(state, tofs), lambda: farnocchia.propagate_many(state, few)
    )
    report("`propagate_many`, default threads", "Farnocchia", seconds, (N, count))


def peak_memory(tof, ellipses):
    r0, v0 = (x[:10_000, None] for x in ellipses)
    tracemalloc.start()
    r, v = core.propagate(K, r0, v0, tof[:1000])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    ratio = peak / (r.nbytes + v.nbytes)
    print(f"\nPeak memory for 10⁴ orbits by 10³ times: {ratio:.3f} of the output")


if __name__ == "__main__":
    print(processor())
    times, orbits = RNG.uniform(-1e5, 1e5, N), states(RNG.uniform(0, 0.95, N))
    print_header("Work", "ns a state", "Peer", "Peer's ns", "Speed ratio")
    against_heyoka(times, orbits)
    against_itself(times, orbits)
    against_pykep(times, orbits)
    against_host(times)
    peak_memory(times, orbits)
