"""An instant change of velocity and mass, its inverse, and its derivatives.

A state is r, v and the mass. The mass follows Tsiolkovsky: m⁺ = m⁻ exp(-|Δv| / c).
"""

import math

import numpy as np
from numpy.typing import NDArray

from ._checks import Floats

AXES = "inertial", "rtn", "vnb"

_NO_PLANE = 1e-14  # h / (r v) below which the direction of h is rounding error
_STEP = 1e-30  # imaginary, which gives derivatives without cancellation (Squire and Trapp, 1998)
_UNDONE = 1e-9  # of the speed: how well an inverse must fly forward again

_Numbers = NDArray[np.inexact]


def _cross(a: _Numbers, b: _Numbers) -> _Numbers:
    (x, y, z), (i, j, k) = a.T, b.T  # a tenth of the time of np.cross
    return np.array([y * k - z * j, z * i - x * k, x * j - y * i]).T


def _size(a: _Numbers) -> _Numbers:
    """Analytic, as the complex step needs."""
    return np.asarray(np.sqrt((a * a).sum(axis=-1, keepdims=True)))


def _in_space(r: _Numbers, v: _Numbers, dv: _Numbers, axes: str, has_plane: bool) -> _Numbers:
    if axes == "inertial":
        return dv
    first = r / _size(r) if axes == "rtn" else v / _size(v)
    if not has_plane:
        return dv[..., :1] * first
    normal = (h := _cross(r, v)) / _size(h)
    others = (_cross(normal, first), normal) if axes == "rtn" else (normal, _cross(first, normal))
    return dv[..., :1] * first + dv[..., 1:2] * others[0] + dv[..., 2:] * others[1]


def _has_plane(state: Floats, dv: Floats, axes: str) -> bool:
    """Raises ValueError if the impulse needs an axis that is undefined."""
    if axes == "inertial":
        return False
    r, v = state[:3], state[3:6]
    if axes == "vnb" and not v.any():
        raise ValueError('the axes "vnb" of an impulse are undefined, because the velocity is zero')
    has_plane = math.hypot(*_cross(r, v)) > _NO_PLANE * math.hypot(*r) * math.hypot(*v)
    if not has_plane and dv[1:].any():
        raise ValueError(
            f'the axes "{axes}" of an impulse are undefined, because the angular momentum is zero'
        )
    return has_plane


def _mass_ratio(dv: Floats, exhaust_speed: float) -> float:
    return math.exp(-math.hypot(*dv) / exhaust_speed)


def kicked(state: Floats, dv: Floats, axes: str, exhaust_speed: float) -> Floats:
    """The state just after. An infinite ``exhaust_speed`` spends no mass."""
    after = state.copy()
    after[3:6] += _in_space(state[:3], state[3:6], dv, axes, _has_plane(state, dv, axes)).real
    after[6] *= _mass_ratio(dv, exhaust_speed)
    return after


def _velocities_before(r: Floats, v: Floats, dv: Floats, axes: str) -> list[Floats]:
    """Those from which the impulse may have led to v, that which it turns least first."""
    radial = r / _size(r)
    level = v - (v @ radial) * radial
    if axes == "inertial":
        return [v - dv]
    if not dv[1:].any():
        along = radial if axes == "rtn" else v / _size(v)
        return [v - dv[0] * along, v + dv[0] * along]
    # The old plane holds r, and the normal part of the impulse is all that leaves it.
    speed, normal_part = _size(level), dv[2 if axes == "rtn" else 1]
    sine, candidates = normal_part / speed, []
    for side in 1.0, -1.0:
        normal = (sine * level + side * np.sqrt(1 - sine**2) * _cross(radial, level)) / speed
        in_plane = v - normal_part * normal
        if axes == "rtn":
            candidates.append(in_plane - dv[0] * radial - dv[1] * _cross(normal, radial))
            continue
        for along in np.sqrt(in_plane @ in_plane - dv[2] ** 2) * np.array([1, -1]):
            heading = (along * in_plane - dv[2] * _cross(in_plane, normal)) / (in_plane @ in_plane)
            candidates.append((along - dv[0]) * heading)
    return [np.asarray(candidate) for candidate in candidates]


def unkicked(state: Floats, dv: Floats, axes: str, exhaust_speed: float) -> Floats:
    """The state just before, in whose axes the impulse is given."""
    before, (r, v) = state.copy(), (state[:3], state[3:6])
    before[6] /= max(_mass_ratio(dv, exhaust_speed), np.finfo(float).tiny)
    with np.errstate(invalid="ignore", divide="ignore"):
        for before[3:6] in _velocities_before(r, v, dv, axes):
            miss = before[3:6] + _in_space(r, before[3:6], dv, axes, bool(dv[1:].any())) - v
            if math.hypot(*miss) <= _UNDONE * (math.hypot(*v) + math.hypot(*dv)):
                return before
    raise ValueError(
        f'an impulse cannot be undone: in the axes "{axes}", no state leads to this one'
    )


def kick_slopes(state: Floats, dv: Floats, axes: str, exhaust_speed: float) -> Floats:
    """(7, 10): of `kicked` by the state and by ``dv``. At zero, the mass has none by ``dv``."""
    varied = np.concatenate([state, dv]) + 1j * _STEP * np.eye(10)
    has_plane = _has_plane(state, dv, axes)
    change = _in_space(varied[:, :3], varied[:, 3:6], varied[:, 7:], axes, has_plane)
    slopes, ratio = np.eye(7, 10), _mass_ratio(dv, exhaust_speed)
    slopes[3:6] += change.imag.T / _STEP
    slopes[6, 6] = ratio
    if size := math.hypot(*dv):
        slopes[6, 7:] = -state[6] * ratio / exhaust_speed * dv / size
    if axes != "inertial" and not has_plane:
        slopes[3:6, 8:] = math.nan
    return slopes
