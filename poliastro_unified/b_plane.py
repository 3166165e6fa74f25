"""Where a hyperbola aims: the B-plane of Kizner (1961, Planetary and Space Science 7)."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from astropy import units as u

from ._edge import KM_S
from .core._checks import Floats
from .core._kepler import EPS

__all__ = ["BPlane"]

_ROUNDING = 8 * EPS  # what a state's last digits leave open, of v² or of a unit vector


@dataclass(frozen=True, eq=False)
class BPlane:
    """The aim of an osculating hyperbola, from `Trajectory.b_plane`, in the orbit's axes.

    S is along ``v_infinity``, the velocity on the incoming asymptote. T is S × z made a unit
    vector, or x if S is along z, and R is S × T. The vector ``b_vec`` runs from the body's centre
    to the nearest point of that asymptote. Its length is ``b``, its parts along T and R are ``bt``
    and ``br``, and its ``angle`` from T towards R lies between -π and π. ``r_p`` is the radius of
    periapsis.
    """

    bt: u.Quantity
    br: u.Quantity
    b_vec: u.Quantity
    b: u.Quantity
    angle: u.Quantity
    v_infinity: u.Quantity
    r_p: u.Quantity


def _momentum_and_c3(k: float, r: Floats, v: Floats) -> tuple[Floats, float]:
    """With exact products, since r × v cancels far out, and v² - 2μ/r near e = 1."""
    x, w = (np.array([Fraction(part) for part in vector.tolist()]) for vector in (r, v))
    h = x[[1, 2, 0]] * w[[2, 0, 1]] - x[[2, 0, 1]] * w[[1, 2, 0]]
    squares = (w @ w) ** 2 - 4 * Fraction(k) ** 2 / (x @ x)
    return h.astype(float), float(squares) / float(v @ v + 2 * k / math.hypot(*r))


def b_plane_of(k: float, r: Floats, v: Floats, centre: str) -> BPlane:
    """Of a state in km and km/s about the body of that name."""
    h, c3 = _momentum_and_c3(k, r, v)
    if c3 <= (noise := _ROUNDING * (v @ v)):
        conic = f"an ellipse (C3 = {c3:.6g} km2 / s2)" if c3 < -noise else "a parabola"
        raise ValueError(
            f"the arc ends on {conic} about {centre}, which has no asymptote: a B-plane needs a "
            "hyperbola, so end the arc before any capture, or name another body with about="
        )
    speed, e_vec = math.sqrt(c3), np.cross(v, h) / k - r / math.hypot(*r)
    s_axis = e_vec + speed / k * np.cross(h, e_vec)
    s_axis /= math.hypot(*s_axis)
    across = math.hypot(*s_axis[:2])
    t_axis = np.array([s_axis[1], -s_axis[0], 0.0]) / across if across > _ROUNDING else np.eye(3)[0]
    b_vec, momentum = np.cross(s_axis, h) / speed, math.hypot(*h)
    bt, br = b_vec @ t_axis, b_vec @ np.cross(s_axis, t_axis)
    return BPlane(
        bt=bt * u.km,
        br=br * u.km,
        b_vec=b_vec * u.km,
        b=momentum / speed * u.km,
        angle=math.atan2(br, bt) * u.rad,
        v_infinity=speed * s_axis * KM_S,
        r_p=momentum**2 / (k + math.hypot(k, momentum * speed)) * u.km,
    )
