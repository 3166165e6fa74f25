"""Sequential convex programming: steps from a guess to a local optimum."""

from typing import NamedTuple

import numpy as np

from .._checks import Floats
from ._dynamics import ELAPSED, FACTORS, SPAN
from ._goals import COST, Goal, Rules, violation
from ._linearised import Linearised
from ._meshes import split
from ._shooting import ROWS
from ._steps import EASING, PENALTY, STIFFENING, Fit, advanced, merit_of, met_within
from ._tasks import Course, Shot, Task

_LEAST_PENALTY, _PENALTY_MARGIN = 0.1, 4.0  # the second is K over the multipliers
_FIRST_DAMPING = 10.0  # as large as K, so that a first step changes a control by about 1
_GENTLER = 1.0, 0.95, 0.85, 0.7, 0.4, 0.0  # shares of a guess's thrust
_MEMORY = 6  # a descent has stalled when so many steps have gained too little
_STALLED = 0.01  # of the penalty, for a course that still misses
_TOO_COARSE = 2.5  # beyond this the search starts to profit from the errors of its own mesh
_FINE_ENOUGH, _MOST_PARTS, _MOST_INTERVALS = 1.2, 16, 400_000
_LEAST_COST = 1e-7  # below which a relative tolerance is no longer worth meeting


class Effort(NamedTuple):
    tolerance: float  # on the cost, relative
    steps: int = 80
    most_penalty: float = PENALTY
    landing: int = 8  # further steps, ever shorter, for a descent that is cut off with a miss


ROUGH = Effort(5e-4, 60)
"""Enough to compare optima."""


def _stiffness(before: Linearised, after: Linearised, fit: Fit) -> Floats:
    """By the secant of the last step, where a factor has moved enough to tell."""
    growth = np.log(after.shot.course.factors / before.shot.course.factors)
    bend, has_moved = (after.by_factor - before.by_factor) @ fit.multipliers, np.abs(growth) > 1e-3
    secants = np.divide(bend, growth, out=np.zeros(FACTORS), where=has_moved)
    return np.maximum(secants, fit.stiffness / 2) * (np.arange(FACTORS) == SPAN)


def _resolved(task: Task, shot: Shot) -> Shot | None:
    """On a finer mesh, if its own has grown too coarse."""
    if shot.coarseness.max() <= _TOO_COARSE:
        return shot
    parts = np.ceil(np.minimum(shot.coarseness / _FINE_ENOUGH, _MOST_PARTS)).astype(int)
    return task.shoot(split(shot.course, parts)) if parts.sum() < _MOST_INTERVALS else None


def _flyable(task: Task, course: Course) -> Shot | None:
    """With less thrust, if a guess has so much that the model breaks down."""
    for share in _GENTLER:
        if shot := task.shoot(course._replace(controls=share * course.controls)):
            return shot
    return None


def _next_penalty(fit: Fit, most: float) -> float:
    if fit.pull > fit.penalty / 2:
        return min(_PENALTY_MARGIN * fit.penalty, most)
    return min(max(_PENALTY_MARGIN * fit.pull, fit.penalty / 2, _LEAST_PENALTY), fit.penalty)


def _has_stalled(history: list[Floats], penalty: float, allowed: float) -> bool:
    first, last = history[0], history[-1]
    enough = (
        allowed / 2 if (miss := violation(last)) <= met_within(last) else _STALLED * penalty * miss
    )
    return len(history) > _MEMORY and merit_of(first, penalty) - merit_of(last, penalty) < enough


def descend(
    task: Task, goal: Goal, course: Course, effort: Effort, like: Fit | None = None
) -> Fit | None:
    """Towards a local optimum, or towards the least miss. None if the model breaks down.

    ``like`` is the end of a similar descent, whose multipliers serve as a guess.
    """
    if (shot := _flyable(task, course)) is None:
        return None
    none = np.zeros(ROWS)
    fit = Fit(goal, shot, none, none, _FIRST_DAMPING, PENALTY, np.zeros(FACTORS))
    if like:
        penalty = min(max(like.penalty, _PENALTY_MARGIN * like.pull), effort.most_penalty)
        fit = Fit(
            goal, shot, none, like.multipliers, min(like.damping, 1.0), penalty, like.stiffness
        )
    at: Linearised | None = None
    history: list[Floats] = []
    last_met: Fit | None = None
    for step in range(effort.steps + effort.landing):
        if step >= effort.steps:
            if fit.is_met or fit.pull > fit.penalty / 2:
                break
            fit = fit._replace(damping=fit.damping * EASING * STIFFENING)
        if (shot := _resolved(task, fit.shot)) is None:
            return last_met
        before = at if shot is fit.shot else None
        task.cover(shot.end[ELAPSED])
        at = Linearised(before.rules if before else Rules(task, goal, shot), shot)
        at.stiffness = _stiffness(before, at, fit) if before else fit.stiffness
        allowed = effort.tolerance * max(at.rows[COST], _LEAST_COST)
        fit = fit._replace(shot=at.shot, rows=at.rows, stiffness=at.stiffness)
        last_met = fit if fit.is_met else last_met
        fit, is_done = advanced(at, fit, allowed)
        task.report("")
        history = [*history[-_MEMORY:], fit.rows] if before else [fit.rows]
        penalty = _next_penalty(fit, effort.most_penalty)
        is_raised = penalty > fit.penalty and not fit.is_met
        if not is_raised and (is_done or _has_stalled(history, fit.penalty, allowed)):
            fit = fit._replace(is_converged=True)
            break
        fit = fit._replace(
            penalty=penalty, damping=min(fit.damping, penalty) if is_done else fit.damping
        )
    return fit if fit.is_met else last_met or fit
