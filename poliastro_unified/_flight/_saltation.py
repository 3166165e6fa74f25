"""The jump of the transition matrix at a switch that moves with the state.

If the switch comes later by δτ, the rate before it acts that much longer than the rate after it:

    δx⁺ = δx⁻ + (f⁻ - f⁺) δτ
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..core._arc import (
    DIRECTIONS,
    FIRST_TERM,
    STATE_SIZE,
    TO_LEGENDRE,
    TOTAL,
    fill_switch_gradient,
    states_at,
)
from ..core._checks import Floats
from ..core._forces import MASS, POSITION, TIME
from ..core._simd import Table
from ._flight import Flight
from ._functions import Function

_SHARP = 1e-6  # of the time scale: a jump in a function has been narrowed to less than this
_NUDGES = 1e-6, 1e-8, 1e-10


class _Crossing(NamedTuple):
    t: float
    state: Floats
    rate: Floats
    time_scale: float


def _crossing(k: float, t: float, state: Floats, acceleration: Floats) -> _Crossing:
    radius, speed = math.hypot(*state[:3]), math.hypot(*state[3:])
    rate = np.concatenate([state[3:], acceleration - k * state[:3] / radius**3])
    return _Crossing(t, state, rate, radius / max(speed, math.sqrt(k / radius)))


def _delay(
    side: Callable[[float, Floats], float], at: _Crossing, shift: Floats, reach: float
) -> float:
    from scipy.optimize import brentq

    def along(delay: float) -> float:
        return side(at.t + delay, at.state + shift + delay * at.rate) or -1e-300

    if (along(-reach) > 0) == (along(reach) > 0):
        return math.nan
    return float(brentq(along, -reach, reach, xtol=1e-16 * at.time_scale, maxiter=500))


def _delays(side: Callable[[float, Floats], float], at: _Crossing, name: str) -> Floats:
    """δτ by each number of the state, from the sign alone: a function may say only yes or no."""
    radius = math.hypot(*at.state[:3])
    sizes = np.repeat([radius, radius / at.time_scale], 3)
    for nudge in _NUDGES:
        for reach in np.array([30, 3000]) * nudge * at.time_scale:
            shifts = nudge * np.diag(sizes)
            later = [
                _delay(side, at, shift, reach) - _delay(side, at, -shift, reach) for shift in shifts
            ]
            if np.isfinite(later).all():
                return np.append(later / (2 * nudge * sizes), 0.0)
    raise ArithmeticError(
        f"the sensitivities are not finite: at t = {at.t:.9g} s the arc grazes {name}"
    )


def _at_cut(segment: np.void, rows: Floats) -> Floats:
    return np.asarray(legendre.legval(2 * segment["cut"] - 1, TO_LEGENDRE @ rows.T))


def _jump(change: Floats, delays: Floats) -> Floats:
    return np.eye(STATE_SIZE) - np.outer(change, delays)


class Switches:
    """Those that conditions make, noted in flight, and those hidden in users' functions."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._declared: dict[int, tuple[Floats, Floats] | None] = {}

    def _answer(self, function: Function, t: float, state: Floats) -> Floats:
        times = np.clip([t], *self._flight.asked_between)
        return function.answers(times, state[None], float(self._flight.start.k))[0]

    def note(self, index: int, segment: np.void, rows: Floats) -> None:
        """At the end of a segment, before the switch is thrown."""
        flight, gradient = self._flight, np.zeros(DIRECTIONS)
        self._declared[index] = None
        if (which := fill_switch_gradient(flight.runs, gradient)) < 0:
            return
        condition, before = flight.tables.conditions[which], _at_cut(segment, rows[TOTAL])
        at = _crossing(float(flight.start.k), flight.t, flight.state, before)
        if function := condition.function:
            delays = _delays(lambda t, x: self._answer(function, t, x)[0], at, condition.name)
        else:
            delays = -gradient[POSITION:] / (gradient[TIME] + gradient[POSITION:MASS] @ at.rate)
        self._declared[index] = before, delays

    def jumps(self, segments: Table, rows: Floats) -> dict[int, Floats]:
        """By the index of the segment that each follows."""
        jumps, flows = {}, segments["thrust"]["flow"]
        for i, switch in self._declared.items():
            if switch and i + 1 < len(segments):
                push = rows[i + 1, TOTAL, :, 0] - switch[0]
                jumps[i] = _jump(np.array([0, 0, 0, *push, flows[i] - flows[i + 1]]), switch[1])
        for term, function in self._flight.tables.function_of_term.items():
            for i, jump in self._hidden(segments, rows[:, FIRST_TERM + term], function):
                jumps[i] = jump @ jumps[i] if i in jumps else jump
        return jumps

    def _hidden(
        self, segments: Table, pushes: Floats, function: Function
    ) -> Iterator[tuple[int, Floats]]:
        """A jump lies within a very short segment, or between two."""
        if not len(segments):
            return
        k, ends = (
            float(self._flight.start.k),
            pushes[:, :, [0, -1]].transpose(0, 2, 1).reshape(-1, 3),
        )
        times = np.column_stack([segments["begin"], segments["end"]]).reshape(-1)
        radii = np.repeat((segments["rows"][:, :4, 0] ** 2).sum(axis=1), 2)[1:]
        gaps = np.abs(np.diff(times)) / np.sqrt(radii**3 / k)
        changes, sizes = np.diff(ends, axis=0), np.linalg.norm(ends, axis=1)
        least = (1e4 * gaps + 1e-7) * np.maximum(sizes[1:], sizes[:-1])
        for j in np.flatnonzero((gaps < _SHARP) & (np.linalg.norm(changes, axis=1) > least)):
            i = int(j // 2)
            if i in self._declared or (j % 2 and segments["cut"][i] < 1):
                continue
            t = float(segments["end"][i])
            at = _crossing(k, t, states_at(segments, np.array([t]))[0], ends[j])
            reach = (2 * gaps[j] + 1e-9) * at.time_scale
            low, high = (
                self._answer(function, t + dt, at.state + dt * at.rate) for dt in (-reach, reach)
            )
            if np.linalg.norm(high - low) > 1e-7 * np.linalg.norm(high):
                side = partial(self._side, function, (low + high) / 2, high - low)
                delays = _delays(side, at, function.name)
                yield i, _jump(np.array([0, 0, 0, *changes[j], 0]), delays)

    def _side(
        self, function: Function, middle: Floats, step: Floats, t: float, state: Floats
    ) -> float:
        return float((self._answer(function, t, state) - middle) @ step)
