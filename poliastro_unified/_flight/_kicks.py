"""The impulses of one flight: which are due, and what each did."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..core._checks import Floats
from ..core._impulses import kick_slopes, kicked, unkicked
from ..core._kepler import EPS
from ._descriptions import KickPlan
from ._functions import Halt
from ._plan import Plan

_TIME_ROUNDING = 1e-10  # s; what arithmetic with a Time can lose
_SPARE_MASS = 1e-12  # a burn that is meant to use all the propellant may round to this much more
# So many impulses in a row, each within this many radians of the last, come from the impulse itself
# if, at that pace, the arc would hold this many more.
_MOST_IN_A_ROW, _SOON, _ENDLESS = 100, 0.01, 10_000


class Kick(NamedTuple):
    """An impulse as it acted. ``before`` and ``after`` are r, v and mass, in the order flown."""

    t: float
    segments: int  # how many came before it
    force: int
    row: int
    watch: int  # that set it off, or -1
    dv: Floats
    before: Floats
    after: Floats

    def slopes(self, plan: KickPlan, sign: float) -> Floats:
        """(7, 10): of ``after``, by ``before`` and by ``dv``."""
        if sign > 0:
            return kick_slopes(self.before, self.dv, plan.axes, plan.exhaust_speed)
        forward = kick_slopes(self.after, self.dv, plan.axes, plan.exhaust_speed)
        return np.linalg.solve(forward[:, :7], np.hstack([np.eye(7), -forward[:, 7:]]))


class Kicks:
    """``factors`` scale them, by the index of a force. ``done`` lists those that have acted."""

    def __init__(self, plan: Plan, tof: float) -> None:
        self._plan, self._tof, self._sign = plan, tof, math.copysign(1.0, tof)
        timed, self.is_last_left_out = [], False
        end = abs(tof) - (_TIME_ROUNDING + 4 * EPS * abs(tof))
        for force, kick in plan.kicks.items():
            if kick.trigger and tof < 0:
                raise ValueError(
                    f"at is the event {kick.trigger.name}, and a backward arc cannot tell where "
                    "that set off the impulse; give at= as a time"
                )
            for row, reach in enumerate((self._sign * kick.times).tolist()):
                if -_TIME_ROUNDING <= reach < end:
                    timed.append((max(reach, 0.0), self._sign * force, self._sign * row))
                elif kick.is_maneuver and tof and end <= reach <= 2 * abs(tof) - end:
                    self.is_last_left_out = True
        # A backward arc undoes those of one instant in the opposite order.
        self._timed = [(self._sign * t, int(abs(i)), int(abs(j))) for t, i, j in sorted(timed)]
        self.rewind()

    def rewind(self) -> None:
        self.factors: dict[int, float] = {}
        self.done: list[Kick] = []
        self._waiting, self._in_a_row = deque(self._timed), 0
        self._due: list[tuple[int, int, int]] = []  # force, row and watch
        self._counts = dict.fromkeys(self._plan.triggers, 0)

    @property
    def next_time(self) -> float:
        return self._waiting[0][0] if self._waiting else self._sign * math.inf

    def trigger(self, watch: int) -> bool:
        """Make its impulse due. Returns whether that may act again."""
        force = self._plan.triggers[watch]
        self._due.append((force, 0, watch))
        self._counts[watch] += 1
        return self._counts[watch] < self._plan.kicks[force].repeat

    def apply_due(self, t: float, segments: int, state: Floats, time_scale: float) -> Floats:
        """The state after all that are due. It is ``state`` itself if none is."""
        while self._waiting and self._waiting[0][0] == t:
            self._due.append((*self._waiting.popleft()[1:], -1))
        due, self._due, done = self._due, [], []
        for force, row, watch in due:
            plan = self._plan.kicks[force]
            dv = plan.dv[row] * self.factors.get(force, 1.0)
            if plan.repeat == math.inf:
                self._check_pace(t, time_scale, plan)
            before, state = state, self._applied(t, state, dv, plan)
            done.append(Kick(t, segments, force, row, watch, dv, before, state))
        self.done += done
        return state

    def _applied(self, t: float, state: Floats, dv: Floats, plan: KickPlan) -> Floats:
        try:
            after = (kicked if self._sign > 0 else unkicked)(
                state, dv, plan.axes, plan.exhaust_speed
            )
        except ValueError as error:
            raise Halt(t, str(error)) from None
        if after[6] < min(state[6], self._plan.least_mass - _SPARE_MASS * state[6]):
            raise Halt(
                t,
                f"the propellant runs out: an impulse of {math.hypot(*dv):.6g} km/s would leave "
                f"{after[6]:.6g} kg, and dry_mass is {self._plan.settings.craft.dry_mass:.6g} kg",
            )
        return after

    def _check_pace(self, t: float, time_scale: float, plan: KickPlan) -> None:
        if not self.done:
            return
        is_soon = abs(t - self.done[-1].t) < _SOON * time_scale
        self._in_a_row = self._in_a_row + 1 if is_soon else 0
        if self._in_a_row >= _MOST_IN_A_ROW and plan.trigger:
            gap = abs(t - self.done[-_MOST_IN_A_ROW].t) / _MOST_IN_A_ROW
            if abs(self._tof - t) > _ENDLESS * gap:
                raise Halt(
                    t,
                    f"the impulse at {plan.trigger.name} triggers itself without end, every "
                    f"{gap:.3g} s; give the event a direction, or the impulse a repeat",
                )
