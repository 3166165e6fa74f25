"""The closed form along a whole arc: one `Stretch` from each switch to the next."""

import math
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks import Floats, Indices
from .._kepler import EPS
from ._stretch import Push, Stretch


class Burn(NamedTuple):
    start: float
    stop: float
    acceleration: Floats  # as in `Push`
    force: Floats
    flow: float


class _Link(NamedTuple):
    s: float
    t: float
    stretch: Stretch


class Series:
    """Of one order, from the state at s = t = 0. It is NaN where it has broken down.

    Its error is judged by the next order, which goes through the switches on its own.
    """

    def __init__(
        self, k: float, state: Floats, b: float, burns: Sequence[Burn], mass: float, order: int
    ) -> None:
        self._k, self._burns, self._mass, self._order = k, burns, mass, order
        self._switches = np.unique(
            [t for burn in burns for t in burn[:2] if t and math.isfinite(t)]
        )
        ahead, behind = self._push(0.0, 1.0), self._push(0.0, -1.0)
        first = {1.0: Stretch(k, state[:3], state[3:], b, ahead, order + 1)}
        is_same = np.array_equal(np.hstack(ahead), np.hstack(behind))
        first[-1.0] = (
            first[1.0] if is_same else Stretch(k, state[:3], state[3:], b, behind, order + 1)
        )
        self._chains = {
            (n, sign): [_Link(0.0, 0.0, first[sign])] for n in (order, order + 1) for sign in first
        }
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def mass(self, t: Floats) -> Floats:
        burnt = (
            burn.flow * (np.clip(t, *burn[:2]) - np.clip(0.0, *burn[:2])) for burn in self._burns
        )
        return self._mass - sum(burnt, np.zeros_like(t))

    def _push(self, t: float, sign: float) -> Push:
        """From t on, in one direction."""
        on = [
            b for b in self._burns if (b.start <= t < b.stop if sign > 0 else b.start < t <= b.stop)
        ]
        acceleration = sum((burn.acceleration for burn in on), np.zeros(6))
        force = sum((burn.force for burn in on), np.zeros(6))
        return Push(
            acceleration, force, sum(burn.flow for burn in on), float(self.mass(np.array(t)))
        )

    def _chain(self, order: int, sign: float, reach: float, in_time: bool) -> list[_Link]:
        """The links up to a value of |s| or |t|, or up to where the series breaks down."""
        chain, switches = self._chains[order, sign], np.sort(sign * self._switches)
        with self._lock:
            for t in sign * switches[switches > abs(chain[-1].t)] if order else ():
                last = chain[-1]
                if (abs(t) if in_time else abs(last.s)) >= reach:
                    break
                s = last.stretch.s_at(np.array([t - last.t]), order)
                state, push = last.stretch.at(s, order)[1:, 0], self._push(t, sign)
                if not (np.isfinite(state).all() and push.mass > 0):
                    break
                try:
                    stretch = Stretch(self._k, state[:3], state[3:], math.nan, push, order)
                except (ValueError, OverflowError):  # no conic goes through such a state
                    break
                chain.append(_Link(last.s + s[0], t, stretch))
            return list(chain)

    def _parts(self, values: Floats, order: int, in_time: bool) -> Iterator[tuple[Indices, _Link]]:
        for sign in 1.0, -1.0:
            if len(rows := np.flatnonzero(values >= 0 if sign > 0 else values < 0)):
                sizes = np.abs(values[rows])
                chain = self._chain(order, sign, sizes.max(), in_time)
                which = np.searchsorted(
                    [abs(link.t if in_time else link.s) for link in chain[1:]], sizes
                )
                for index in np.flatnonzero(np.bincount(which)):
                    yield rows[which == index], chain[index]

    def _at(self, s: Floats, order: int) -> Floats:
        values, switches = np.full((7, len(s)), np.nan), self._switches
        for rows, link in self._parts(s, order, in_time=False):
            values[:, rows] = link.stretch.at(s[rows] - link.s, order)
            values[0, rows] += link.t
            if order:  # past a switch that the chain could not reach, the thrust would be wrong
                times = values[0, rows]
                crossed = switches.searchsorted(
                    np.maximum(times - 1e-9 * abs(times), link.t), "left"
                )
                crossed -= switches.searchsorted(
                    np.minimum(times + 1e-9 * abs(times), link.t), "right"
                )
                values[:, rows[crossed > 0]] = np.nan
        return values

    def at(self, s: Floats) -> tuple[Floats, Floats]:
        """Rows of t, r and v at N values of s, and the relative error of r and v at those times."""
        with np.errstate(all="ignore"):
            values = self._at(s, self._order)
            change, r, v = self._at(s, self._order + 1) - values, values[1:4], values[4:]
            length = partial(np.linalg.norm, axis=0)
            radius = length(r)
            miss = length(change[1:4] - v * change[0]) / radius
            slip = length(change[4:] + self._k * r / radius**3 * change[0])
            slip /= np.maximum(length(v), np.sqrt(self._k / radius))
            rounding = EPS * length(v) * np.abs(values[0]) / radius
            error = np.sqrt(miss * np.maximum(miss, slip)) + rounding
        return values, np.where(np.isnan(error), np.inf, error)

    def s_at(self, t: Floats) -> Floats:
        s = np.empty(len(t))
        with np.errstate(all="ignore"):
            for rows, link in self._parts(t, self._order, in_time=True):
                s[rows] = link.s + link.stretch.s_at(t[rows] - link.t, self._order)
        return s

    def reach(self, beyond: float, rtol: float) -> float:
        """How far from 0 towards an s that fails the error stays within ``rtol``."""
        low, high = 0.0, beyond
        for _ in range(200):
            trials = np.linspace(low, high, 257)
            first = int(np.argmax(np.append(self.at(trials[1:-1])[1] > rtol, True)))
            low, high = trials[first], trials[first + 1]
            if abs(high - low) <= 1e-7 * abs(low):
                break
        return float(low)
