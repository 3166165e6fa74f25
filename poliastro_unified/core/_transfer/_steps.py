"""One step of a descent, which lowers the merit: cost + K |miss|.

The constants were tuned on random rendezvous about the Sun, and on spirals about the Earth.
"""

import math
from typing import NamedTuple

from .._checks import Floats
from ._goals import COST, Goal, violation
from ._linearised import Linearised, Step
from ._tasks import Course, Shot

PENALTY, HARSH_PENALTY = 10.0, 1000.0
"""Limits on K. It must exceed the multipliers, which are near 1 unless the transfer can only just
be flown. It is kept near them, since a larger one rejects steps for their second-order miss."""

EASING, STIFFENING = 3.0, 4.0
"""The factors on the damping ρ after a good step, and after a rejected one."""

_CORRECTIONS, _MOST_REJECTIONS = 3, 12
_POOR, _GOOD = 0.05, 0.6  # shares of the predicted gain
_LEAST_DAMPING = 10.0  # times the tolerance; less gains nothing, and makes the dual hard to solve
_SLIGHT = 1e-3  # a share of the miss, or of the tolerance, that the dual need not resolve
_TIGHT = 0.02  # the factor on ε that removes nearly all of a miss in one step
_STILL_MET = 10.0  # times the miss that a descent aims at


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
        return violation(self.rows) <= _STILL_MET * met_within(self.rows)

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better."""
        return not self.is_met, merit_of(self.rows, PENALTY)


def met_within(rows: Floats) -> float:
    """A miss that the closing can take from there, and that is worth next to nothing."""
    return min(max(1e-5 * float(rows[COST]), 1e-11), 1e-6)


def merit_of(rows: Floats, penalty: float) -> float:
    return float(rows[COST]) + penalty * violation(rows)


def _penalised_step(at: Linearised, rows: Floats, fit: Fit, guess: Floats, rest: float) -> Step:
    """|miss|² / (2ε) lies above K |miss|, and touches it at the present miss."""
    miss = max(violation(at.rows), _SLIGHT * met_within(at.rows))
    give, rest = miss / fit.penalty, max(_SLIGHT * miss, rest)
    if math.hypot(*guess[1:]) < fit.penalty / 2:  # then all of the miss is likely worth removing
        step = at.step(rows, fit.damping, _TIGHT * give, guess, rest)
        if math.hypot(*step.multipliers[1:]) < fit.penalty:
            return step
    return at.step(rows, fit.damping, give, guess, rest)


def _tried(at: Linearised, step: Step, fit: Fit, rest: float) -> tuple[Fit, float]:
    """The best of a step and its second-order corrections, and the share of its promise."""
    merit, best, share = merit_of(at.rows, fit.penalty), fit, -math.inf
    promised = merit - merit_of(at.rows + step.change, fit.penalty)
    first = step.multipliers
    for attempt in range(1 + _CORRECTIONS if promised > 0 else 0):
        if (shot := at.rules.task.shoot(at.course_after(step))) is None:
            break
        rows = at.rules.rows(shot)
        if not (gained := (merit - merit_of(rows, fit.penalty)) / promised) > share:
            break
        best, share = fit._replace(shot=shot, rows=rows, multipliers=first), gained
        if share > _GOOD or attempt == _CORRECTIONS:
            break
        step = _penalised_step(at, rows - step.change, fit, step.multipliers, rest)
    return best, share


def advanced(at: Linearised, fit: Fit, allowed: float) -> tuple[Fit, bool]:
    """After one step, and whether there is no more than ``allowed`` to gain."""
    rest, least = _SLIGHT * allowed / fit.penalty, _LEAST_DAMPING * allowed / at.full_burn
    fit = fit._replace(damping=max(fit.damping, least))
    for _ in range(_MOST_REJECTIONS):
        step = _penalised_step(at, at.rows, fit, fit.multipliers, rest)
        fit = fit._replace(multipliers=step.multipliers)
        if violation(at.rows) <= met_within(at.rows) and at.gap(step.multipliers) <= allowed:
            break
        better, share = _tried(at, step, fit, rest)
        if share > _POOR:
            damping = max(fit.damping / EASING, least) if share > _GOOD else fit.damping
            return better._replace(damping=damping), False
        fit = fit._replace(damping=fit.damping * STIFFENING)
    return fit, True
