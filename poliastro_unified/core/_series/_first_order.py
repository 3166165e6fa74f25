"""The first approximation in closed form, in units of p and μ and in perifocal axes.

Along the unperturbed conic, with ρ the position and a prime for d/dξ, thrust a changes the
angular momentum and the eccentricity vector by

    h′ = r ρ × a        e′ = r a × ẑ + ρ′ × (ρ × a)

For a constant in inertial or RTN axes these are products of two of x, y, r and their rates. The
functions here return antiderivatives, which vanish at periapsis.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._kepler import point_at


class _Integrals(NamedTuple):
    """Of products along the conic; ``r_dx`` is that of r x′."""

    x: Floats
    y: Floats
    r: Floats
    r_x: Floats
    r_y: Floats
    r_r: Floats
    r_dx: Floats
    r_dy: Floats
    r_dr: Floats
    x_dx: Floats
    x_dy: Floats
    y_dx: Floats
    y_dy: Floats


def _integrals(ecc: float, beta2: float, xi: Floats) -> _Integrals:
    """From x = q - G₂, y = G₁, r = q + e G₂, x′ = -G₁ and y′ = G₀."""
    at, q = point_at(ecc, beta2, xi), 1 / (1 + ecc)
    g1, g2, g3 = at.g1, at.g2, at.g3
    g2_g2 = g2 * g3 / 2 - at.g3_slope  # ∫ G₂², regular at e = 1
    g1_g1 = (g1 * g2 + g3) / 2
    g0_g2 = (g1 * g2 - g3) / 2
    r_y = q * g2 + ecc * g2 * g2 / 2
    return _Integrals(
        x=q * xi - g3,
        y=g2,
        r=q * xi + ecc * g3,
        r_x=q * q * xi + q * (ecc - 1) * g3 - ecc * g2_g2,
        r_y=r_y,
        r_r=q * q * xi + 2 * q * ecc * g3 + ecc * ecc * g2_g2,
        r_dx=-r_y,
        r_dy=q * g1 + ecc * g0_g2,
        r_dr=ecc * r_y,
        x_dx=g2 * g2 / 2 - q * g2,
        x_dy=q * g1 - g0_g2,
        y_dx=-g1_g1,
        y_dy=g1 * g1 / 2,
    )


def inertial_changes(ecc: float, beta2: float, xi: Floats, a: Floats) -> Floats:
    """∫h′ and ∫e′, shaped (..., 6). Here ρ′ × (ρ × a) = ρ (ρ′·a) - a r r′."""
    of, (ax, ay, az) = _integrals(ecc, beta2, xi), a
    h = az * of.r_y, -az * of.r_x, ay * of.r_x - ax * of.r_y
    e = ay * (of.r + of.x_dy) - ax * of.y_dy, ax * (of.y_dx - of.r) - ay * of.x_dx, -az * of.r_dr
    return np.stack([*h, *e], axis=-1)


def rtn_changes(ecc: float, beta2: float, xi: Floats, a: Floats) -> Floats:
    """∫h′ and ∫e′, shaped (..., 6). Here r a = R ρ + T ẑ × ρ + N r ẑ."""
    of, (radial, transverse, normal) = _integrals(ecc, beta2, xi), a
    h = normal * of.r_y, -normal * of.r_x, transverse * of.r_r
    e = (
        radial * of.y + transverse * (of.x + of.r_dy),
        -radial * of.x + transverse * (of.y - of.r_dx),
        -normal * of.r_dr,
    )
    return np.stack([*h, *e], axis=-1)
