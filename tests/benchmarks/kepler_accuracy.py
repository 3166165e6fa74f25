"""Two-body error in floors, beside the host's default and pykep. Needs the `bench` extra."""

import sys
from pathlib import Path

import numpy as np
from astropy import units as u
from scipy.spatial.transform import Rotation
from tools import print_header, print_row, pykep_core

from poliastro_unified import core
from poliastro_unified.host import FarnocchiaPropagator

sys.path.append(str(Path(__file__).resolve().parent.parent))
from support import error_in_floors, from_vectors, state_of

CASES = 200
RNG = np.random.default_rng(0)


def decades(low, high):
    return 10 ** RNG.uniform(low, high)


def either_sign():
    return RNG.choice([-1, 1])


def at_radius(speed, slope):
    """The velocity at r = 1, where μ = 1, with this ratio of radial to transverse speed."""
    return speed * np.array([slope, 1, 0]) / np.hypot(slope, 1)


# Each gives the velocity and the time of flight.
REGIMES = {
    "nearly circular": lambda: (at_radius(1 + decades(-16, -4), decades(-16, -4)), decades(-2, 2)),
    "elliptic": lambda: (at_radius(RNG.uniform(0.3, 1.4), RNG.normal()), decades(-2, 2)),
    "up to 10⁸ revolutions": lambda: (
        at_radius(RNG.uniform(0.5, 1.2), RNG.normal()),
        decades(3, 9),
    ),
    "nearly parabolic": lambda: (
        at_radius(2**0.5 + either_sign() * decades(-16, -2), RNG.normal()),
        decades(-2, 6),
    ),
    "hyperbolic": lambda: (at_radius(1.5 * decades(0, 3), RNG.normal()), decades(-2, 4)),
    "far flyby": lambda: (
        at_radius(speed := decades(1, 3), -(speed**2) * decades(-1, 0)),
        RNG.uniform(1, 3) / speed,
    ),
    "nearly straight": lambda: (
        at_radius(RNG.uniform(0.1, 2), either_sign() * decades(2, 10)),
        decades(-2, 2),
    ),
}


def farnocchia(k, r0, v0, tof):
    return [
        x.value[0]
        for x in FarnocchiaPropagator().propagate_many(
            state_of(from_vectors(r0, v0, k)), [tof] * u.s
        )
    ]


def pykep(k, r0, v0, tof, lagrangian=pykep_core().propagate_lagrangian):  # noqa: B008
    return lagrangian([r0, v0], tof, k)


def scored(method, case, score):
    try:
        return np.nan_to_num(score(method(*case)), nan=np.inf, posinf=np.inf)
    except (ArithmeticError, AssertionError, RuntimeError, ValueError):
        return np.inf


if __name__ == "__main__":
    print_header(
        "Orbits",
        "Our worst, in floors",
        "Ours within 10",
        "Farnocchia within 10",
        "pykep within 10",
    )
    for name, draw in REGIMES.items():
        errors = []
        for _ in range(CASES):
            turn, (v0, tof) = Rotation.from_quat(RNG.normal(size=4)).as_matrix(), draw()
            case = 1.0, turn[:, 0], turn @ v0, tof
            score = error_in_floors(*case)
            errors.append(
                [scored(method, case, score) for method in (core.propagate, farnocchia, pykep)]
            )
        shares = (np.array(errors) <= 10).mean(axis=0)
        print_row(name, f"{np.max(errors, axis=0)[0]:.1f}", *(f"{share:.0%}" for share in shares))
