"""Running one propagator over some times, and saying what happened."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from .._edge import (
    KM_S,
    Orbit,
    Propagator,
    State,
    in_units,
    initial_of,
    mishandles_negative_times,
    state_of,
)
from ..core._checks import Floats

OK = "ok"
_WORTH_REPEATING = 0.1  # s


@dataclass
class Outcome:
    status: str
    states: Floats | None = None  # (N, 6), NaN where there was no answer
    seconds: float = np.nan
    stepped_singly: bool = False


def described(error: BaseException) -> str:
    message = str(error).strip().partition("\n")[0][:100]
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def _at_once(
    method: Propagator, state: State, tofs: TimeDelta, clock: Callable[[], float]
) -> Outcome:
    began = clock()
    try:
        r, v = method.propagate_many(state, tofs)
        seconds = clock() - began
        states = np.hstack([in_units("r", r, u.km), in_units("v", v, KM_S)])
    except Exception as error:
        return Outcome(f"raised {described(error)}")
    if states.shape != (len(tofs), 6):
        return Outcome(f"returned {len(states)} states for {len(tofs)} times")
    return _summed_up(Outcome(OK, states, seconds), "returned NaN")


def _singly(
    method: Propagator, state: State, tofs: TimeDelta, clock: Callable[[], float]
) -> Outcome:
    states, seconds, troubles = np.full((len(tofs), 6), np.nan), 0.0, []
    for i, tof in enumerate(tofs):
        began = clock()
        try:
            moved = method.propagate(state, tof)
            seconds += clock() - began
            if all(np.isfinite(element).all() for element in moved.to_tuple()):
                states[i] = np.concatenate(initial_of(moved)[1:3])
            else:
                troubles.append("returned NaN")
        except Exception as error:
            troubles.append(f"raised {described(error)}")
    return _summed_up(
        Outcome(OK, states, seconds, True), troubles[0] if troubles else "returned NaN"
    )


def _missing(outcome: Outcome) -> float:
    return (
        np.inf if outcome.states is None else int((~np.isfinite(outcome.states).all(axis=1)).sum())
    )


def _summed_up(outcome: Outcome, trouble: str) -> Outcome:
    if outcome.states is not None and (count := _missing(outcome)):
        outcome.status = f"{trouble} ({count} of {len(outcome.states)} times)"
        outcome.seconds = np.nan
    return outcome


def run_trial(
    method: Propagator,
    orbit: Orbit,
    times: Floats,
    clock: Callable[[], float],
    report: Callable[[Outcome], None],
) -> None:
    """Report the outcome as soon as there is one, and again whenever its timing improves."""
    # A method that needs the epoch finds ``orbit`` in this frame, as it would in the host's.
    state, tofs, ways = state_of(orbit), TimeDelta(times * u.s), []
    if hasattr(method, "propagate_many") and not (
        mishandles_negative_times(method) and (times < 0).any()
    ):
        ways.append(_at_once)
    if hasattr(method, "propagate"):
        ways.append(_singly)

    best = None
    for way in ways:
        outcome = way(method, state, tofs, clock)
        if best is None or _missing(outcome) < _missing(best):
            report(best := outcome)
        if outcome.status == OK:
            # The first run also pays for imports and cold caches.
            for _ in range(3 if outcome.seconds < _WORTH_REPEATING else 0):
                outcome.seconds = min(outcome.seconds, way(method, state, tofs, clock).seconds)
                report(outcome)
            return
