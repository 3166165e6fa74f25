"""Finding where the host's events cross zero along an arc."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ._functions import Halt, name_of
from ._hosts import host_of
from .core._checks import Floats
from .core._dense import points_at
from .core._roots import SignTracker


def checked_events(events: Any) -> tuple[Any, ...]:
    if events is None:
        return ()
    events = tuple(events) if isinstance(events, Iterable) else (events,)
    for index, event in enumerate(events):
        if not callable(event):
            raise TypeError(
                f"events at index {index} must be callable as event(t, u, k), got {event!r}"
            )
        if host_of(event, "LosEvent"):
            raise ValueError(
                f"events at index {index} is a LosEvent, which takes the next position from its "
                "list at every call and so has no root to find; write an event that works out the "
                "other position from t"
            )
    return tuple(events)


def _value(event: Any, t: float, state: Floats, k: float) -> float:
    answer = event(t, state.copy(), k)
    try:
        value = float(np.asarray(answer).item())
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise Halt(t, f"the event {name_of(event)} returned {answer!r}, not a finite number")
    return value


class Watch:
    """The crossings of events along one arc. As in SciPy, ``direction`` is along the flight."""

    def __init__(self, events: Sequence[Any], k: float, start: Floats) -> None:
        self._events, self._k, self._start = events, k, start
        self._trackers: list[SignTracker] = []
        self.crossings: list[list[tuple[float, Floats]]] = [[] for _ in events]

    def _values(self, event: Any, segment: Floats, fractions: Floats) -> Floats:
        times, states = points_at(segment, fractions)
        states[times == 0] = self._start
        pairs = zip(times.tolist(), states, strict=True)
        return np.array([_value(event, t, state, self._k) for t, state in pairs])

    def scan(self, segment: Floats) -> float | None:
        """Record the crossings in the next segment; if one is terminal, return its time."""
        if not self._trackers:
            first = [_value(event, 0.0, self._start, self._k) for event in self._events]
            self._trackers = [SignTracker(np.sign(value)) for value in first]
        found = [
            (fraction, index)
            for index, (event, tracker) in enumerate(zip(self._events, self._trackers, strict=True))
            for fraction, sign in tracker.changes(partial(self._values, event, segment))
            if sign * getattr(event, "direction", 0) >= 0
        ]
        stop = None
        for fraction, index in sorted(found):
            (t,), (state,) = points_at(segment, np.array([fraction]))
            if stop is not None and t != stop:
                break
            self.crossings[index].append((float(t), state))
            if len(self.crossings[index]) == getattr(self._events[index], "terminal", False):
                stop = float(t)
        return stop


def leave_last_times(
    events: Sequence[Any], crossings: Sequence[Any], end: tuple[float, Floats], k: float
) -> None:
    """Make ``last_t`` the last crossing, or else the end: an event notes the time of every call."""
    for event, found in zip(events, crossings, strict=True):
        t, state = found[-1] if found else end
        event(t, state.copy(), k)
