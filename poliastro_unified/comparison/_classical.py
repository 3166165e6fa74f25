"""The classical solution, the paper's equations 3, 4 and 5, in 120 digits.

It is the reference of `compare`, so it shares no formula with the unified propagator. Each conic
has its own anomaly, and digits to spare absorb the cancellation near e = 1. Lengths enter through
the semi-major axis and y through h, so straight lines need no case of their own.
"""

from collections.abc import Callable
from typing import TypeAlias

import mpmath
import numpy as np
from numpy.typing import NDArray

from .._edge import Classical, State, classical_elements, initial_of
from ..core._checks import Floats

_Exact: TypeAlias = mpmath.mpf
_Vector: TypeAlias = NDArray[np.object_]

_DIGITS = 120
_NEGLIGIBLE = 1e-55
_MAX_NEWTON_STEPS = 200


def _cross(a: _Vector, b: _Vector) -> _Vector:
    return np.array([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])


def _vectors_from_elements(
    mp: mpmath.MPContext, mu: _Exact, elements: Classical
) -> tuple[_Vector, _Vector]:
    p, ecc, inc, raan, argp, nu = map(mp.mpf, elements)
    node = np.array([mp.cos(raan), mp.sin(raan), 0])
    ahead = np.array([-mp.cos(inc) * node[1], mp.cos(inc) * node[0], mp.sin(inc)])
    cos, sin = mp.cos(argp + nu), mp.sin(argp + nu)
    r = (node * cos + ahead * sin) * (p / (1 + ecc * mp.cos(nu)))
    v = ahead * (cos + ecc * mp.cos(argp)) - node * (sin + ecc * mp.sin(argp))
    return r, v * mp.sqrt(mu / p)


def _descend(
    equation: Callable[[_Exact], tuple[_Exact, _Exact]], target: _Exact, bound: _Exact
) -> _Exact:
    """Solve an odd equation, convex for positive values, by Newton's method from an upper bound."""
    x = bound
    for _ in range(_MAX_NEWTON_STEPS):
        value, slope = equation(x)
        step = (value - abs(target)) / slope if target else x
        x -= step
        if abs(step) <= 1e-30 * x or not x:
            return x if target > 0 else -x
    raise ArithmeticError("the reference solution did not converge")


class ClassicalOrbit:
    def __init__(self, state: State, longest: float) -> None:
        self._mp = mp = mpmath.mp.clone()
        mp.dps = _DIGITS + int(np.log10(1 + longest))
        start, elements = initial_of(state), classical_elements(state)
        self._mu = mu = mp.mpf(start.k)
        if elements is None:
            r, v = (np.array([mp.mpf(x) for x in vector.tolist()]) for vector in (start.r, start.v))
        else:
            r, v = _vectors_from_elements(mp, mu, elements)
        self._radius, self._sigma, h = mp.norm(list(r)), r @ v, _cross(r, v)
        e_vec = _cross(v, h) / mu - r / self._radius
        self._p, self._ecc = h @ h / mu, mp.norm(list(e_vec))
        self._is_circle = self._ecc < _NEGLIGIBLE
        self._x_axis = r / self._radius if self._is_circle else e_vec / self._ecc
        self._y_axis = _cross(h, self._x_axis) / mp.sqrt(mu)  # √p long
        self._inverse_a = 2 / self._radius - v @ v / mu
        if abs(self._inverse_a) * self._radius < _NEGLIGIBLE:
            self.kind = "PARABOLIC"
        else:
            self.kind = "ELLIPTIC" if self._inverse_a > 0 else "HYPERBOLIC"

    def state_after(self, t: float) -> Floats:
        """Position and velocity as six floats; NaN at the very centre."""
        motion = {
            "ELLIPTIC": self._ellipse,
            "PARABOLIC": self._parabola,
            "HYPERBOLIC": self._hyperbola,
        }
        radius, x, y, dx, dy = motion[self.kind](self._mp.mpf(t))
        if not radius:
            return np.full(6, np.nan)
        r = self._x_axis * x + self._y_axis * y
        v = (self._x_axis * dx + self._y_axis * dy) * (self._mp.sqrt(self._mu) / radius)
        return np.array([*r, *v], dtype=np.float64)

    # Each returns r, x, y / √p, and r / √μ times the rates of those two.

    def _ellipse(self, t: _Exact) -> tuple[_Exact, ...]:
        mp, a, e = self._mp, 1 / self._inverse_a, self._ecc
        e_sin = self._sigma / mp.sqrt(self._mu * a)
        first = 0 if self._is_circle else mp.atan2(e_sin, 1 - self._radius / a)
        mean = first - e_sin + t * mp.sqrt(self._mu / a**3)
        mean -= 2 * mp.pi * mp.nint(mean / (2 * mp.pi))
        bound = min(+mp.pi, mp.cbrt(12 * abs(mean)))
        anomaly = _descend(lambda x: (x - e * mp.sin(x), 1 - e * mp.cos(x)), mean, bound)
        cos, sin = mp.cos(anomaly), mp.sqrt(a) * mp.sin(anomaly)
        return a * (1 - e * cos), a * (cos - e), sin, -sin, cos

    def _parabola(self, t: _Exact) -> tuple[_Exact, ...]:
        """In d = √p ξ."""
        mp, p = self._mp, self._p
        first = self._sigma / mp.sqrt(self._mu)
        mean = p * first + first**3 / 3 + 2 * t * mp.sqrt(self._mu)
        d = _descend(lambda x: (p * x + x**3 / 3, p + x * x), mean, mp.cbrt(3 * abs(mean)))
        return (p + d * d) / 2, (p - d * d) / 2, d, -d, 1

    def _hyperbola(self, t: _Exact) -> tuple[_Exact, ...]:
        mp, a, e = self._mp, -1 / self._inverse_a, self._ecc
        e_sinh = self._sigma / mp.sqrt(self._mu * a)
        mean = e_sinh - mp.asinh(e_sinh / e) + t * mp.sqrt(self._mu / a**3)
        bound = mp.asinh((abs(mean) + mp.cbrt(6 * abs(mean))) / e)
        anomaly = _descend(lambda x: (e * mp.sinh(x) - x, e * mp.cosh(x) - 1), mean, bound)
        cosh, sinh = mp.cosh(anomaly), mp.sqrt(a) * mp.sinh(anomaly)
        return a * (e * cosh - 1), a * (e - cosh), sinh, -sinh, cosh
