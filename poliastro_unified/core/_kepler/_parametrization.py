"""The paper's equation 8 in its regular form, in units of p and μ.

With Gₙ = ξⁿ cₙ(β² ξ²), β² = 1 - e² and q = 1 / (1 + e):

    r = q + e G₂        x = q - G₂        y = G₁        t = q ξ + e G₃

β² travels beside e because a nearly straight orbit has an e that rounds to 1.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Floats, Numbers, refuse
from .._simd import fma, inlined, kernel, rint
from ._equation import Anchor, guess_from_periapsis, period_of, remove_periods, solve
from ._stumpff import SERIES_LIMIT, G, g_after_turns, g_functions, g_nudged, g_slopes

_TWO_PI, TWO_PI_REST = 2 * math.pi, 2.4492935982947064e-16
_MAX_REDUCTIONS = 22  # of 50 bits each


class Point(NamedTuple):
    """The Gₙ at ξ; ``phase`` is ξ less its whole ``turns``."""

    g0: Floats
    g1: Floats
    g2: Floats
    g3: Floats
    g3_slope: Floats  # by β²
    phase: Floats
    turns: Floats


@inlined
def _rest_of_beta2(ecc: float, beta2: float) -> float:
    """What rounding took from β², if β² was computed from this e. A large βξ magnifies it."""
    square = ecc * ecc
    difference = 1.0 - square
    lost = (1.0 - difference) - square if square < 1.0 else 1.0 - (difference + square)
    rest = (difference - beta2) + (lost - fma(ecc, ecc, -square))
    return float(rest) if abs(rest) < 5e-16 * abs(beta2) else 0.0


@inlined
def _g_at(ecc: float, beta2: float, xi: float) -> tuple[G, float, float]:
    root = math.sqrt(abs(beta2))
    root_error = (
        fma(-root, root, abs(beta2)) / abs(beta2) + _rest_of_beta2(ecc, beta2) / beta2
    ) / 2
    if beta2 * xi * xi < -SERIES_LIMIT:
        return g_nudged(beta2, g_functions(beta2, xi), xi * root_error), xi, 0.0
    if beta2 <= 0.0:
        return g_functions(beta2, xi), xi, 0.0

    turn = _TWO_PI / root
    turn_rest = (fma(-turn, root, _TWO_PI) + TWO_PI_REST) / root - turn * root_error
    turns = 0.0
    for _ in range(_MAX_REDUCTIONS):
        count = rint(xi / turn)
        if count == 0.0:
            break
        xi, turns = fma(-count, turn_rest, fma(-count, turn, xi)), turns + count
    return g_after_turns(beta2, g_functions(beta2, xi), turns * turn), xi, turns


@kernel
def _fill_points(given: Floats, points: Floats) -> None:
    for i in range(given.shape[1]):
        ecc, beta2, xi = given[0, i], given[1, i], given[2, i]
        at, points[5, i], points[6, i] = _g_at(ecc, beta2, xi)
        points[0, i], points[1, i], points[2, i], points[3, i] = at
        points[4, i] = g_slopes(beta2, xi, at)[2]


@kernel
def _fill_xi(given: Floats, xi: Floats) -> None:
    for i in range(given.shape[1]):
        ecc, beta2, q = given[0, i], given[1, i], 1.0 / (1.0 + given[0, i])
        t, turns = remove_periods(given[2, i], period_of(1.0, beta2))
        phase = solve(beta2, Anchor(q, 0.0, ecc), t, guess_from_periapsis(1.0, beta2, q, ecc, t))[0]
        xi[0, i] = phase + turns * _TWO_PI / math.sqrt(beta2) if turns else phase


def _map(fill: Callable[[Floats, Floats], None], outputs: int, *arguments: Numbers) -> Floats:
    given = np.array(np.broadcast_arrays(*arguments), dtype=np.float64, order="C")
    result = np.empty((outputs, *given.shape[1:]))
    fill(given.reshape(3, -1), result.reshape(outputs, -1))
    return result


def point_at(ecc: Numbers, beta2: Numbers, xi: Numbers) -> Point:
    return Point(*_map(_fill_points, len(Point._fields), ecc, beta2, xi))


def distance_at(ecc: Numbers, beta2: Numbers, xi: Numbers) -> Floats:
    return 1 / (1 + ecc) + ecc * point_at(ecc, beta2, xi).g2


def time_at(ecc: Numbers, beta2: Numbers, xi: Numbers) -> Floats:
    return xi / (1 + ecc) + ecc * point_at(ecc, beta2, xi).g3


def planar_state(
    ecc: Numbers, beta2: Numbers, xi: Numbers
) -> tuple[Floats, Floats, Floats, Floats]:
    """x, y and their rates, with x towards periapsis."""
    at, q = point_at(ecc, beta2, xi), 1 / (1 + ecc)
    r = q + ecc * at.g2
    return q - at.g2, at.g1, -at.g1 / r, at.g0 / r


def true_anomaly_at(ecc: Numbers, beta2: Numbers, xi: Numbers) -> Floats:
    # An open orbit reaches its asymptote, to the last digit, long before x and y overflow.
    reach = np.where(beta2 > 0, np.inf, 100 / np.sqrt(np.maximum(-beta2, 1e-200)))
    at = point_at(ecc, beta2, np.clip(xi, -reach, reach))
    return np.copysign(np.arctan2(at.g1, 1 / (1 + ecc) - at.g2), at.phase) + _TWO_PI * at.turns


def xi_from_time(ecc: Numbers, beta2: Numbers, t: Numbers) -> Floats:
    return _map(_fill_xi, 1, ecc, beta2, t)[0]


def xi_from_true_anomaly(ecc: Numbers, beta2: Numbers, nu: Numbers) -> Floats:
    """Invert tan(ν/2) = (1 + e) tan(βξ/2) / β."""
    root, turns = np.sqrt(np.abs(beta2)), np.rint(nu / _TWO_PI)
    sign = 1 - 2 * (turns % 2)
    sine, cosine = sign * np.sin(nu / 2), sign * np.cos(nu / 2) * (1 + ecc)
    beyond = (beta2 <= 0) & ((np.abs(nu) >= np.pi) | (root * np.abs(sine) >= cosine))
    refuse(beyond, "nu", "is on or beyond the asymptote of the open orbit")
    with np.errstate(all="ignore"):
        ellipse = (2 * np.arctan2(root * sine, cosine) + _TWO_PI * turns) / root
        hyperbola = 2 * np.arctanh(root * sine / cosine) / root
        return np.where(beta2 > 0, ellipse, np.where(beta2 < 0, hyperbola, 2 * sine / cosine))[()]


def xi_from_distance(ecc: Numbers, beta2: Numbers, rise: Numbers, slack: Numbers) -> Floats:
    """The ξ >= 0 at which r - q is ``rise``; NaN where it never is, by more than ``slack``.

    r - q = 2 e sin²(βξ/2) / β², so the half angle keeps its digits through e = 1.
    """
    with np.errstate(all="ignore"):
        half = np.sqrt(np.where(np.equal(rise, 0), 0.0, np.maximum(rise, 0) / (2 * ecc)))
        sine = np.sqrt(np.abs(beta2)) * half
        arc = np.where(np.greater(beta2, 0), np.arcsin(np.minimum(sine, 1)), np.arcsinh(sine))
        xi = np.where(sine > 0, 2 * arc / np.sqrt(np.abs(beta2)), 2 * half)
        is_beyond = np.greater(beta2, 0) & (rise - slack > np.divide(2 * ecc, beta2))
    xi = np.where(np.equal(ecc, 0), 0.0, xi)
    return np.where(is_beyond | np.less(rise, -slack), np.nan, xi)
