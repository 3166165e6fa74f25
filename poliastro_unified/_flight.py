"""One arc in one direction: drives the compiled loop, and says why if it cannot go on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._events import Watch
from ._functions import ForceFunction, Halt, answer_in_python, compiled_callers
from ._schedule import Schedule
from ._states import Initial
from .core import _march
from .core._accelerations import NORMAL, TANGENTIAL, TRANSVERSE
from .core._approximations import WORK_SHAPE
from .core._checks import Floats
from .core._dense import end_times, states_at
from .core._records import ANSWER, EXCHANGE_SHAPE, RUN, STATE, TIME
from .core._segments import SEGMENT_SHAPE
from .core._verdict import tolerances

_SEGMENTS_A_BATCH, _SEGMENTS_A_PYTHON_BATCH = 128, 8
_SEGMENTS_A_STALL_CHECK = 2000


@dataclass(frozen=True)
class Settings:
    functions: tuple[ForceFunction, ...]
    events: tuple[Any, ...]
    rtol: float
    approximations: int | None
    max_segments: int
    max_step: float


def _revolutions(start: Initial, tof: float) -> float:
    """How many the starting orbit would make."""
    speed = math.hypot(*start.v)
    b = max(2 * start.k / math.hypot(*start.r) - speed * speed, 0.0)
    return float(abs(tof) * b * math.sqrt(b) / (math.tau * start.k))


class Flight:
    """After `fly`, ``t`` and ``state`` are where it ended.

    ``failure`` is then None or the reason why it ended early. A terminal event is no failure.
    """

    def __init__(self, settings: Settings, schedule: Schedule, start: Initial, tof: float) -> None:
        self.settings, self.schedule, self.start, self.tof = settings, schedule, start, tof
        self.t, self.state = 0.0, np.concatenate([start.r, start.v])
        self.failure: str | None = None
        self.watch = Watch(settings.events, start.k, self.state)

        self._runs = np.zeros(1, RUN)
        self._run = run = self._runs[0]
        run["mu"], run["max_step"] = start.k, settings.max_step
        run["has_functions"] = bool(settings.functions)
        control = run["control"]
        control["within"], control["carried"] = tolerances(settings.rtol, _revolutions(start, tof))
        control["next_longest"] = math.inf
        control["most_passes"] = settings.approximations or 0
        self._exchange = np.zeros(EXCHANGE_SHAPE)
        self._segments = self._checked_segments = 0
        self._checked_t = 0.0

    @property
    def force_calls(self) -> int:
        return int(self._run["force_calls"])

    def fly(self, receive: Callable[[Floats], None] = lambda batch: None) -> None:
        """``receive`` gets batches of solved segments; each is overwritten by the next.

        No generator stands between users and their functions: it would alter a StopIteration.
        """
        try:
            self._fly(receive)
        except Halt as error:
            self.failure = f"at t = {error.t:.9g} s, {error.cause}"

    def _fly(self, receive: Callable[[Floats], None]) -> None:
        settings, run = self.settings, self._run
        callers = compiled_callers(settings.functions)
        addresses = np.array([caller.address for caller in callers], np.uintp)
        batch = (
            _SEGMENTS_A_PYTHON_BATCH if settings.functions and not callers else _SEGMENTS_A_BATCH
        )
        # With events, nothing is computed beyond the segment in which one may end the arc.
        finished = np.zeros((1 if settings.events else batch, *SEGMENT_SHAPE))
        segment, work = np.zeros(SEGMENT_SHAPE), np.zeros(WORK_SHAPE)
        k, r, v, b = self.start
        _march.launch(segment, k, tuple(r), tuple(v), b)

        burnout = self.schedule.burnout(self.tof)
        for leg in self.schedule.legs(burnout[0] if burnout else self.tof):
            run["target"], run["t_rest"] = leg[1], 0.0
            if settings.approximations != 0:
                run["thrust"] = self.schedule.thrust(leg)
            status = _march.PAUSED
            while status != _march.ARRIVED:  # ends at max_segments at the latest
                room = finished[: settings.max_segments - self._segments]
                self._check_progress()
                run["filled"], trouble = 0, None
                try:
                    status = self._fill(segment, work, addresses, room)
                except Halt as error:
                    trouble = error
                if len(solved := room[: run["filled"]]):
                    stop = self._take(solved)
                    receive(solved)
                    if stop:
                        return
                if trouble or status in (_march.NOT_FINITE, _march.NOT_CONVERGING):
                    raise trouble or self._diagnosis(status)
        if burnout:
            raise Halt(burnout[1], "the propellant runs out")

    def _fill(self, segment: Floats, work: Floats, addresses: Any, room: Floats) -> int:
        arguments = self._runs, segment, work, self._exchange, addresses, room
        while (status := _march.march(*arguments)) == _march.NEEDS_FORCES:
            answer_in_python(self.settings.functions, self._exchange, self.start.k)
        return status

    def _take(self, solved: Floats) -> bool:
        """Move on to the end of these segments or to a terminal event; True at the latter."""
        stop = self.watch.scan(solved[0]) if self.settings.events else None
        self._segments += len(solved)
        t = float(end_times(solved)[-1]) if stop is None else stop
        state = states_at(solved[-1:], np.array([t]))[0] if t else self.state
        if not np.isfinite(state).all():
            raise Halt(t, "the state is beyond the range of float64")
        self.t, self.state = t, state
        return stop is not None

    def _check_progress(self) -> None:
        limit = self.settings.max_segments
        if self._segments >= limit:
            raise Halt(self.t, f"the arc has used up max_segments = {limit}; raise it to go on")
        if (count := self._segments - self._checked_segments) >= _SEGMENTS_A_STALL_CHECK:
            gained, radius = abs(self.t - self._checked_t), math.hypot(*self.state[:3])
            hopeless = gained * (limit - self._segments) < abs(self.tof - self.t) * count
            if hopeless and gained < 0.01 * radius * math.sqrt(radius / self.start.k):
                raise self._diagnosis(_march.NOT_CONVERGING)
            self._checked_segments, self._checked_t = self._segments, self.t

    def _undefined_direction(self, r: Floats, v: Floats) -> str | None:
        thrust = self._run["thrust"]
        needed = (thrust["acceleration"] != 0) | (thrust["force"] != 0)
        radius = math.hypot(*r)
        speed, small = math.hypot(*v), 1e-6 * math.sqrt(self.start.k / radius)
        if needed[TANGENTIAL] and speed < small:
            return "the velocity is zero"
        h = math.hypot(*np.cross(r, v))
        if (needed[TRANSVERSE] or needed[NORMAL]) and h < radius * max(small, 1e-6 * speed):
            return "the angular momentum is zero"
        return None

    def _diagnosis(self, status: int) -> Halt:
        t, state = self.t, self.state
        if status == _march.NOT_FINITE:
            node = self._exchange[:, self._run["bad_node"]]
            t, state = node[TIME], node[STATE:ANSWER]
            if not np.isfinite(node[ANSWER:]).all():
                return Halt(t, f"the force returned NaN or infinity: {node[ANSWER:]}")
        if reason := self._undefined_direction(state[:3], state[3:]):
            return Halt(t, f"the thrust direction is undefined, because {reason}")
        return Halt(
            t,
            "the iteration does not converge on any useful segment: the force is singular, stiff, "
            "noisy or switching without end, or the state is leaving the range of float64",
        )
