"""What a transfer must meet and what it spares, as rows that are all of the size of a speed."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from ._dynamics import ELAPSED, FORCE, LONGITUDE, MASS, ROOT_P, STATE, F, G
from ._floor import FLOORS, Floor
from ._frames import c3_of
from ._shooting import ROWS
from ._tasks import Shot, Task

COST, ENDS, DRY, FIRST_FLOOR = 0, slice(1, STATE), STATE, ROWS - FLOORS
"""The cost; what the end misses by, in the order of the state; and bounds, which must be ≤ 0."""
_SLACK = -1.0  # the value of a bound that cannot matter


class Least(Enum):
    PROPELLANT, TIME, FORCE = "propellant", "time", "force"


class Goal(NamedTuple):
    least: Least
    target: Floats  # the state without its mass, with NaN for what is free
    c3: float = math.nan  # in place of √p
    c3_scale: float = 1.0
    shift: Floats = np.zeros(MASS)  # what the true flight misses by, where the model does not

    @property
    def tof(self) -> float:
        return float(self.target[ELAPSED])

    def with_target(self, row: int, value: float) -> "Goal":
        target = self.target.copy()
        target[row] = value
        return self._replace(target=target)


def violation(rows: Floats) -> float:
    values = rows.tolist()
    return math.hypot(*values[ENDS], *[value for value in values[DRY:] if value > 0])


class Rules:
    """A goal for the shots on one mesh."""

    def __init__(self, task: Task, goal: Goal, shot: Shot) -> None:
        self.task, self.goal, target = task, goal, goal.target
        self.floor = Floor(task.floor, task.softness, shot.path)
        turned = max(target[LONGITUDE] - task.start[LONGITUDE], 1.0)
        shape = max(1.0, math.hypot(target[F], target[G]))
        sizes = np.array([target[ROOT_P], shape, shape, 1, 1, turned, target[ELAPSED]])
        self.is_asked = ~np.isnan(target)
        self._scales, self._target = np.where(self.is_asked, 1 / sizes, 0), np.nan_to_num(target)
        self.is_asked[ROOT_P] |= not math.isnan(goal.c3)
        # A unit of force costs what it would give in the time, or by burning all the mass.
        self._worth = min(
            task.force * shot.end[ELAPSED], task.exhaust_speed / shot.course.factors[FORCE]
        )

    def misses(self, end: Floats) -> Floats:
        misses = (end[:MASS] - self._target) * self._scales
        if not math.isnan(self.goal.c3):
            misses[ROOT_P] = (c3_of(end) - self.goal.c3) * self.goal.c3_scale
        return np.asarray(misses)

    def rows(self, shot: Shot) -> Floats:
        task, least, end, rows = self.task, self.goal.least, shot.end, np.full(ROWS, _SLACK)
        rows[ENDS] = self.misses(end) + self.goal.shift
        if least is Least.PROPELLANT:
            rows[COST] = -task.exhaust_speed * math.log(end[MASS])
        else:
            is_timed, factor = least is Least.TIME, shot.course.factors[FORCE]
            rows[COST] = task.force * end[ELAPSED] if is_timed else self._worth * factor
            rows[DRY] = task.exhaust_speed * math.log(task.least_mass / end[MASS])
        depths = self.floor.depths(shot.path)
        rows[FIRST_FLOOR:][: len(depths)] = depths
        return rows

    def by_end(self, end: Floats) -> Floats:
        """(STATE, ROWS): the slopes of the rows by the last state, but for those of the floor."""
        task, goal, slopes = self.task, self.goal, np.zeros((STATE, ROWS))
        slopes[:MASS, ENDS] = np.diag(self._scales)
        if not math.isnan(goal.c3):
            halves = np.array([-c3_of(end) * end[ROOT_P], end[F], end[G]]) / end[ROOT_P] ** 2
            slopes[: G + 1, ENDS.start] = 2 * goal.c3_scale * halves
        slopes[MASS, COST if goal.least is Least.PROPELLANT else DRY] = (
            -task.exhaust_speed / end[MASS]
        )
        slopes[ELAPSED, COST] = task.force * (goal.least is Least.TIME)
        return slopes
