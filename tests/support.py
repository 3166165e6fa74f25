"""Builders of orbits, and expected values in high precision."""

import subprocess
import sys
from pathlib import Path

import mpmath as mp
import numpy as np
from astropy import units as u

import poliastro_unified
from poliastro_unified._edge import state_of
from poliastro_unified.comparison import ClassicalOrbit
from poliastro_unified.host import J2000, Body, ClassicalState, Earth, Orbit, Planes

ROOT = Path(__file__).resolve().parent.parent
# `python -c` imports from its folder first, and a checkout may hold kernels built by another NumPy.
PACKAGE_FOLDER = Path(poliastro_unified.__file__).parent.parent
EPS = 2.0**-52
KM_S, KM_S2, KM3_S2 = u.km / u.s, u.km / u.s**2, u.km**3 / u.s**2
K_EARTH = Earth.k.to_value(KM3_S2)
ECCENTRICITIES = [0, 1e-12, 0.3, 0.99, 1 - 1e-9, 1 - EPS / 2, 1, 1 + EPS, 1 + 1e-9, 1.01, 3, 1e4]


def from_vectors(r, v, k=1.0, **options):
    return Orbit.from_vectors(Body(None, k * KM3_S2, "attractor"), r * u.km, v * KM_S, **options)


def from_elements(ecc, nu=0.0, p=1e4, angles=(0.4, 1.1, 2.3), body=Earth, epoch=J2000):
    elements = p * u.km, ecc * u.one, *angles * u.rad, nu * u.rad
    return Orbit(ClassicalState(body, elements, Planes.EARTH_EQUATOR), epoch)


def distance(got, expected):
    """The largest relative distance between vectors."""
    got, expected = (getattr(x, "value", x) for x in (got, expected))
    return np.max(
        np.linalg.norm(np.subtract(got, expected), axis=-1) / np.linalg.norm(expected, axis=-1)
    )


def equation_8(ecc, xi):
    """r, x, y and t for p = μ = 1, as the paper prints them, with an imaginary β if e > 1."""
    with mp.workdps(120):
        e, xi = mp.mpf(ecc) + (mp.mpf("1e-50") if ecc == 1 else 0), mp.mpf(xi)
        beta = mp.sqrt(1 - e * e)
        cos, sin = mp.cos(beta * xi), mp.sin(beta * xi)
        r = (1 - e * cos) / (1 - e * e)
        x, y = r * (cos - e) / (1 - e * cos), r * beta * sin / (1 - e * cos)
        return [float(mp.re(value)) for value in (r, x, y, (xi - e / beta * sin) / (1 - e * e))]


def exact(orbit, t):
    """The state by equations 3, 4 and 5 in 120 digits; test_classical.py vouches for it."""
    return ClassicalOrbit(state_of(orbit), abs(t)).state_after(float(t))


def error_in_floors(k, r0, v0, tof):
    """A function of (r, v): the error, in units of what an ulp in each input does to the answer."""

    def answer(x):
        return exact(from_vectors(x[:3], x[3:6], x[6]), x[7]).reshape(2, 3)

    given = np.array([*r0, *v0, k, tof], dtype=float)
    truth = answer(given)
    nudged = (answer(given * (1 + 64 * EPS * axis)) for axis in np.eye(8))
    moves = sum(np.linalg.norm(state - truth, axis=1) for state in nudged) / 64
    floors = np.maximum(moves, EPS * np.linalg.norm(truth, axis=1))
    return lambda state: np.max(np.linalg.norm(np.array(state) - truth, axis=1) / floors)


def run_python(*arguments, cwd=PACKAGE_FOLDER, env=None):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=env,
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
