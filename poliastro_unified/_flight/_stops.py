"""Reading the states at given times off a flight, as it passes them."""

from collections.abc import Callable

import numpy as np

from .._edge import Initial
from ..core._arc import masses_at, states_at
from ..core._checks import Floats, Indices
from ..core._simd import Table
from ._flight import Flight


def ends_of(times: Floats) -> list[float]:
    """How far to fly backward and forward, where there is need to."""
    return [float(end) for end in (times.min(initial=0), times.max(initial=0)) if end]


class Stops:
    """The times that lie on the way to ``end``."""

    def __init__(self, times: Floats, end: float) -> None:
        (on_this_side,) = np.nonzero(np.sign(times) * end > 0)
        self._times, self._order = times, on_this_side[np.argsort(np.abs(times[on_this_side]))]
        self._reaches = np.abs(times[self._order])
        self._inner = int(self._reaches.searchsorted(abs(end)))

    def beyond(self, t: float) -> Indices:
        return self._order[self._reaches.searchsorted(abs(t), side="right") :]

    def fill(
        self,
        flight: Flight,
        start: Initial,
        states: Floats,
        pause: Callable[[], None] = lambda: None,
    ) -> Indices:
        """Fly, and fill in rows of r, v and perhaps the mass. Returns those not reached."""
        done, width = 0, states.shape[1]

        def read_off(segments: Table, notes: Table) -> None:
            nonlocal done
            if done < self._inner:
                passed = min(self._inner, len(self._order) - len(self.beyond(flight.t)))
                if passed > done:
                    rows, done = self._order[done:passed], passed
                    states[rows, :6] = states_at(segments, self._times[rows])
                    if width > 6:
                        states[rows, 6] = masses_at(segments, self._times[rows])
            pause()

        flight.fly(start, read_off, keeps=self._inner > 0)
        if flight.t != flight.tof:
            return self.beyond(flight.t)
        states[self._order[self._inner :]] = (*flight.state, flight.mass)[:width]
        return self._order[:0]
