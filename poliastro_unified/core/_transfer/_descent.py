"""Sequential convex programming: steps that lower the merit, cost + K |miss|."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from ._dynamics import ELAPSED, FACTORS, SPAN
from ._goals import COST, Goal, Rules, violation
from ._linearised import Linearised, Step
from ._meshes import split
from ._shooting import ROWS
from ._tasks import Course, Shot, Task

PENALTY, HARSH_PENALTY = 10.0, 1000.0
"""Limits on K. It must exceed the multipliers, which are near 1 unless the transfer can only just
be flown. It is kept near them, since a larger one rejects steps for their second-order miss."""

_LEAST_PENALTY, _PENALTY_MARGIN = 0.1, 4.0
_FIRST_DAMPING = 10.0
_GENTLER = 1.0, 0.95, 0.85, 0.7, 0.4, 0.0
_CORRECTIONS, _MOST_REJECTIONS = 3, 12
_POOR, _GOOD = 0.05, 0.6  # shares of the predicted gain
_EASING, _STIFFENING = 3.0, 4.0
_LEAST_DAMPING = 10.0  # times the tolerance; less gains nothing, and makes the dual hard to solve
_MEMORY = 6  # a descent has stalled when so many steps have gained too little
_STALLED = 0.01  # of the penalty, for a course that still misses
_TOO_COARSE = 2.5  # beyond this the search starts to profit from the errors of its own mesh
_MOST_INTERVALS = 400_000
_LEAST_COST = 1e-7  # below which a relative tolerance is no longer worth meeting


class Effort(NamedTuple):
    tolerance: float  # on the cost, relative
    steps: int = 80
    most_penalty: float = PENALTY
    landing: int = 8  # further steps, ever shorter, for a descent that is cut off with a miss


ROUGH = Effort(5e-4, 60)
"""Enough to compare optima."""


class Fit(NamedTuple):
    """Where a descent has ended."""

    goal: Goal
    shot: Shot
    rows: Floats
    multipliers: Floats
    damping: float
    penalty: float
    stiffness: Floats
    is_converged: bool = False  # and not cut off

    @property
    def course(self) -> Course:
        return self.shot.course

    @property
    def pull(self) -> float:
        """The size of the multipliers."""
        return math.hypot(*self.multipliers[1:])

    @property
    def is_met(self) -> bool:
        return violation(self.rows) <= 10 * _met(self.rows)

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better."""
        return not self.is_met, _merit(self.rows, PENALTY)


def _met(rows: Floats) -> float:
    """A miss that the closing can take from there, and that is worth next to nothing."""
    return min(max(1e-5 * float(rows[COST]), 1e-11), 1e-6)


def _merit(rows: Floats, penalty: float) -> float:
    return float(rows[COST]) + penalty * violation(rows)


def _penalised_step(at: Linearised, rows: Floats, fit: Fit, guess: Floats, rest: float) -> Step:
    """|miss|² / (2ε) lies above K |miss|, and touches it at the present miss."""
    miss = max(violation(at.rows), 1e-3 * _met(at.rows))
    give, rest = miss / fit.penalty, max(1e-3 * miss, rest)
    if math.hypot(*guess[1:]) < fit.penalty / 2:  # then all of the miss is likely worth removing
        step = at.step(rows, fit.damping, 0.02 * give, guess, rest)
        if math.hypot(*step.multipliers[1:]) < fit.penalty:
            return step
    return at.step(rows, fit.damping, give, guess, rest)


def _tried(at: Linearised, step: Step, fit: Fit, rest: float) -> tuple[Fit, float]:
    """The best of a step and its second-order corrections, and the share of its promise."""
    merit, best, share = _merit(at.rows, fit.penalty), fit, -math.inf
    promised = merit - _merit(at.rows + step.change, fit.penalty)
    first = step.multipliers
    for attempt in range(1 + _CORRECTIONS if promised > 0 else 0):
        if (shot := at.rules.task.shoot(at.course_after(step))) is None:
            break
        rows = at.rules.rows(shot)
        if not (gained := (merit - _merit(rows, fit.penalty)) / promised) > share:
            break
        best, share = fit._replace(shot=shot, rows=rows, multipliers=first), gained
        if share > _GOOD or attempt == _CORRECTIONS:
            break
        step = _penalised_step(at, rows - step.change, fit, step.multipliers, rest)
    return best, share


def _advanced(at: Linearised, fit: Fit, allowed: float) -> tuple[Fit, bool]:
    """After one step, and whether there is no more than ``allowed`` to gain."""
    rest, least = 1e-3 * allowed / fit.penalty, _LEAST_DAMPING * allowed / at.full_burn
    fit = fit._replace(damping=max(fit.damping, least))
    for _ in range(_MOST_REJECTIONS):
        step = _penalised_step(at, at.rows, fit, fit.multipliers, rest)
        fit = fit._replace(multipliers=step.multipliers)
        if violation(at.rows) <= _met(at.rows) and at.gap(step.multipliers) <= allowed:
            break
        better, share = _tried(at, step, fit, rest)
        if share > _POOR:
            damping = max(fit.damping / _EASING, least) if share > _GOOD else fit.damping
            return better._replace(damping=damping), False
        fit = fit._replace(damping=fit.damping * _STIFFENING)
    return fit, True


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
    parts = np.ceil(np.minimum(shot.coarseness / 1.2, 16)).astype(int)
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
    enough = allowed / 2 if (miss := violation(last)) <= _met(last) else _STALLED * penalty * miss
    return len(history) > _MEMORY and _merit(first, penalty) - _merit(last, penalty) < enough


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
            fit = fit._replace(damping=fit.damping * _EASING * _STIFFENING)
        if (shot := _resolved(task, fit.shot)) is None:
            return last_met
        before = at if shot is fit.shot else None
        task.cover(shot.end[ELAPSED])
        at = Linearised(before.rules if before else Rules(task, goal, shot), shot)
        at.stiffness = _stiffness(before, at, fit) if before else fit.stiffness
        allowed = effort.tolerance * max(at.rows[COST], _LEAST_COST)
        fit = fit._replace(shot=at.shot, rows=at.rows, stiffness=at.stiffness)
        last_met = fit if fit.is_met else last_met
        fit, is_done = _advanced(at, fit, allowed)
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
