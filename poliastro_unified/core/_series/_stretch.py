"""The closed form from one state, under thrust that does not switch.

These are the equations of `core._arc._approximations`. With T = 2 (r w - (u·w) u) / h and
N = (T₃, -T₂, T₁, -T₀), their push is

    Lᵀa = radial u + transverse T + normal N + Lᵀ(u) inertial
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._checks import Floats
from .._kepler import EPS, geometry_of, xi_from_time
from ._expansions import Expansion
from ._rings import NEAR, PowerRing, Ring, WaveRing

_Item = TypeVar("_Item")
_Spinor: TypeAlias = list[Expansion]
_Evaluator: TypeAlias = Callable[[Floats], Floats]

_STATES_A_PIECE = 1024  # keeps the work in the processor's cache
_MAX_STEPS = 100


class Push(NamedTuple):
    """Each vector is radial, transverse, normal, and then x, y and z."""

    acceleration: Floats
    force: Floats
    flow: float
    mass: float


def _inner(a: Sequence[Expansion], b: Sequence[Expansion]) -> Expansion:
    return reduce(add, (x * y for x, y in zip(a, b, strict=True)))


def _matrix(u: Sequence[_Item], negated: Callable[[_Item], _Item]) -> list[list[_Item]]:
    """The three rows of L(u)."""
    return [
        [u[0], negated(u[1]), negated(u[2]), u[3]],
        [u[1], u[0], negated(u[3]), negated(u[2])],
        [u[2], u[3], u[0], u[1]],
    ]


def _expand(ring: Ring, b: float, u0: Floats, w0: Floats, h0: float, push: Push) -> list[Expansion]:
    """u, w and t."""
    fixed, starting = partial(Expansion.of, ring), partial(Expansion.starting, ring)
    g0, g1 = fixed(ring.g0), fixed(ring.g1)
    alpha = [starting(u0[c], partial(lambda c: alpha_changes[c], c)) for c in range(4)]
    beta = [starting(w0[c], partial(lambda c: beta_changes[c], c)) for c in range(4)]
    u = [g0 * x + g1 * y for x, y in zip(alpha, beta, strict=True)]
    w = [g0 * y - (b / 4 * g1) * x for x, y in zip(alpha, beta, strict=True)]
    r = _inner(u, u)
    t = r.integral()

    # 1/x = 1/x₀ - (x - x₀) (1/x) / x₀ gives each order of a reciprocal from the lower ones.
    mass_change: Expansion
    h_change: Expansion
    per_mass = starting(1 / push.mass, lambda: mass_change)
    mass_change = push.flow / push.mass * (t * per_mass)
    per_h = starting(1 / h0, lambda: h_change)
    sizes = [
        fixed(a) + f * per_mass
        for a, f in zip(push.acceleration.tolist(), push.force.tolist(), strict=True)
    ]

    sigma = _inner(u, w)
    ahead = [2.0 * (per_h * (r * y - sigma * x)) for x, y in zip(u, w, strict=True)]
    aside = [ahead[3], -1.0 * ahead[2], ahead[1], -1.0 * ahead[0]]
    rows = _matrix(u, lambda x: -1.0 * x)
    inertial = [_inner(sizes[3:], column) for column in zip(*rows, strict=True)]
    pushed = [
        _inner(sizes[:3], axes) + x for *axes, x in zip(u, ahead, aside, inertial, strict=True)
    ]
    torque = r * (sizes[1] * r + _inner(inertial, ahead))
    h_change = -1 / h0 * (torque.integral() * per_h)

    gain = (-4.0 * _inner(w, pushed)).integral()
    q = [0.5 * (p * r) - 0.25 * (gain * x) for p, x in zip(pushed, u, strict=True)]
    alpha_changes: _Spinor = [(-1.0 * g1 * x).integral() for x in q]
    beta_changes: _Spinor = [(g0 * x).integral() for x in q]
    return [*u, *w, t]


class Stretch:
    """It works in units of the starting distance and speed, and answers in the caller's."""

    def __init__(self, k: float, r: Floats, v: Floats, b: float, push: Push, highest: int) -> None:
        self._length = length = math.hypot(*r)
        self._speed = speed = max(math.hypot(*v), math.sqrt(k / length))
        self._conic, self._k = geometry_of(np.asarray(k), r, v, "the orbit"), k
        self._b = float(2 * k / length - v @ v if math.isnan(b) else b) / speed**2
        r, v, self._highest = r / length, v / speed, highest
        self._h = math.hypot(*np.cross(r, v))

        root = math.sqrt((1 + abs(r[0])) / 2)
        y, z = r[1:] / (2 * root)
        self._u = np.array([root, y, z, 0.0] if r[0] >= 0 else [y, root, 0.0, z])
        self._w = 0.5 * v @ np.array(_matrix(list(self._u), np.negative))
        per_acceleration = length / speed**2
        self._push = Push(
            push.acceleration * per_acceleration,
            push.force * per_acceleration / push.mass,
            push.flow * length / speed / push.mass,
            1.0,
        )
        self._expansions: dict[bool, tuple[Ring, list[Expansion]]] = {}
        self._evaluators: dict[tuple[bool, int], _Evaluator] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_expansions": {}, "_evaluators": {}}

    def evaluator(self, is_near: bool, order: int) -> _Evaluator:
        """The coefficients are worked out here, once."""
        if is_near not in self._expansions:
            ring: Ring = PowerRing(self._b, self._highest) if is_near else WaveRing(self._b)
            self._expansions[is_near] = (
                ring,
                _expand(ring, self._b, self._u, self._w, self._h, self._push),
            )
        if (is_near, order) not in self._evaluators:
            ring, expansions = self._expansions[is_near]
            sums = [x.up_to(order) for x in expansions]
            self._evaluators[is_near, order] = ring.evaluator(
                [np.zeros_like(ring.g0) if x is None else x for x in sums]
            )
        return self._evaluators[is_near, order]

    def _values(self, s: Floats, order: int) -> Floats:
        """Rows of u, w and t, at values of s in the caller's units."""
        values, s = np.empty((9, len(s))), s * self._speed
        is_near = ~(abs(self._b) * s * s >= NEAR)
        # Power series are scaled to the largest s, so those of one piece should be alike.
        by_size = np.argsort(np.abs(s)) if is_near.any() else np.arange(len(s))
        for near in True, False:
            chosen = by_size[is_near[by_size] == near]
            for first in range(0, len(chosen), _STATES_A_PIECE):
                piece = chosen[first : first + _STATES_A_PIECE]
                values[:, piece] = self.evaluator(near, order)(s[piece])
        return values

    def at(self, s: Floats, order: int) -> Floats:
        """Rows of t, r and v."""
        values = self._values(s, order)
        u, w, t = values[:4], values[4:8], values[8] * (self._length / self._speed)
        rows = np.array(_matrix(list(u), np.negative))
        r, v = (rows * u).sum(axis=1), (rows * w).sum(axis=1)
        return np.vstack([t, self._length * r, 2 * self._speed / (u * u).sum(axis=0) * v])

    def s_at(self, t: Floats, order: int) -> Floats:
        """By Newton's method on dt = r ds, from Kepler's equation. NaN where it finds no root."""
        p, ecc, _, _, _, beta2, xi, since = self._conic
        per_xi = np.sqrt(p / self._k)
        s = per_xi * (xi_from_time(ecc, beta2, (since + t) / (p * per_xi)) - xi)
        s, left = np.where(t == 0, 0.0, s), np.arange(len(t))
        low, high = np.where(t < 0, -np.inf, 0.0), np.where(t > 0, np.inf, 0.0)
        for _ in range(_MAX_STEPS):
            values, here = self._values(s[left], order), s[left]
            radius = (values[:4] ** 2).sum(axis=0)
            step = (t[left] / self._length - values[8] / self._speed) / radius
            low[left], high[left] = (
                np.where(step > 0, here, low[left]),
                np.where(step < 0, here, high[left]),
            )
            stride = np.maximum(1 / self._speed, 0.1 * np.abs(here))
            better, middle = here + np.clip(step, -stride, stride), (low[left] + high[left]) / 2
            is_outside = (better < low[left]) | (better > high[left])
            s[left] = np.where(is_outside, middle, better)
            # Rounding in t is all that a step of this size answers to.
            noise = 4 * EPS * (np.abs(here) + np.abs(t[left]) / self._length / radius)
            left = left[(np.abs(step) > noise) & (high[left] - low[left] > noise)]
            if not len(left):
                break
        s[left] = np.nan
        return s
