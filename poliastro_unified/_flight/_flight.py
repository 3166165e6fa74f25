"""One arc in one direction: drives the compiled loop."""

import math
from array import array
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from .._edge import Initial, Mark, set_last_time
from ..core._arc import AT_SWITCH, GRACE, LAUNCHING, NOT_CONVERGING, STOPPED, Run, Segment, march
from ..core._checks import Floats
from ..core._forces import MASS, POSITION
from ..core._kepler import EPS
from ..core._simd import Shared, Table, attach
from ._descriptions import Event
from ._failures import GROUNDED, diagnosis, is_sinking
from ._functions import Halt
from ._kicks import Kicks
from ._plan import Plan
from ._progress import Batches, Outlook
from ._tables import Tables
from ._turns import turn_for

_SEGMENTS_A_BATCH, _SEGMENTS_A_PYTHON_BATCH = 128, 8
_BURIED = "the arc starts below the ground"


def time_scale_at(k: float, state: Floats) -> float:
    """The time to cover the distance from the centre, at no less than the speed of a circle."""
    numbers = state.tolist()
    radius, speed = math.hypot(*numbers[:3]), math.hypot(*numbers[3:6])
    return radius / max(speed, math.sqrt(k / radius))


class Listener(Protocol):
    def __call__(self, segments: Table, notes: Table, /) -> None:
        """Take what was solved and noted since the last call. Both are then overwritten."""


class Flight:
    """After `fly`, ``t`` and ``state`` are where it ended.

    ``failure`` is then None or the reason why it ended early. A terminal event is no failure;
    ``ending`` is then its watch. ``trigger`` is the watch whose impulse is about to act, or -1.
    """

    def __init__(
        self, plan: Plan, tof: float, is_fixed: bool = False, may_shift: bool = False
    ) -> None:
        """The last two are for sensitivities: whether ``tof`` was given as an instant, and whether
        the start moves with the state."""
        self.plan, self.tof, self.is_fixed, self.may_shift = plan, tof, is_fixed, may_shift
        self.kicks = Kicks(plan, tof)
        sign, settings = math.copysign(1.0, tof), plan.settings
        self.tables, self._shared = Tables(plan, sign), Shared(Run)
        self.runs, self.run = self._shared.table, self._shared.rows[0]
        run, self._here = self.run, self.runs["here"][0, :, 0]
        self.tables.attach_to(run)
        self._clock, self._limits, self._log = run.clock, run.limits, run.log
        limits = self._limits
        limits.tof, limits.rtol = tof, settings.rtol
        limits.sign, limits.max_step = sign, settings.max_step
        limits.most_passes, limits.least_mass = settings.approximations or 0, plan.least_mass
        run.segment.thrust.mass = plan.mass
        # A table made for exactly this duration may end a rounding error short of it.
        last = tof - sign * (min(1e-13 * abs(tof), 5e-11) + 4 * EPS * abs(tof))
        self.asked_between = min(0.0, last), max(0.0, last)
        run.model.earliest, run.model.latest = self.asked_between
        self._room = Segment.empty(0)
        self._batches = Batches(plan, self.tables.has_opaque)
        self.turn = turn_for(self.tables.functions)
        self.tables.check_sky(tof)

    def pause_at_switches(self) -> None:
        """Have the listener called before each switch that a segment's thrust does not record."""
        self._limits.pauses_at_switches = True

    def resetter(self) -> Callable[[], None]:
        """A function that makes this flight as it is now, to be flown again."""
        memories = [self._shared.memory, *self.tables.changing]
        saved = [memory.copy() for memory in memories]

        def reset() -> None:
            self.tables.rewind()
            self.kicks.rewind()
            for memory, content in zip(memories, saved, strict=True):
                memory[:] = content

        return reset

    def scale(self, force: int, factor: float) -> None:
        self.tables.scale(force, factor)
        self.kicks.factors[force] = factor

    def arrive_at_once(self, start: Initial) -> None:
        """In place of `fly`, where Kepler's equation tells all."""
        self.fly(start, until=0.0)
        self.t = self.tof
        self.state = np.concatenate(start.after(self.t))

    def fly(
        self,
        start: Initial,
        listener: Listener | None = None,
        *,
        keeps: bool = True,
        until: float | None = None,
    ) -> None:
        """Without ``keeps``, the listener is told of no segments.

        No generator stands between users and their exceptions: it would alter a StopIteration.
        """
        self.start, self.t, self.state = start, 0.0, np.concatenate([start.r, start.v])
        self.failure: str | None = None
        self.is_stopped = self.is_at_switch = False
        self.crossings = [array("d") for _ in self.plan.watches]
        self.last_crossings: dict[int, Floats] = {}
        self.segments, self.mass = 0, self.plan.mass
        self.outlook = Outlook(self.plan, self.tof, float(start.k), self.state)
        limits, model = self._limits, self.run.model
        model.mu, self.trigger = float(start.k), -1
        self.ending = -1
        for watch in self.tables.watches if start.mark.is_at_event else ():
            watch.quiet_at = 0.0
        limits.start[:] = *self.state.tolist(), float(start.b)
        if listener and keeps and not len(self._room):
            is_slow = self.tables.calls_python
            self._room = Segment.empty(_SEGMENTS_A_PYTHON_BATCH if is_slow else _SEGMENTS_A_BATCH)
        attach(self.run.kept, self._room)
        try:
            self._fly(listener, self.tof if until is None else until)
        except Halt as error:
            self.failure = f"at t = {error.t:.9g} s, {error.cause}"

    @property
    def force_calls(self) -> int:
        return self.run.answers.count + self.run.discontinuity.calls

    @property
    def cautions(self) -> list[str]:
        """The warnings that the arc so far has earned."""
        texts = [text for i, text in self.plan.cautions.items() if self.tables.ever_failed(i)]
        if self.kicks.is_last_left_out and self.t == self.tof:
            texts.append(
                "the Maneuver's last impulse lies at the very end of the arc, and so does not act; "
                "fly a little longer to include it"
            )
        for index in range(len(self.plan.settings.events) if self.kicks.done else 0):
            if self.tables.watches[index].is_skipped:
                texts.append(
                    "an impulse has jumped over the terminal event "
                    f"{self.plan.watches[index].condition.name}, which is no crossing, so the arc "
                    "flew on; to stop there, end the leg just after the impulse"
                )
        return texts

    @property
    def mark(self) -> Mark:
        """For the state at the end."""
        return self.start.mark.after(self.t, self.is_stopped, self.plan.mass, self.mass)

    @property
    def has_stopped_at_once(self) -> bool:
        if not self.is_stopped or self.start.mark.is_at_event:
            return False
        return abs(self.t) < GRACE * time_scale_at(float(self.start.k), self.state)

    def _fly(self, listener: Listener | None, until: float) -> None:
        limits, most = self._limits, self.plan.settings.max_segments
        if self.plan.ground and math.hypot(*self.state[:3]) < self.plan.ground:
            raise Halt(0.0, _BURIED)
        while self.t != until:  # ends at max_segments at the latest
            is_kicked = bool(self.plan.kicks) and self._kick()
            self._check_progress(is_kicked)
            reach = min(until, self.kicks.next_time, key=abs)
            limits.until = self.tables.load_sky(self.t, reach)
            limits.first_kept = self.segments
            room = len(self._room) or (_SEGMENTS_A_BATCH if self.tables.functions else 1024)
            with self.turn:
                before, batch = self.segments, self._batches.begin(room)
                limits.pause_at = min(before + batch, self.outlook.next_check, most)
                status = march(self.runs)
                self.is_at_switch = status == AT_SWITCH
                segments, notes = self._take(status)
                self.trigger = self._sort_stops() if status == STOPPED else -1
                if listener:
                    listener(segments, notes)
                self._batches.end(self.segments - before)
            if self.tables.errors:
                raise self.tables.errors[0]
            if not before and self._is_buried():
                raise Halt(0.0, _BURIED)
            if status == STOPPED and self.trigger < 0:
                return self._stop()
            if status > AT_SWITCH:
                raise diagnosis(status, self.runs[0], self.tables, self.plan, self.t, self.state)
        return None

    def _is_buried(self) -> bool:
        """Whether it has started under a ground that is no sphere."""
        if not self.plan.ground:
            return False
        ground = self.tables.watches[-1]
        return (-ground.side if ground.count else ground.side) < 0

    def _sort_stops(self) -> int:
        """The watch that has set off an impulse, or else -1 with the ``ending`` noted."""
        watches = self.tables.watches
        stops = [index for index, watch in enumerate(watches) if watch.count >= watch.terminal > 0]
        self.ending = next((index for index in stops if index not in self.plan.triggers), -1)
        if self.ending >= 0:
            return -1
        for index in stops:
            watches[index].is_spent = not self.kicks.trigger(index)
            watches[index].terminal += 1
        return stops[0]

    def _kick(self) -> bool:
        """Apply the impulses that are due, if any, and have the march start anew."""
        t, before = self.t, np.array([*self.state.tolist(), self.mass])
        scale = time_scale_at(float(self.start.k), self.state)
        after = self.kicks.apply_due(t, self.segments, before, scale)
        if after is before:
            return False
        self.state, self.mass = after[:6], float(after[6])
        thrust = self.run.segment.thrust
        self._limits.start[:], self._clock.phase = (*self.state.tolist(), math.nan), LAUNCHING
        thrust.mass, thrust.mass_at = self.mass, t
        for watch, times in zip(self.tables.watches, self.crossings, strict=True):
            if not t or (times and abs(times[-1] - t) < GRACE * scale):
                watch.quiet_at = t
        return True

    def _take(self, status: int) -> tuple[Table, Table]:
        """Move on to where the compiled loop has got."""
        before, self.segments = self.segments, self._clock.segments
        if self.segments > before and (t := self._clock.t):
            state = self._here[POSITION:MASS].copy()
            if not all(map(math.isfinite, state.tolist())):
                raise Halt(t, "the state is beyond the range of float64")
            self.t, self.state, self.mass = t, state, float(self._here[MASS])
        notes, self._log.count = self.tables.notes[: self._log.count], 0
        if self.crossings and len(notes):
            self._take_crossings(notes, status >= STOPPED and status != AT_SWITCH)
        return self._room[: self.segments - before], notes

    def _take_crossings(self, notes: Table, is_last: bool) -> None:
        lasts, rounding = {}, 4 * EPS * abs(self.t)
        for row, (watch, t) in enumerate(
            zip(notes["watch"].tolist(), notes["t"].tolist(), strict=True)
        ):
            # The clock's time is summed more finely than a note's.
            t = self.t if abs(t - self.t) <= rounding else t
            if watch >= 0 and not (is_last and abs(t) > abs(self.t)):
                self.crossings[watch].append(t)
                lasts[watch] = row
        self.last_crossings |= {watch: notes["state"][row].copy() for watch, row in lasts.items()}

    def _stop(self) -> None:
        if self.plan.ground and self.crossings[-1]:
            raise Halt(self.t, GROUNDED)
        self.is_stopped = True

    def _check_progress(self, is_kicked: bool) -> None:
        limit, outlook = self.plan.settings.max_segments, self.outlook
        if self.segments >= limit:
            raise Halt(self.t, f"the arc has used up max_segments = {limit}; raise it to go on")
        if self.tables.functions and is_sinking(
            self.plan, float(self.start.k), self.state, self.segments
        ):
            raise Halt(self.t, GROUNDED)
        if self.segments < outlook.next_check:
            return
        if outlook.is_stalled(self.segments, self.t, self.state, self.run.switches, is_kicked):
            raise diagnosis(
                NOT_CONVERGING, self.runs[0], self.tables, self.plan, self.t, self.state
            )
        if needed := outlook.segments_out_of_reach(self.state):
            raise Halt(
                self.t,
                f"the arc would need about {needed:.2g} segments, far more than max_segments = "
                f"{limit}; shorten it, or raise that to go on",
            )


def leave_last_times(flights: Sequence[Flight]) -> None:
    """Make each event's ``last_t`` its last crossing, or else the end, as after Cowell's method."""
    last = flights[-1]
    for index, event in enumerate(last.plan.settings.events):
        if isinstance(event, Event):
            continue
        t, state = last.t, last.state
        for flight in flights:
            if flight.crossings[index]:
                t, state = flight.crossings[index][-1], flight.last_crossings[index]
        if not set_last_time(event, t):  # such an event notes the time of every call
            is_exact = hasattr(type(event), "last_t")
            earliest, latest = last.asked_between
            is_end = t == last.tof and not is_exact
            t = min(max(t, earliest), latest) if is_end else t
            with last.turn:
                event(t, state.copy(), float(last.start.k))
