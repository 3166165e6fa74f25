"""Changing an optimum of the model until the true flight meets the goal.

What the true flight misses by, beyond the model, hardly depends on the controls. So the model is
optimised again with that shift, and the last digits are closed by Broyden's method.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from .._checks import Floats
from .._simd import TINY
from ._descent import Effort, descend
from ._dynamics import ELAPSED, LONGITUDE, MASS, THROTTLE
from ._goals import COST, ENDS, Rules
from ._linearised import Linearised
from ._refinement import tolerance_for
from ._steps import HARSH_PENALTY, Fit
from ._tasks import Shot, Task

_MOST_DESCENTS, _MOST_FLIGHTS = 12, 30
_PATIENCE = 4  # flights in a row that do not halve the miss: it is then down to their noise
_HOPELESS = 0.01  # a miss that descents have left, and that held slopes will not mend
_NOISY = 30.0  # times the aim: a miss that is no reason to give up the coasts
_TRICKLE = 1e-4  # of the highest throttle
_NEAR = 3e-4  # a miss, over the cost, that is not worth another descent
_OVERSHOOT, _MARGIN = 1.2, 1e-5  # in tightening a bound that the true flight has broken
_NUDGE = 1e-2  # the change in the multipliers that is to remove the first miss of a `finish`
_STIFFEST, _ROUNDING = 1e3, 1e-15

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Flown(Generic[_Result]):
    end: Floats  # with the longitude counted on through all revolutions
    lowest: float  # radius
    miss: float  # as the user is told
    result: _Result


Pilot: TypeAlias = Callable[[Shot, float], Flown[_Result]]
"""The true flight of a course, for a time."""


def _without_trickles(task: Task, fit: Fit) -> Fit:
    """A descent leaves traces of thrust in its coasts, which would count as burns."""
    controls = fit.course.controls
    sizes = np.linalg.norm(controls[:, :THROTTLE], axis=1, keepdims=True)
    controls = np.hstack([controls[:, :THROTTLE], sizes]) * (sizes > _TRICKLE * sizes.max())
    return fit._replace(shot=task.shoot(fit.course._replace(controls=controls)) or fit.shot)


class _Closing(Generic[_Result]):
    """``best`` is the sound flight that has come nearest."""

    def __init__(
        self, task: Task, floor: float, dry: float, pilot: Pilot[_Result], aim: float
    ) -> None:
        self.task, self._floor, self._dry, self._pilot, self._aim = task, floor, dry, pilot, aim
        self.best: Flown[_Result] | None = None
        self._delay = 0.0  # of the true arrival, where its time is free

    @property
    def is_done(self) -> bool:
        return self.best is not None and self.best.miss <= self._aim

    @property
    def is_near(self) -> bool:
        return self.best is not None and self.best.miss <= _NOISY * self._aim

    def _flown(self, rules: Rules, shot: Shot) -> tuple[Floats, bool]:
        """The true misses, and whether the flight keeps its bounds; if not, the task's tighten."""
        if math.isnan(tof := rules.goal.tof):
            tof = shot.end[ELAPSED] + self._delay
        flown = self._pilot(shot, tof)
        self.task.report(f"closing a miss of {flown.miss:.0e}")
        dip, overdraft = self._floor / flown.lowest - 1, self._dry / flown.end[MASS] - 1
        if dip > 0:
            self.task = replace(self.task, floor=self.task.floor * (1 + _OVERSHOOT * dip + _MARGIN))
        if overdraft > 0:
            self.task = replace(
                self.task, least_mass=self.task.least_mass * (1 + _OVERSHOOT * overdraft + _MARGIN)
            )
        is_sound = max(dip, overdraft) <= 0
        if is_sound and (self.best is None or flown.miss < self.best.miss):
            self.best = flown
        end = flown.end
        if not shot.course.mesh["is_open"][-1]:  # the model ends at a longitude, and not at a time
            last = shot.end - shot.path[-2]
            end = end + last * (shot.end[LONGITUDE] - end[LONGITUDE]) / last[LONGITUDE]
            self._delay = end[ELAPSED] - shot.end[ELAPSED]
        return rules.misses(end), is_sound

    def approach(self, fit: Fit) -> tuple[Fit, Floats]:
        """By whole descents. Returns the last, and its true misses."""
        effort = Effort(tolerance_for(fit.shot.turns), 30, HARSH_PENALTY)
        for left in reversed(range(_MOST_DESCENTS)):
            fit = _without_trickles(self.task, fit)
            rules = Rules(self.task, fit.goal, fit.shot)
            misses, is_sound = self._flown(rules, fit.shot)
            is_near = math.hypot(*misses) < _NEAR * fit.rows[COST]
            if (is_sound and (is_near or self.is_done)) or not left:
                break
            goal = fit.goal._replace(shift=misses - rules.misses(fit.shot.end))
            again = descend(self.task, goal, fit.course, effort, fit)
            if not (again and again.is_met):
                break
            fit = again
        return fit, misses

    def finish(self, fit: Fit, misses: Floats, keeps_coasts: bool) -> None:
        """With the slopes held, and so stiff that each step is nearly the least change."""
        rules = Rules(self.task, fit.goal, fit.shot)
        at, inverse = Linearised(rules, fit.shot), np.eye(MASS)
        rows, multipliers = at.rows.copy(), fit.multipliers
        if keeps_coasts:
            at.by_control[fit.course.controls[:, THROTTLE] == 0] = 0.0
        # The cost then moves no control, but holds those on a bound that belong there.
        damping = min(max(_NUDGE * fit.rows[COST] / (math.hypot(*misses) + TINY), 1.0), _STIFFEST)
        rows[ENDS], idle, least = misses, 0, math.inf
        for flight in range(_MOST_FLIGHTS):
            step = at.step(rows, damping, _ROUNDING / damping, multipliers, _ROUNDING)
            if (shot := self.task.shoot(at.course_after(step))) is None:
                return
            (new, _), multipliers = self._flown(rules, shot), step.multipliers
            idle = 0 if (size := math.hypot(*new)) < least / 2 else idle + 1
            least = min(least, size)
            if self.is_done or idle == _PATIENCE:
                return
            asked, got = inverse @ misses, inverse @ (misses - new)
            if flight and asked @ got:  # the first step also holds the drift of the cost
                inverse += np.outer(asked - got, asked @ inverse) / (asked @ got)
            misses = new
            rows[ENDS] += inverse @ misses


def in_true_gravity(task: Task, fit: Fit) -> Iterator[tuple[Task, Fit]]:
    """The optimum with the third bodies in the model, and then the one without.

    A search leaves them out, since a guess that happens to pass near one leads nowhere.
    """
    if task.body_count:
        task.report("adding the other bodies")
        full = task.with_physics(bodies=task.body_count)
        effort = Effort(tolerance_for(fit.shot.turns), most_penalty=HARSH_PENALTY)
        if (pulled := descend(full, fit.goal, fit.course, effort, fit)) and pulled.is_met:
            yield full, pulled
    yield task, fit


def closed(
    floor: float, dry: float, pilot: Pilot[_Result], aim: float, task: Task, fit: Fit
) -> Flown[_Result] | None:
    """The flight nearest to a miss of ``aim``, of those above the floor and the dry mass."""
    closing = _Closing(task, floor, dry, pilot, aim)
    fit, misses = closing.approach(fit)
    for keeps_coasts in (True, False) if math.hypot(*misses) < _HOPELESS else ():
        if not (closing.is_done if keeps_coasts else closing.is_near):
            closing.finish(fit, misses, keeps_coasts)
    return closing.best
