"""What is kept of a flight, and the states along it."""

import math
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .._edge import Initial, Progress
from ..core._arc import Segment, masses_at, parabolic_crossings, states_at
from ..core._checks import Floats
from ..core._kepler import EPS
from ..core._simd import Table
from ._derivatives import CLOCK, Derivatives, Transitions
from ._descriptions import LawPlan, key_of
from ._differentiator import Differentiator
from ._flight import Flight, Listener
from ._plan import Plan

_MOST_IN_VAIN = 30_000  # segments (84 MB) to hold of an arc that seems unable to arrive


class Kept(NamedTuple):
    segments: Table
    toggles: dict[int, Floats]  # by a law's name in the log: on, off, on, ... in the order flown


def fly_and_keep(
    flight: Flight,
    start: Initial,
    *,
    progress: bool = False,
    until: float | None = None,
    also: Listener | None = None,
    may_drop: bool = False,
) -> Kept | None:
    """With ``may_drop``, None if the segments grew many while the flight seemed hopeless."""
    is_dropped = False
    segments = bytearray()  # grows in place
    toggled: defaultdict[int, list[float]] = defaultdict(list)
    with Progress("Propagating", progress) as bar:

        def keep(segments_solved: Table, notes: Table) -> None:
            nonlocal is_dropped
            bar.update(flight.t / flight.tof)
            is_full = len(segments) > _MOST_IN_VAIN * Segment.dtype.itemsize
            if is_dropped := is_dropped or (may_drop and is_full and flight.outlook.is_hopeless):
                segments.clear()
                return
            segments.extend(segments_solved.view(np.uint8).data)
            for name, t in zip(notes["law"].tolist(), notes["t"].tolist(), strict=True):
                toggled[name].append(t)
            if also:
                also(segments_solved, notes)

        flight.fly(start, keep, until=until)
    if is_dropped:
        return None
    toggles = {name: np.array(times) for name, times in toggled.items() if name >= 0}
    return Kept(np.frombuffer(segments, Segment.dtype), toggles)


def _flown_again(plan: Plan, start: Initial, tof: float, end: float) -> Kept:
    flight = Flight(plan, tof)
    kept = fly_and_keep(flight, start, until=end)
    if kept is None or abs(end - flight.t) > 1e-9 * abs(end):
        raise RuntimeError(f"the arc could not be flown a second time: {flight.failure}")
    return kept


def _lost(cause: str) -> Kept:
    raise RuntimeError(f"only the ends of this arc were pickled: {cause}")


class Arc:
    """If the segments were not kept, the arc is flown again when they are first needed.

    One without forces never holds any: they serve only to choose the times of a table or a plot.
    """

    def __init__(
        self,
        flight: Flight,
        kept: Kept | None,
        transitions: Transitions | None = None,
        following: Floats | str | None = None,
    ) -> None:
        """The last two are from `Differentiator.results`."""
        settings = flight.plan.settings
        self.start, self.end, self.end_state = flight.start, flight.t, flight.state
        self.is_keplerian, self.is_stopped = flight.plan.is_keplerian, flight.is_stopped
        self.force_calls = 0 if self.is_keplerian else flight.force_calls
        self.event_times = [np.array(times) for times in flight.crossings[: len(settings.events)]]
        self.start_mass, self.kicks = settings.craft.mass, flight.kicks.done
        self.sign = math.copysign(1.0, flight.tof)
        self._transitions, self._following = transitions, following
        self.has_sensitivities = transitions is not None and not flight.failure
        self.keys = [key_of(force) for force in settings.forces]
        self.laws = [i for i, plan in enumerate(flight.plan.forces) if isinstance(plan, LawPlan)]
        self.mark, self.end_mass = flight.mark, flight.mass
        self._is_too_long = (
            kept is None and flight.segments > _MOST_IN_VAIN and bool(flight.failure)
        )
        self._kept = kept or partial(
            _flown_again, flight.plan.unwatched(), flight.start, flight.tof, flight.t
        )

    @property
    def kept(self) -> Kept:
        kept = self._kept() if callable(self._kept) else self._kept
        if self.keys:
            self._kept = kept
        return kept

    def __getstate__(self) -> dict[str, object]:
        """Without the user's functions, which may hold anything."""
        if not self.keys:
            return vars(self)
        keys = [key if isinstance(key, uuid.UUID) else None for key in self.keys]
        kept: Kept | Callable[[], Kept] = partial(_lost, "it failed after too many segments")
        try:
            if not (self._is_too_long and callable(self._kept)):
                kept = self.kept
        except Exception as error:  # the end of the arc and its cause must still get through
            kept = partial(_lost, str(error))
        return vars(self) | {"_kept": kept, "keys": keys}

    def states(self, times: Floats) -> list[Floats]:
        if self.is_keplerian:
            return self.start.after(times)
        if not times.ndim and times == self.end != 0:
            return [self.end_state[:3].copy(), self.end_state[3:].copy()]
        states = np.empty((*times.shape, 6))
        states[times == self.end] = self.end_state
        states[times == 0] = np.concatenate([self.start.r, self.start.v])
        if (inside := (times != 0) & (times != self.end)).any():
            states[inside] = states_at(self.kept.segments, times[inside])
        return [states[..., :3].copy(), states[..., 3:].copy()]

    def masses(self, times: Floats) -> Floats:
        if (times == self.end).all() and (callable(self._kept) or not self.end):
            return np.full(times.shape, self.end_mass)
        if not self.keys:
            return np.full(times.shape, self.end_mass)
        return np.where(times == 0, self.start_mass or 1.0, masses_at(self.kept.segments, times))

    def _sensitivities(self) -> Transitions:
        if self._transitions is None:
            cause = "it needs solve(..., sensitivities=True)"
            cause = cause if self._following is None else "they failed with its flight"
            raise ValueError(f"this arc has no sensitivities: {cause}")
        return self._transitions

    def matrices(self, times: Floats) -> Floats:
        """(N, 8, 8), as in `_derivatives`."""
        return self._sensitivities().matrices(times)

    def following(self) -> Floats:
        """(8, 8): from derivatives at the time of the end to those of the end as it moves."""
        self._sensitivities()
        if not isinstance(self._following, np.ndarray):
            raise ArithmeticError(f"the end of the arc cannot be followed: {self._following}")
        return self._following

    def followed_end(self) -> Floats:
        return self.following() @ self.matrices(np.array([self.end]))[0]

    def end_may_shift(self, start_may_shift: bool) -> bool:
        delays = self.following()[CLOCK]
        return bool(delays[:CLOCK].any() or (start_may_shift and delays[CLOCK]))

    def jacobian(self, key: object, parameter: str | None) -> Floats | None:
        """By the forces with this key, or by a parameter. None if the arc has no such thing."""
        forces = [index for index, known in enumerate(self.keys) if known == key]
        if not isinstance(derivatives := self._sensitivities(), Derivatives):
            return None
        if parameter is not None:
            return derivatives.by_parameter(forces, key, parameter)
        jacobians = [derivatives.jacobian(force, self.kept.toggles) for force in forces]
        return np.sum(jacobians, axis=0) if forces else None

    def parabolic_crossings(self) -> Floats:
        if self.is_keplerian:
            return np.zeros(0)
        segments, first, speed = self.kept.segments, 0, math.hypot(*self.start.v)
        times: list[float] = []
        for count, group in groupby(self.kicks, lambda kick: kick.segments):
            together = list(group)
            times.extend(parabolic_crossings(segments[first:count], speed))
            before, after = (self._energy_sign(x) for x in (together[0].before, together[-1].after))
            if before and after != before:
                times.append(together[0].t)
            first, speed = count, math.hypot(*together[-1].after[3:6])
        times.extend(parabolic_crossings(segments[first:], speed))
        return np.clip(times, min(0, self.end), max(0, self.end))

    def _energy_sign(self, state: Floats) -> float:
        """Zero where rounding hides it."""
        speed2 = state[3:6] @ state[3:6]
        energy = speed2 - 2 * float(self.start.k) / math.hypot(*state[:3])
        return math.copysign(1.0, energy) if abs(energy) > 8 * EPS * speed2 else 0.0

    def spans(self, forces: Iterable[int]) -> Floats:
        """(N, 2) times, without sign, between which each of these laws pushes."""
        pairs = [np.zeros((0, 2))]
        for times in (self.kept.toggles.get(2 * force, np.zeros(0)) for force in forces):
            pairs.append(np.abs(np.append(times, [self.end] * (len(times) % 2))).reshape(-1, 2))
        return np.concatenate(pairs)

    def switch_times(self) -> Floats:
        """Where a law goes on or off or an impulse acts within the arc, unsigned and in order."""
        toggles = self.kept.toggles if self.laws else {}
        times = np.unique(
            np.abs(np.concatenate([[kick.t for kick in self.kicks], *toggles.values()]))
        )
        return times[(times > 0) & (times < abs(self.end))]


def merged_spans(spans: Floats) -> Floats:
    """In order, and joined where they touch or overlap."""
    on, off = spans[spans[:, 0] < spans[:, 1]].T
    on, off = np.sort(on), np.sort(off)
    is_apart = on[1:] > off[:-1]
    return np.column_stack(
        [np.append(on[:1], on[1:][is_apart]), np.append(off[:-1][is_apart], off[-1:])]
    )


def solved_arc(
    flight: Flight, start: Initial, progress: bool, sensitivities: bool, may_drop: bool = True
) -> Arc:
    listener, kept = Differentiator(flight) if sensitivities else None, None
    if flight.plan.is_trivial:
        flight.arrive_at_once(start)
    elif not flight.plan.forces:
        with Progress("Propagating", progress) as bar:
            flight.fly(start, lambda *_: bar.update(flight.t / flight.tof), keeps=False)
    else:
        kept = fly_and_keep(flight, start, progress=progress, also=listener, may_drop=may_drop)
        if kept is None and not flight.failure:  # now, while the user's functions are as they were
            again = Flight(flight.plan, flight.tof, flight.is_fixed, flight.may_shift)
            return solved_arc(again, start, progress, sensitivities, False)
        if kept is None:
            return Arc(flight, None, None, "it failed" if sensitivities else None)
    if listener is None:
        return Arc(flight, kept)
    with flight.turn:
        return Arc(flight, kept, *listener.results(kept.segments if kept else Segment.empty(0)))
