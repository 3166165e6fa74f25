"""Journeys against heyoka on the same model, and how the cost grows. Needs the `bench` extra."""

from functools import partial

import numpy as np
from astropy import units as u
from heyoka_journeys import JOURNEYS, KM_S, with_heyoka
from tools import best_times, print_header, print_row, processor

from poliastro_unified import OsculatingPropagator, forces, thrust
from poliastro_unified.host import Earth, Moon, Orbit, Sun

HIGH = Orbit.circular(Earth, 100_000 * u.km, 30 * u.deg)


def journeys():
    print_header("Journey", "ms", "heyoka's ms", "Speed ratio", "Ends apart")
    for name, journey in JOURNEYS.items():
        ours, peer = journey.with_unified(), with_heyoka(journey, tol=1e-13)
        own, other = best_times(ours, peer, repeats=50)
        apart = np.linalg.norm(ours().final.r.value - peer()) / np.linalg.norm(peer())
        print_row(
            name, f"{1e3 * own:.1f}", f"{1e3 * other:.1f}", f"{other / own:.1f}", f"{apart:.0e}"
        )


def legs(count):
    """Of a minute each, about the Moon and the Earth in turn."""
    pairs = [(Moon, Earth), (Earth, Moon)]
    methods = [OsculatingPropagator([forces.ThirdBody(x), forces.ThirdBody(Sun)]) for x, _ in pairs]

    def fly():
        arc = methods[0].solve(HIGH, 1 * u.min)
        for i in range(1, count):
            arc = arc.then(methods[i % 2], 1 * u.min, about=pairs[i % 2][1])

    return fly


def impulses(count):
    kicks = [thrust.Impulse([1e-6, 0, 0] * KM_S, i * u.h, "vnb") for i in range(count)]
    return partial(OsculatingPropagator([forces.Zonal(), *kicks]).solve, HIGH, count * u.h)


def growth():
    print_header("Work", "ms for 100", "For 1,000", "Ratio")
    for name, build in {"legs, each about a new centre": legs, "impulses": impulses}.items():
        short, long = best_times(build(100), build(1000), repeats=5)
        print_row(name, f"{1e3 * short:.0f}", f"{1e3 * long:.0f}", f"{long / short:.1f}")


if __name__ == "__main__":
    print(processor())
    journeys()
    growth()
