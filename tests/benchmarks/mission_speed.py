"""Missions against heyoka on the same model, and how the cost grows. Needs the `bench` extra."""

import time
from functools import partial

import numpy as np
from astropy import units as u
from heyoka_missions import MISSIONS, with_heyoka
from numba import njit
from tools import best_times, print_header, print_row, processor

from poliastro_unified import OsculatingPropagator, events, forces, thrust
from poliastro_unified.host import CowellPropagator, Earth, NodeCrossEvent, Orbit, UmbraEvent

LOW = Orbit.circular(Earth, 600 * u.km, 30 * u.deg, arglat=10 * u.deg)


def missions():
    print_header("Mission", "ms", "On new dates", "heyoka's ms", "Speed ratio", "Ends apart")
    for name, mission in MISSIONS.items():
        mission.method.solve(LOW, 1 * u.day)  # loads the compiled code, on other dates
        ours = partial(mission.method.solve, mission.orbit, mission.days * u.day)
        began = time.perf_counter()
        arc, first = ours(), time.perf_counter() - began
        peer = with_heyoka(mission, tol=1e-13)
        own, other = best_times(ours, peer)
        apart = np.linalg.norm(arc.final.r.value - peer()) / np.linalg.norm(peer())
        print_row(
            name,
            *(f"{1e3 * t:.1f}" for t in (own, first, other)),
            f"{other / own:.1f}",
            f"{apart:.0e}",
        )


def growth():
    def in_sunlight(n):
        engine = thrust.Engine(1 * u.mN, 3000 * u.s, 1000 * u.kg, when=events.Sunlight())
        return [engine, forces.Zonal()], n * u.h

    def burns(n):
        engine = partial(thrust.Engine, 1 * u.mN, 3000 * u.s, 1000 * u.kg)
        return [engine(start=i * u.h, stop=(i + 0.3) * u.h) for i in range(n)], n * u.h

    def profile(n):
        pushes = np.random.default_rng(0).normal(size=(n, 3)) * u.mN
        return thrust.Profile(np.arange(n + 1) * u.h, pushes, 3000 * u.s, 1000 * u.kg), n * u.h

    print_header("Work", "ms for 1,000", "For 10,000", "Ratio")
    for name, build in {
        "hours, with eclipses": in_sunlight,
        "Engines": burns,
        "intervals of a Profile": profile,
    }.items():
        runs = [
            partial(OsculatingPropagator(acting).solve, LOW, tof)
            for acting, tof in map(build, (1000, 10_000))
        ]
        short, long = best_times(*runs, repeats=5)
        print_row(name, f"{1e3 * short:.1f}", f"{1e3 * long:.0f}", f"{long / short:.1f}")


def watching():
    print_header("Event on the escape spiral", "Crossings", "Time ratio")
    push, tof = thrust.Tangential(1 * u.mm / u.s**2), 100 * u.day
    for name, event in {
        "`events.Altitude`": events.Altitude(1e5 * u.km),
        "the host's `NodeCrossEvent`": NodeCrossEvent(),
        "a jitted function": njit(lambda t, state, k: state[2]),
    }.items():
        runs = [
            partial(OsculatingPropagator(push, events=given).solve, LOW, tof)
            for given in (event, None)
        ]
        watched, plain = best_times(*runs, repeats=50)
        print_row(name, str(len(runs[0]().event_times[0])), f"{watched / plain:.1f}")
    runs = [
        partial(LOW.propagate, 5 * u.h, method=kind(events=[UmbraEvent(LOW)]))
        for kind in (OsculatingPropagator, CowellPropagator)
    ]
    own, other = best_times(*runs, repeats=3)
    print(f"\nWith the host's UmbraEvent: {other / own:.0f} times Cowell's speed")


if __name__ == "__main__":
    print(processor())
    missions()
    growth()
    watching()
