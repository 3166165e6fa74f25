"""Perturbed motion by the paper's successive approximations, in the host's protocol."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from ._events import checked_events, leave_last_times
from ._flight import Flight, Settings
from ._functions import ForceFunction
from ._hosts import EveryKind, Orbit, State, orbit_holding, state_of
from ._progress import Progress
from ._schedule import Schedule, check_one_spacecraft
from ._states import Initial, Setting, initial_of
from ._units import KM_S, finite_seconds, scalar_in_units, scalar_seconds
from .core._checks import Floats, check_count, refuse
from .core._dense import states_at
from .core._segments import SEGMENT_SHAPE
from .propagator import unified
from .thrust import _Law
from .trajectory import PropagationError, Trajectory

__all__ = ["OsculatingPropagator"]


def _sorted_forces(acceleration: Any, f: Any) -> tuple[list[_Law], list[ForceFunction]]:
    given = [] if acceleration is None else acceleration
    laws, functions = [], []
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, _Law):
            laws.append(item)
        elif callable(item) and not isinstance(item, type):
            functions.append(ForceFunction(item, is_cowell=False))
        else:
            raise TypeError(
                "acceleration must be a thrust law, a function a(t, u, k) or a list of these, "
                f"got {item!r}"
            )
    if f is not None:
        if not callable(f):
            raise TypeError(f"f must be a function f(t, u, k), got {f!r}")
        functions.append(ForceFunction(f, is_cowell=True))
    check_one_spacecraft(laws)
    return laws, functions


def _all_segments(flight: Flight, progress: bool = False) -> Floats:
    kept = bytearray()  # grows in place
    with Progress("Propagating", progress) as bar:

        def keep(batch: Floats) -> None:
            kept.extend(batch.data.cast("B"))
            bar.update(flight.t / flight.tof)

        flight.fly(keep)
    return np.frombuffer(kept).reshape(-1, *SEGMENT_SHAPE)


def _fill_states(flight: Flight, times: Floats, states: Floats) -> Any:
    """Fly, and fill in the states at the times on that side. Returns which were not reached."""
    this_side = np.sign(times) * flight.tof > 0
    order = np.flatnonzero(this_side)[np.argsort(np.abs(times[this_side]))]
    reaches, done = np.abs(times[order]), 0

    def fill(batch: Floats) -> None:
        nonlocal done
        now = order[done : np.searchsorted(reaches, abs(flight.t), side="right")]
        states[now] = states_at(batch, times[now])
        done += len(now)

    flight.fly(fill)
    return this_side & (np.abs(times) > abs(flight.t))


def _flown_again(settings: Settings, schedule: Schedule, start: Initial, tof: float) -> Floats:
    """The segments of an arc that was flown without keeping them."""
    settings = replace(settings, events=(), max_segments=settings.max_segments + 100)
    flight = Flight(settings, schedule, start, tof)
    segments = _all_segments(flight)
    if abs(flight.tof - flight.t) > 1e-9 * abs(tof):
        raise RuntimeError(f"the arc could not be flown a second time: {flight.failure}")
    return segments


class OsculatingPropagator:
    """Motion under thrust and perturbations, through e = 1 with no change of formulas.

    It stands in for the host's ``CowellPropagator``. The arc is cut into segments of at most a
    revolution. On each, the zeroth approximation is the osculating conic, and each next one adds
    the change that the force makes along the last.

    Parameters
    ----------
    acceleration : thrust law, function, or list of these, optional
        A function is ``a(t, u, k)``: seconds from the orbit's epoch, the state in km and km/s, and
        the gravitational parameter give three numbers in km/s², without gravity. If all functions
        are jitted with numba, the whole arc runs in compiled code.
    rtol : float
        The relative error to aim at, anywhere on the arc. An arc that magnifies errors, such as a
        chaotic one, can end with more.
    events : list, optional
        The host's events, or functions ``event(t, u, k)`` with optional ``terminal`` and
        ``direction``.
    approximations : int, optional
        Stop at this approximation on every segment; 0 is Kepler motion. By default, iterate to
        ``rtol``.
    max_segments : int
        An arc that needs more raises `PropagationError`.
    f : function, optional
        Cowell's ``f(t, u, k)``, unchanged. It adds to ``acceleration``.
    max_step : Quantity, optional
        Longest duration of a segment. A function is sampled at gaps of up to about a twentieth of
        a segment, and a burn in it that is shorter than that can pass unseen.
    """

    kind: Any = EveryKind()

    def __init__(
        self,
        acceleration: Any = None,
        rtol: float = 1e-10,
        events: Any = None,
        approximations: int | None = None,
        max_segments: int = 1_000_000,
        *,
        f: Callable[..., Any] | None = None,
        max_step: u.Quantity | None = None,
    ) -> None:
        self._laws, functions = _sorted_forces(acceleration, f)
        if not 0 < (rtol := scalar_in_units("rtol", rtol, u.one)) < 1:
            raise ValueError(f"rtol must be between 0 and 1, got {rtol}")
        if approximations is not None:
            approximations = min(check_count("approximations", approximations, 0), 1000)
        longest = math.inf if max_step is None else scalar_seconds("max_step", max_step)
        if longest <= 0:
            raise ValueError(f"max_step must be positive, got {max_step}")
        self._is_keplerian = approximations == 0 or not (self._laws or functions)
        self._settings = Settings(
            functions=() if self._is_keplerian else tuple(functions),
            events=checked_events(events),
            rtol=rtol,
            approximations=approximations,
            max_segments=check_count("max_segments", max_segments, 1),
            max_step=longest,
        )

    def propagate(self, state: State, tof: u.Quantity | TimeDelta) -> State:
        """Advance one of the host's states by a single duration, or to a terminal event.

        The host stamps the result with the epoch that was asked for even after a terminal event;
        `solve` gives the true one. Memory does not grow with the length of the arc.
        """
        flight = self._flight(state, scalar_seconds("tof", tof))
        if self._needs_flying(flight):
            flight.fly()
            self._conclude([flight], state)
            tof = flight.t * u.s
        if self._is_keplerian:
            return unified.propagate(state, tof)
        return Setting.of(state).vector_state(flight.state[:3], flight.state[3:])

    def propagate_many(
        self, state: State, tofs: u.Quantity | TimeDelta
    ) -> tuple[u.Quantity, u.Quantity]:
        """Positions and velocities, shaped (N, 3), at N durations, from one arc each way."""
        times = finite_seconds("tofs", tofs).reshape(-1)
        flights = [
            self._flight(state, float(end)) for end in (times.min(initial=0), times.max(initial=0))
        ]
        states = np.tile(flights[0].state, (len(times), 1))
        for flight in filter(self._needs_flying, flights):
            missed = _fill_states(flight, times, states)
            if flight.failure:
                self._conclude([flight], state)
            cause = f"is past the terminal event at t = {flight.t:.9g} s (solve stops there)"
            refuse(missed, "tofs", cause)
        self._conclude(flights, state)
        if self._is_keplerian:
            return unified.propagate_many(state, tofs)
        return states[:, :3] * u.km, states[:, 3:] * KM_S

    def solve(
        self, orbit: Orbit, tof: u.Quantity | TimeDelta | Time, progress: bool = False
    ) -> Trajectory:
        """Fly an orbit for a duration or to an instant, and keep the whole arc.

        With ``progress``, a bar shows on stderr. Ctrl-C stops the run either way.

        Raises
        ------
        PropagationError
            If the arc cannot be finished; its ``trajectory`` is the part that was.
        """
        state = state_of(orbit)
        flight = self._flight(state, scalar_seconds("tof", tof, orbit.epoch), orbit.epoch)
        if not self._needs_flying(flight):
            flight.t = flight.tof
            return self._unkept_trajectory(orbit, flight)
        arc = Trajectory(orbit, flight, _all_segments(flight, progress), self._is_keplerian)
        self._conclude([flight], state, arc)
        return arc

    def _flight(self, state: State, tof: float, epoch: Time | None = None) -> Flight:
        return Flight(self._settings, Schedule(self._laws, epoch), initial_of(state), tof)

    def _needs_flying(self, flight: Flight) -> bool:
        return not self._is_keplerian or bool(
            self._settings.events or flight.schedule.burnout(flight.tof)
        )

    def _unkept_trajectory(self, orbit: Orbit, flight: Flight) -> Trajectory:
        segments = partial(_flown_again, flight.settings, flight.schedule, flight.start, flight.t)
        return Trajectory(orbit, flight, segments, self._is_keplerian)

    def _conclude(self, flights: list[Flight], state: State, arc: Trajectory | None = None) -> None:
        """Raise if the last flight failed, and otherwise set the events' last times."""
        last = flights[-1]
        if last.failure:
            arc = arc or self._unkept_trajectory(orbit_holding(state), last)
            raise PropagationError(f"propagation failed {last.failure}", arc)
        each_way = zip(*(flight.watch.crossings for flight in flights), strict=True)
        crossings = [[crossing for found in ways for crossing in found] for ways in each_way]
        leave_last_times(self._settings.events, crossings, (last.t, last.state), last.start.k)
