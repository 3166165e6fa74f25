"""Running a ``method=`` on whole Orbits. One that can do better than the protocol registers how."""

from collections.abc import Sequence
from functools import singledispatch

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from ..core._checks import Floats
from ._host_events import cowell_stop
from ._hosts import state_of
from ._protocols import Orbit, Propagator, State
from ._states import initial_of
from ._units import as_time_delta, scalar_seconds


def check_method(method: object) -> None:
    if isinstance(method, type) or not callable(getattr(method, "propagate", None)):
        raise TypeError(f"method must be a propagator, such as unified, got {method!r}")


@singledispatch
def advanced(method: Propagator, orbit: Orbit, tof: TimeDelta) -> tuple[State, float | None]:
    """The state after a duration; and the seconds flown, if a terminal event came first."""
    return method.propagate(state_of(orbit), tof), cowell_stop(method, scalar_seconds("dt", tof))


@singledispatch
def sampled(
    method: Propagator, orbits: Sequence[Orbit], tofs: Floats, workers: int | None
) -> Floats:
    """States shaped (orbits, times, 6), at each orbit's own row of seconds."""
    states = np.empty((*tofs.shape, 6))
    for row, orbit in enumerate(orbits):
        for column, t in enumerate(tofs[row].tolist()):
            moved, stop = advanced(method, orbit, as_time_delta(t * u.s))
            if stop is not None:
                raise ValueError(
                    f"orbits at index {row} meets a terminal event at t = {stop:.9g} s"
                )
            states[row, column] = np.concatenate(initial_of(moved)[1:3])
    return states
