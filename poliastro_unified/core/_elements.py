"""Between orbital elements and vectors, with no special case or lost digits near e = 1."""

import math
from typing import Any, NamedTuple

import numpy as np

from ._checks import Floats
from ._jit import kernel
from ._motion import periapsis_of, start_of

EPS = 2.0**-52
_CARRIED = 0.9e-12  # leaves room for the rounding of the other elements within 1e-12


def beta_squared(ecc: Any) -> Any:
    return (1 - ecc) * (1 + ecc)


def perifocal_axes(inc: Any, raan: Any, argp: Any) -> tuple[Floats, Floats]:
    """Unit vectors towards periapsis and a quarter turn ahead of it, shaped (..., 3)."""
    cos_i, cos_o, cos_w = np.cos(angles := np.array(np.broadcast_arrays(inc, raan, argp)))
    sin_i, sin_o, sin_w = np.sin(angles)
    node = np.array([cos_o, sin_o, 0 * cos_o])
    ahead = np.array([-cos_i * sin_o, cos_i * cos_o, sin_i])
    x_axis, y_axis = cos_w * node + sin_w * ahead, cos_w * ahead - sin_w * node
    return np.moveaxis(x_axis, 0, -1), np.moveaxis(y_axis, 0, -1)


def orientation(h_vec: Floats, e_vec: Floats) -> tuple[Any, Any, Any]:
    """inc, raan and argp. An equatorial orbit has raan = 0 and a circle argp = 0."""
    hx, hy, hz = np.moveaxis(h_vec, -1, 0)
    tilt = np.hypot(hx, hy)
    inc = np.arctan2(tilt, hz)
    raan = np.where(tilt > 4 * EPS * np.abs(hz), np.arctan2(hx, -hy), 0.0)
    node, ahead = perifocal_axes(inc, raan, 0.0)
    argp = np.arctan2((e_vec * ahead).sum(axis=-1), (e_vec * node).sum(axis=-1))
    argp = np.where(np.linalg.norm(e_vec, axis=-1) > 8 * EPS, argp, 0.0)
    # Twice, because a tiny negative angle first rounds up to 2π.
    return inc, raan % math.tau % math.tau, argp % math.tau % math.tau


def conic_vectors(k: Any, r: Floats, v: Floats) -> tuple[Floats, Floats]:
    """The angular momentum and eccentricity vectors."""
    h_vec = np.cross(r, v)
    return h_vec, np.cross(v, h_vec) / k - r / np.linalg.norm(r, axis=-1, keepdims=True)


def perifocal_state(k: float, p: float, ecc: float, nu: float) -> tuple[Floats, Floats]:
    """Position and velocity, with x towards periapsis."""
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
    return np.array([r * cos, r * sin, 0.0]), np.array([-speed * sin, speed * ahead, 0.0])


def anomaly_that_carries(p: float, ecc: float, x: float, y: float) -> float | None:
    """The true anomaly in [-π, π) of a point, or None if it does not hold the point to 1e-12."""
    nu = math.atan2(y, x)
    nu = -nu if nu == math.pi else nu
    p_over_r = p / math.hypot(x, y)
    # The anomaly must hold both as an exact number and in the form that the host evaluates.
    rounding = 0.5 * ecc * abs(math.sin(nu)) * math.ulp(nu)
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
    """The conic through a state, and the ξ of that state."""

    p: float
    ecc: float
    beta2: float
    xi: float
    x_axis: Floats
    y_axis: Floats


@kernel
def _measure(k: float, r: Any, v: Any) -> Any:
    start = start_of(k, r, v, math.nan)
    return start.mu, start.b, start.length_unit, start.r, start.v, periapsis_of(start)[:]


def geometry_of(k: float, r: Floats, v: Floats) -> Geometry:
    mu, b, unit, scaled_r, scaled_v, periapsis = _measure(float(k), tuple(r), tuple(v))
    _, mu_e, _, anomaly, _, x_axis, y_axis = periapsis
    h, radius = math.hypot(*y_axis), math.hypot(*scaled_r)
    if h <= 2 * EPS * radius * math.hypot(*scaled_v):
        raise ValueError(
            "orbit is a straight line: without angular momentum it has no p and no ξ. "
            "propagate_orbit can still move it"
        )
    if not (0 < h * h < 1e100 * mu and h * h > 1e-100 * mu):
        raise OverflowError("orbit has a p or an ecc too extreme for equation 8 in float64")
    p, x_axis, y_axis = h * h / mu, np.array(x_axis), np.array(y_axis) / h
    if mu_e > 8 * EPS * mu:
        return Geometry(p * unit, mu_e / mu, b * p / mu, anomaly * mu / h, x_axis, y_axis)
    # A circle to rounding: its periapsis would be noise, so count from the state itself.
    outward = np.array(scaled_r) / radius
    return Geometry(p * unit, 0.0, 1.0, 0.0, outward, np.cross(np.cross(x_axis, y_axis), outward))
