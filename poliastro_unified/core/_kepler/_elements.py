"""Between orbital elements and vectors, with no special case or lost digits near e = 1."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from .._checks import Floats, Numbers, refuse
from .._simd import dot, kernel, uniform
from ._motion import periapsis_of, start_of

EPS = 2.0**-52
_Numbers = TypeVar("_Numbers", float, Floats)
_CARRIED = 0.9e-12  # leaves room for the rounding of the other elements within 1e-12


def beta_squared(ecc: _Numbers) -> _Numbers:
    return (1 - ecc) * (1 + ecc)


def perifocal_axes(inc: Numbers, raan: Numbers, argp: Numbers) -> tuple[Floats, Floats]:
    """Unit vectors towards periapsis and a quarter turn ahead of it, shaped (..., 3)."""
    cos_i, cos_o, cos_w = np.cos(angles := np.array(np.broadcast_arrays(inc, raan, argp)))
    sin_i, sin_o, sin_w = np.sin(angles)
    node = np.array([cos_o, sin_o, 0 * cos_o])
    ahead = np.array([-cos_i * sin_o, cos_i * cos_o, sin_i])
    x_axis, y_axis = cos_w * node + sin_w * ahead, cos_w * ahead - sin_w * node
    return np.moveaxis(x_axis, 0, -1), np.moveaxis(y_axis, 0, -1)


def orientation(h_vec: Floats, e_vec: Floats) -> tuple[Floats, Floats, Floats]:
    """inc, raan and argp. An equatorial orbit has raan = 0 and a circle argp = 0."""
    hx, hy, hz = np.moveaxis(h_vec, -1, 0)
    tilt = np.hypot(hx, hy)
    inc = np.arctan2(tilt, hz)
    raan = np.where(tilt > 4 * EPS * np.abs(hz), np.arctan2(hx, -hy), 0.0)
    (ex, ey, ez), cos, sin = np.moveaxis(e_vec, -1, 0), np.cos(raan), np.sin(raan)
    argp = np.arctan2(np.cos(inc) * (ey * cos - ex * sin) + np.sin(inc) * ez, ex * cos + ey * sin)
    argp = np.where(ex * ex + ey * ey + ez * ez > (8 * EPS) ** 2, argp, 0.0)
    # Twice, because a tiny negative angle first rounds up to 2π.
    return inc, raan % math.tau % math.tau, argp % math.tau % math.tau


def conic_vectors(k: float, r: Floats, v: Floats) -> tuple[Floats, Floats]:
    """The angular momentum and eccentricity vectors."""
    h_vec = np.cross(r, v)
    return h_vec, np.cross(v, h_vec) / k - r / np.linalg.norm(r, axis=-1, keepdims=True)


def perifocal_state(k: float, p: float, ecc: float, nu: float) -> tuple[float, float, float, float]:
    """x, y and their rates, with x towards periapsis."""
    cos, sin = math.cos(nu), math.sin(nu)
    p_over_r, ahead = 1 + ecc * cos, ecc + cos
    if cos < -0.5:  # far side: keep the digits of 1 + cos ν
        folded = 2 * math.cos(nu / 2) ** 2
        p_over_r, ahead = (1 - ecc) + ecc * folded, (ecc - 1) + folded
    if not p_over_r > 0:
        raise ValueError(
            f"nu = {nu} rad is on or beyond the asymptote of an orbit with ecc = {ecc}"
        )
    r, speed = p / p_over_r, math.sqrt(k / p)
    return r * cos, r * sin, -speed * sin, speed * ahead


def anomaly_that_carries(p: float, ecc: float, x: float, y: float) -> float | None:
    """The true anomaly in [-π, π) of a point, or None if it does not hold the point to 1e-12."""
    nu = math.atan2(y, x)
    nu = -nu if nu == math.pi else nu
    p_over_r = p / math.hypot(x, y)
    # The anomaly must hold both as an exact number and in the form that the host evaluates.
    rounding = 0.5 * abs(ecc * math.sin(nu)) * math.ulp(nu)
    miss = max(rounding, abs(1 + ecc * math.cos(nu) - p_over_r))
    return nu if miss < _CARRIED * p_over_r else None


def classical_from_equinoctial(
    f: float, g: float, h: float, k: float, longitude: float
) -> tuple[float, ...]:
    """ecc, inc, raan, argp and nu."""
    periapsis, raan = math.atan2(g, f), math.atan2(k, h) % math.tau
    ecc, inc = math.sqrt(f * f + g * g), 2 * math.atan(math.sqrt(h * h + k * k))
    return (
        ecc,
        inc,
        raan,
        (periapsis - raan) % math.tau,
        math.remainder(longitude - periapsis, math.tau),
    )


class Geometry(NamedTuple):
    """The conics through states, and the ξ of those states."""

    p: Floats
    ecc: Floats
    inc: Floats
    raan: Floats
    argp: Floats
    beta2: Floats
    xi: Floats
    since_periapsis: Floats


@kernel
def _measure(k: float, states: Floats, rows: Floats) -> None:
    for i in range(len(states)):
        r, v = (
            (states[i, 0], states[i, 1], states[i, 2]),
            (states[i, 3], states[i, 4], states[i, 5]),
        )
        start = start_of(k, r, v, math.nan)
        periapsis = periapsis_of(start)
        rows[i, 0], rows[i, 1], rows[i, 2] = start.mu, start.b, start.length_unit
        rows[i, 3], rows[i, 4] = periapsis.mu_e, periapsis.anomaly
        rows[i, 5] = start.radius * math.sqrt(dot(start.v, start.v))
        rows[i, 15] = periapsis.time / start.rate_factors[0] / start.rate_factors[1]
        for c in range(3):
            rows[i, 6 + c], rows[i, 9 + c] = periapsis.x_axis[c], periapsis.y_axis[c]
            rows[i, 12 + c] = start.r[c] / start.radius


def geometry_of(k: Floats, r: Floats, v: Floats, name: str) -> Geometry:
    """NaN where a state is."""
    states = np.concatenate(np.broadcast_arrays(r, v), axis=-1)
    rows = np.empty((*states.shape[:-1], 16))
    _measure(float(k), uniform(states.reshape(-1, 6)), rows.reshape(-1, 16))
    rows[np.isnan(states).any(axis=-1)] = np.nan
    mu, b, unit, mu_e, anomaly, largest_h = np.moveaxis(rows[..., :6], -1, 0)
    x_axis, y_axis, outward = rows[..., 6:9], rows[..., 9:12], rows[..., 12:15]
    h = np.hypot(np.hypot(y_axis[..., 0], y_axis[..., 1]), y_axis[..., 2])
    cause = "is a straight line, which has no p and no ξ (propagate_orbit can still move it)"
    refuse(h <= 2 * EPS * largest_h, name, cause)
    is_tame = (h * h < 1e100 * mu) & (h * h > 1e-100 * mu)
    cause = "has a p or an ecc too extreme for equation 8 in float64"
    refuse(~is_tame & ~np.isnan(unit), name, cause, OverflowError)

    # The periapsis of a circle to rounding would be noise, so it counts from the state itself.
    p, is_circle = h * h / mu, mu_e <= 8 * EPS * mu
    normal = np.cross(x_axis, y_axis / h[..., None])
    angles = orientation(normal, np.where(is_circle[..., None], outward, x_axis))
    ecc, xi = np.where(is_circle, 0.0, mu_e / mu), np.where(is_circle, 0.0, anomaly * mu / h)
    beta2, since = np.where(is_circle, 1.0, b * p / mu), np.where(is_circle, 0.0, rows[..., 15])
    return Geometry(p * unit, ecc, *angles, beta2, xi, since)
