"""What the constants of the step control cost and achieve, on arcs that strain each of them.

The error is relative, at the end, against the same arc on far shorter segments.
"""

import numpy as np
from astropy import units as u
from numba import njit
from tools import print_header, print_row

from poliastro_unified import OsculatingPropagator, events, forces, thrust
from poliastro_unified.host import Earth, Moon, Orbit, Sun

PUSH = thrust.Tangential(1 * u.mm / u.s**2)
DRAG = forces.Drag(10 * u.m**2, 2.2, 500 * u.kg)
SUNLIT = thrust.Engine(0.5 * u.N, 2000 * u.s, 1500 * u.kg, when=events.Sunlight())
BODIES = [forces.ThirdBody(Moon), forces.ThirdBody(Sun)]


@njit
def hidden_burns(t, state, k):
    return 1e-7 * state[3:] * (state[2] > 2000)


ARCS = {  # perigee altitude in km, eccentricity, days and forces
    "a spiral through e = 1": (600, 0.0, 100, [PUSH]),
    "a low orbit under J2": (500, 0.001, 30, [forces.Zonal()]),
    "a Molniya orbit under J2": (600, 0.74, 100, [forces.Zonal()]),
    "an eccentric spiral under J2": (400, 0.73, 30, [PUSH, forces.Zonal()]),
    "drag at a low perigee": (200, 0.73, 30, [DRAG, forces.Zonal()]),
    "eclipses, Moon and Sun": (300, 0.73, 60, [SUNLIT, *BODIES]),
    "burns hidden in a function": (600, 0.1, 3, [hidden_burns]),
}

if __name__ == "__main__":
    print_header("Arc", "Force calls", "Error", "At rtol=1e-7", "Error")
    for name, (height, ecc, days, acting) in ARCS.items():
        a, angles = (Earth.R + height * u.km) / (1 - ecc), [63, 20, 30, 40] * u.deg
        orbit, cells = Orbit.from_classical(Earth, a, ecc * u.one, *angles), []
        fine = OsculatingPropagator(acting, rtol=1e-14, max_step=10 * u.min)
        truth = fine.solve(orbit, days * u.day).final.r
        for rtol in 1e-10, 1e-7:
            arc = OsculatingPropagator(acting, rtol=rtol).solve(orbit, days * u.day)
            error = np.linalg.norm(arc.final.r - truth) / np.linalg.norm(truth)
            cells += [f"{arc.force_calls:,}", f"{error:.0e}"]
        print_row(name, *cells)
