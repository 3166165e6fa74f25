"""How often a user's function is called, against Cowell at rtol=1e-13."""

import numpy as np
from astropy import units as u
from tools import print_header, print_row

from poliastro_unified import OsculatingPropagator, events
from poliastro_unified.host import CowellPropagator, Earth, J2_perturbation, Orbit, func_twobody

R, J2, norm = Earth.R.to_value(u.km), Earth.J2.value, np.linalg.norm
ROWS = np.linspace(0, 21_600, 41)
HEIGHTS = np.linspace(100, 900, 41)
LOG_DENSITIES = np.log(2.4e-2) - (HEIGHTS - 300) / 45 + (HEIGHTS - 300) ** 2 / 1.2e5


def escape(t, x, k):
    return J2_perturbation(t, x, k, J2, R) + 5e-7 * x[3:] / norm(x[3:])


def throttled(values):
    return lambda t, x, k: 1e-6 * np.interp(t, ROWS, values) * x[3:] / norm(x[3:])


def tabulated_drag(t, x, k):
    return (
        -1.1e-8 * np.exp(np.interp(norm(x[:3]) - R, HEIGHTS, LOG_DENSITIES)) * norm(x[3:]) * x[3:]
    )


def dense_drag(t, x, k):
    return -1.1e-8 * 1.225e9 * np.exp((R - norm(x[:3])) / 7.2) * norm(x[3:]) * x[3:]


def cases():
    molniya = Orbit.from_classical(Earth, 26_600 * u.km, 0.74 * u.one, *[63.4, 20, 270, 0] * u.deg)
    dipping = Orbit.from_classical(Earth, (R + 450) * u.km, 0.03 * u.one, *[30, 0, 0, 0] * u.deg)
    low, lowest = (Orbit.circular(Earth, km * u.km, 30 * u.deg) for km in (500, 130))
    falling = OsculatingPropagator(dense_drag, events=events.Altitude(20 * u.km, terminal=True))
    return {
        "an escape from a Molniya orbit, with J2": (escape, molniya, 80 * u.day),
        "41 rows of random thrust by time": (
            throttled(np.random.default_rng(1).random(41)),
            low,
            6 * u.h,
        ),
        "41 rows of smooth thrust by time": (throttled(1 + np.sin(ROWS / 3000)), low, 6 * u.h),
        "41 rows of density by altitude": (tabulated_drag, dipping, 6 * u.h),
        "a fall from 130 to 20 km": (dense_drag, lowest, falling.solve(lowest, 1 * u.day).tof),
    }


def row(force, orbit, tof):
    calls = []

    def f(t, x, k):
        calls.append(t)
        return func_twobody(t, x, k) + np.r_[0, 0, 0, force(t, x, k)]

    fine = OsculatingPropagator(force, rtol=1e-14, max_step=tof / 300).solve(orbit, tof).final.r
    arc = OsculatingPropagator(force).solve(orbit, tof)
    ends = arc.final.r, orbit.propagate(tof, method=CowellPropagator(rtol=1e-13, f=f)).r
    ours, theirs = (f"{norm(r - fine) / norm(fine):.0e}" for r in ends)
    return f"{arc.force_calls:,}", f"{arc.force_calls / len(calls):.2f}", ours, theirs


if __name__ == "__main__":
    print_header("Function", "Calls", "Over Cowell's", "Our error", "Cowell's")
    for name, case in cases().items():
        print_row(name, *row(*case))
