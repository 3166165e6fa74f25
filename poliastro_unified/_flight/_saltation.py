"""The jump of the transition matrix at a switch that moves with the state.

If the switch comes later by δτ, the rate before it acts that much longer than the rate after it:

    δx⁺ = δx⁻ + (f⁻ - f⁺) δτ
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core._arc import (
    DIRECTIONS,
    FIRST_TERM,
    TOTAL,
    fill_gradient,
    next_switch,
    states_at,
)
from ..core._checks import Floats
from ..core._forces import MASS, POSITION, TIME
from ..core._simd import Table
from ._derivatives import CLOCK, SIZE, START
from ._descriptions import ConditionPlan, LawPlan
from ._flight import Flight, time_scale_at
from ._functions import Function
from ._segment_ends import SHARP, at_cuts, at_ends, spans_of

BY_CLOCK = np.eye(SIZE)[CLOCK]
"""δτ of what happens a fixed while after the start."""

_NUDGES = 1e-6, 1e-8, 1e-10
_LEAST_JUMP = 1e-7  # relative; above the noise of a function in single precision
_STEEPEST = 1e4  # the relative change in a time scale, above which a change may be a jump
_LEAST_REACH = 1e-9  # time scales to either side of a jump; above the rounding of its place


class _Crossing(NamedTuple):
    t: float
    state: Floats
    rate: Floats
    time_scale: float


class _Declared(NamedTuple):
    condition: ConditionPlan
    gradient: Floats  # of a built-in one
    t: float
    state: Floats


class _Suspect(NamedTuple):
    """A sudden change in the acceleration that a function gives."""

    is_at_end: bool  # between its segment and the next, and not within
    function: Function
    change: Floats
    reach: float  # in time scales


def rate_at(k: float, state: Floats, acceleration: Floats, flow: float) -> Floats:
    """Of r, v and the mass."""
    gravity = k * state[:3] / math.hypot(*state[:3]) ** 3
    return np.concatenate([state[3:6], acceleration - gravity, [-flow]])


def _crossing(k: float, t: float, state: Floats, acceleration: Floats) -> _Crossing:
    return _Crossing(t, state, rate_at(k, state, acceleration, 0.0)[:6], time_scale_at(k, state))


def _delay(
    side: Callable[[float, Floats], float], at: _Crossing, shift: Floats, reach: float
) -> float:
    from scipy.optimize import brentq

    def along(delay: float) -> float:
        return side(at.t + delay - shift[6], at.state + shift[:6] + delay * at.rate) or -1e-300

    if (along(-reach) > 0) == (along(reach) > 0):
        return math.nan
    return float(brentq(along, -reach, reach, xtol=1e-16 * at.time_scale, maxiter=500))


def _grazing(t: float, name: str) -> ArithmeticError:
    return ArithmeticError(
        f"the sensitivities are not finite: at t = {t:.9g} s the arc grazes {name}"
    )


def _delays(
    side: Callable[[float, Floats], float], at: _Crossing, name: str, by_clock: bool
) -> Floats:
    """δτ by the state and perhaps the clock, from the sign: a function may say only yes or no."""
    radius = math.hypot(*at.state[:3])
    sizes = np.repeat([radius, radius / at.time_scale, at.time_scale], [3, 3, 1])
    for nudge in _NUDGES:
        for reach in np.array([30, 3000]) * nudge * at.time_scale:
            shifts = nudge * np.diag(sizes)[: 6 + by_clock]
            later = [
                _delay(side, at, shift, reach) - _delay(side, at, -shift, reach) for shift in shifts
            ]
            if np.isfinite(later).all():
                delays = np.append(later, [0.0] * (not by_clock)) / (2 * nudge * sizes)
                return np.insert(delays, 6, 0.0)
    raise _grazing(at.t, name)


def jump_with(change: Floats, delays: Floats) -> Floats:
    """``change`` is f⁻ - f⁺, of r, v and the mass."""
    return np.eye(SIZE) + np.outer(np.append(change, 0.0), delays)


class Switches:
    """Those that conditions make, noted in flight, and those hidden in users' functions."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._declared: dict[int, _Declared] = {}
        self._events: dict[int, _Declared] = {}

    def _answer(self, function: Function, t: float, state: Floats) -> Floats:
        times = np.clip([t], *self._flight.asked_between)
        return function.answers(times, state[None], float(self._flight.start.k))[0]

    def note(self, index: int) -> None:
        """At the end of a segment, before the switch is thrown."""
        if (which := next_switch(self._flight.runs)) >= 0:
            self._declared[index] = self._here(which)

    def note_event(self, index: int, watch: int) -> None:
        """At the end of a segment that its crossing has cut."""
        self._events[index] = self._here(self._flight.tables.watches[watch].condition)

    def _here(self, which: int) -> _Declared:
        flight, gradient = self._flight, np.zeros(DIRECTIONS)
        flight.tables.prepare_gradient(which)
        if (condition := flight.tables.conditions[which]).model:
            fill_gradient(flight.runs, which, gradient)
        return _Declared(condition, gradient, flight.t, flight.state)

    def event_delays(self, index: int, rate: Floats) -> Floats:
        event = self._events[index]
        scale = time_scale_at(float(self._flight.start.k), event.state)
        return self._declared_delays(event, _Crossing(event.t, event.state, rate[:6], scale))

    def rate_before(self, index: int, state: Floats) -> Floats:
        """At the end of a segment. This and `rate_after` need `jumps` first."""
        return rate_at(float(self._flight.start.k), state, self._lasts[index], self._flows[index])

    def rate_after(self, index: int, state: Floats) -> Floats:
        k = float(self._flight.start.k)
        return rate_at(k, state, self._firsts[index + 1], self._flows[index + 1])

    def jumps(self, segments: Table, rows: Floats) -> dict[int, Floats]:
        """By the index of the segment that each follows.

        Where several meet, each has its own surface and its own share of the change, and starts
        from the acceleration that the one before has left.
        """
        if not len(segments):
            return {}
        tables, k = self._flight.tables, float(self._flight.start.k)
        spans, flows = spans_of(segments, k), segments["thrust"]["flow"]
        smooth, pushes = rows[:, TOTAL].copy(), np.zeros((len(segments), 2, 3))
        suspects: dict[int, list[_Suspect]] = {i: [] for i in self._declared}
        for term in tables.function_of_term:
            smooth -= rows[:, FIRST_TERM + term]
            pushes += (ends := at_ends(segments, rows[:, FIRST_TERM + term], spans))
            for i, suspect in self._suspects(term, ends, spans):
                suspects.setdefault(i, []).append(suspect)
        firsts, lasts = smooth[..., 0] + pushes[:, 0], at_cuts(segments, smooth) + pushes[:, 1]
        self._firsts, self._lasts, self._flows = firsts, lasts, flows

        jumps = {}
        for i, found in suspects.items():
            t, jump = float(segments["end"][i]), np.eye(SIZE)
            declared = self._declared.get(i) if i + 1 < len(segments) else None
            state = declared.state if declared else states_at(segments, np.array([t]))[0]
            before = lasts[i] - sum(suspect.change for suspect in found if not suspect.is_at_end)
            for suspect in sorted(found, key=lambda suspect: suspect.is_at_end):
                delays = self._own_delays(suspect, _crossing(k, t, state, before))
                if delays is not None:
                    jump = jump_with(-np.array([0, 0, 0, *suspect.change, 0]), delays) @ jump
                if delays is not None or not suspect.is_at_end:
                    before = before + suspect.change
            if declared:
                change = np.array([0, 0, 0, *(firsts[i + 1] - before), flows[i] - flows[i + 1]])
                delays = self._declared_delays(declared, _crossing(k, t, state, before))
                jump = jump_with(-change, delays) @ jump
            jumps[i] = jump
        if self._flight.may_shift:
            self._add_shifts(jumps, segments)
        return jumps

    def _add_shifts(self, jumps: dict[int, Floats], segments: Table) -> None:
        """The start, and the switches that count from it, move with the clock."""
        start = np.concatenate([self._flight.start.r, self._flight.start.v])
        jumps[START] = jump_with(-self.rate_after(START, start), BY_CLOCK)
        laws = [law for law in self._flight.plan.forces if isinstance(law, LawPlan)]
        times = np.concatenate([[], *(law.times[law.is_relative].reshape(-1) for law in laws)])
        for i in np.flatnonzero(np.isin(segments["end"][:-1], times)).tolist():
            change = self.rate_before(i, start) - self.rate_after(i, start)  # the state cancels
            jumps[i] = jump_with(change, BY_CLOCK)

    def _suspects(self, term: int, ends: Floats, spans: Floats) -> list[tuple[int, _Suspect]]:
        """A jump lies within a very short segment, or between two. By the index of the first."""
        tables, forces = self._flight.tables, self._flight.plan.forces
        pushes = ends.reshape(-1, 3)
        changes, sizes = np.diff(pushes, axis=0), np.linalg.norm(pushes, axis=1)
        gaps = np.column_stack([spans, 0 * spans]).reshape(-1)[:-1]
        least = (_STEEPEST * gaps + _LEAST_JUMP) * np.maximum(sizes[1:], sizes[:-1])
        is_sudden = (gaps < SHARP) & (np.linalg.norm(changes, axis=1) > least)
        if any(
            isinstance(forces[i], LawPlan) for i, t in tables.term_of_force.items() if t == term
        ):
            is_sudden &= (sizes[1:] > 0) & (sizes[:-1] > 0)  # or else it is the law that switches
        reaches = 2 * np.where(spans < SHARP, spans, 0) + _LEAST_REACH
        function = tables.function_of_term[term]
        return [
            (j // 2, _Suspect(bool(j % 2), function, changes[j], reaches[j // 2]))
            for j in np.flatnonzero(is_sudden).tolist()
        ]

    def _own_delays(self, suspect: _Suspect, at: _Crossing) -> Floats | None:
        """None if the function does not jump there."""
        function, reach = suspect.function, suspect.reach * at.time_scale
        low, high = (
            self._answer(function, at.t + dt, at.state + dt * at.rate) for dt in (-reach, reach)
        )
        if not np.linalg.norm(high - low) > _LEAST_JUMP * np.linalg.norm(high):
            return None
        side = partial(self._side, function, (low + high) / 2, high - low)
        return _delays(side, at, function.name, self._flight.may_shift)

    def _declared_delays(self, declared: _Declared, at: _Crossing) -> Floats:
        condition, gradient = declared.condition, declared.gradient
        if function := condition.function:
            side = lambda t, x: self._answer(function, t, x)[0]  # noqa: E731
            return _delays(side, at, condition.name, self._flight.may_shift)
        rate = gradient[TIME] + gradient[POSITION:MASS] @ at.rate
        if not rate:
            raise _grazing(at.t, condition.name)
        return np.append(-gradient[POSITION:] / rate, 0.0)

    def _side(
        self, function: Function, middle: Floats, step: Floats, t: float, state: Floats
    ) -> float:
        return float((self._answer(function, t, state) - middle) @ step)
