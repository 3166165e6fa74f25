"""What is kept of a flight, and the states along it."""

import math
import uuid
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._edge import Initial, Progress
from ..core._arc import Segment, masses_at, states_at
from ..core._checks import Floats, check_in_range
from ..core._simd import Table
from ._derivatives import Derivatives, Differentiator
from ._descriptions import LawPlan, key_of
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
    segments, names, times = bytearray(), [np.zeros(0, np.int64)], [np.zeros(0)]  # grows in place
    with Progress("Propagating", progress) as bar:

        def keep(segments_solved: Table, notes: Table) -> None:
            nonlocal is_dropped
            bar.update(flight.t / flight.tof)
            is_full = len(segments) > _MOST_IN_VAIN * Segment.dtype.itemsize
            if is_dropped := is_dropped or (may_drop and is_full and flight.outlook.is_hopeless):
                segments.clear()
                return
            segments.extend(segments_solved.view(np.uint8).data)
            names.append(notes["law"].copy())
            times.append(notes["t"].copy())
            if also:
                also(segments_solved, notes)

        flight.fly(start, keep, until=until)
    if is_dropped:
        return None
    logged = np.concatenate(names)
    order = np.argsort(logged, kind="stable")
    found, firsts = np.unique(logged[order], return_index=True)
    toggles = dict(
        zip(found.tolist(), np.split(np.concatenate(times)[order], firsts[1:]), strict=False)
    )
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
        has_stm: bool = False,
        derivatives: Derivatives | None = None,
    ) -> None:
        settings = flight.plan.settings
        self.start, self.end, self.end_state = flight.start, flight.t, flight.state
        self.is_keplerian, self.is_stopped = settings.is_keplerian, flight.is_stopped
        self.force_calls = 0 if self.is_keplerian else flight.force_calls
        self.event_times = [np.array(times) for times in flight.crossings[: len(settings.events)]]
        self.start_mass, self._has_stm, self._derivatives = (
            settings.craft.mass,
            has_stm,
            derivatives,
        )
        self.keys = [key_of(force) for force in settings.forces]
        self.laws = [i for i, plan in enumerate(flight.plan.forces) if isinstance(plan, LawPlan)]
        self.mark, self._end_mass = flight.mark, flight.mass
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
        states = np.empty((*times.shape, 6))
        states[times == self.end] = self.end_state
        states[times == 0] = np.concatenate([self.start.r, self.start.v])
        if (inside := (times != 0) & (times != self.end)).any():
            states[inside] = states_at(self.kept.segments, times[inside])
        return [states[..., :3].copy(), states[..., 3:].copy()]

    def masses(self, times: Floats) -> Floats:
        if self.start_mass is None:
            raise ValueError("the mass is unknown, because the acceleration holds no thrust.Engine")
        if (times == self.end).all() and (callable(self._kept) or not self.end):
            return np.full(times.shape, self._end_mass)
        return masses_at(self.kept.segments, times)

    def _sensitivities(self) -> Derivatives:
        if self._derivatives is None:
            cause = (
                "they failed with its flight"
                if self._has_stm
                else "it needs solve(..., sensitivities=True)"
            )
            raise ValueError(f"this arc has no sensitivities: {cause}")
        return self._derivatives

    def stm(self, times: Floats) -> Floats:
        if self.is_keplerian and self._has_stm:
            return self.start.after(times, with_stm=True)[2]
        matrices = self._sensitivities().stm(times)
        check_in_range("the transition matrix", matrices, (-2, -1))
        return matrices

    def jacobian(self, forces: Iterable[int]) -> Floats:
        derivatives = self._sensitivities()
        jacobian = np.sum(
            [derivatives.jacobian(force, self.kept.toggles) for force in forces], axis=0
        )
        check_in_range("the jacobian", jacobian)
        return jacobian

    def by_parameter(self, key: object, name: str) -> Floats:
        forces = [index for index, known in enumerate(self.keys) if known == key]
        jacobian = self._sensitivities().by_parameter(forces, key, name)
        check_in_range("the jacobian", jacobian)
        return jacobian

    def burns(self, forces: Iterable[int]) -> Floats:
        """(N, 2) times between which any of these laws pushes, in the order flown."""
        pairs = [np.zeros((0, 2))]
        for times in (self.kept.toggles.get(2 * force, np.zeros(0)) for force in forces):
            pairs.append(np.abs(np.append(times, [self.end] * (len(times) % 2))).reshape(-1, 2))
        spans = np.concatenate(pairs)
        on, off = spans[spans[:, 0] < spans[:, 1]].T
        on, off = np.sort(on), np.sort(off)
        is_apart = on[1:] > off[:-1]
        merged = np.column_stack(
            [np.append(on[:1], on[1:][is_apart]), np.append(off[:-1][is_apart], off[-1:])]
        )
        return merged * math.copysign(1.0, self.end) + 0.0

    def switch_times(self) -> Floats:
        """Where a law goes on or off within the arc, without sign and in order."""
        toggles = self.kept.toggles if self.laws else {}
        times = np.unique(np.abs(np.concatenate([[], *toggles.values()])))
        return times[(times > 0) & (times < abs(self.end))]


class HoldsArc:
    """The base of a public class through which modules of this package can reach its Arc."""

    _arc: Arc


def arc_of(holder: HoldsArc) -> Arc:
    return holder._arc


def solved_arc(
    flight: Flight, start: Initial, progress: bool, sensitivities: bool, may_drop: bool = True
) -> Arc:
    if flight.plan.is_trivial:
        flight.arrive_at_once(start)
        return Arc(flight, None, sensitivities)
    if not flight.plan.forces:
        with Progress("Propagating", progress) as bar:
            flight.fly(start, lambda *_: bar.update(flight.t / flight.tof), keeps=False)
        return Arc(flight, None, sensitivities)
    listener = Differentiator(flight) if sensitivities else None
    kept = fly_and_keep(flight, start, progress=progress, also=listener, may_drop=may_drop)
    if kept is None and not flight.failure:  # now, while the user's functions are as they were
        return solved_arc(Flight(flight.plan, flight.tof), start, progress, sensitivities, False)
    with flight.turn:
        derivatives = listener.derivatives(kept.segments) if listener and kept else None
    return Arc(flight, kept, sensitivities, derivatives)
