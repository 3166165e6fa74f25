"""Splitting the intervals on which a constant control loses most."""

import math

import numpy as np

from .._checks import Floats, Indices
from ._descent import ROUGH, Effort, descend
from ._goals import COST, Rules, violation
from ._linearised import Linearised, best_gains
from ._meshes import split
from ._steps import HARSH_PENALTY, Fit
from ._tasks import Task

_PROBES = 3  # parts of each interval, on which the primer vector is compared
_MOST_PARTS, _MOST_ROUNDS = 4, 10
_UNSOUND = 0.01  # a miss on a finer mesh; the model's own errors are below 1e-3
_MOST_SETBACKS = 2  # rounds that only mend the mesh, or whose descent is cut off
_AIM = 0.7  # of the allowed loss, so that one more round is seldom needed


def tolerance_for(turns: float) -> float:
    """On the cost. It widens on long spirals, whose every revolution pays for a finer mesh."""
    return min(1e-5 * (1 + turns / 8), 1.5e-4)


def _losses(task: Task, fit: Fit) -> Floats | None:
    """What Pontryagin's controls on the parts of each interval would gain over one on all of it.

    None if the course does not fly on the finer mesh as it does on its own.
    """
    count = len(fit.course.mesh)
    if (shot := task.shoot(split(fit.course, np.full(count, _PROBES)))) is None:
        return None
    at = Linearised(Rules(task, fit.goal, shot), shot)
    if violation(at.rows) > _UNSOUND:
        return None
    primer, price = at.gains(fit.multipliers)
    apart = best_gains(primer, price).reshape(count, _PROBES).sum(axis=1)
    whole = best_gains(
        primer.reshape(count, _PROBES, 3).sum(axis=1), price.reshape(count, _PROBES).sum(axis=1)
    )
    return np.asarray(np.maximum(apart - whole, 0) / (1 - _PROBES**-2))


def _parts(losses: Floats, allowed: float) -> Indices:
    """The fewest in all, for a loss that falls as the square of an interval's span."""
    roots = np.cbrt(losses)
    wanted = roots * np.sqrt(roots.sum() / allowed)
    return np.clip(np.rint(wanted + 0.1), 1, _MOST_PARTS).astype(int)


def promise(task: Task, fit: Fit) -> float:
    """A cost that refining will hardly beat."""
    losses = _losses(task, fit)
    return (
        math.inf
        if losses is None
        else float(fit.rows[COST] * (1 - ROUGH.tolerance) - 1.3 * losses.sum())
    )


def refined(task: Task, fit: Fit, tolerance: float) -> Fit | None:
    """Within ``tolerance`` of the cost with a control that is free at every instant.

    None if it meets its goal only by the errors of its mesh.
    """
    effort, gain, setbacks = Effort(tolerance, most_penalty=HARSH_PENALTY), math.inf, 0
    sound: Fit | None = None
    for done in range(_MOST_ROUNDS + 1):
        allowed, parts = tolerance * fit.rows[COST], np.full(len(fit.course.mesh), 2)
        if (losses := _losses(task, fit)) is not None:
            sound, is_fine = fit, not losses.sum() > (1.5 if done else 1) * allowed > 0
            parts = parts // 2 if is_fine else _parts(losses, _AIM * allowed)
            if gain < allowed / 10 or (done and parts.max() == 1 and fit.is_converged):
                break
        setbacks += losses is None or not fit.is_converged
        if setbacks > _MOST_SETBACKS or done == _MOST_ROUNDS:
            break
        task.report(f"refining {parts.sum()} intervals")
        finer = descend(task, fit.goal, split(fit.course, parts), effort, fit)
        if not (finer and finer.is_met):
            break
        fit, gain = finer, abs(fit.rows[COST] - finer.rows[COST])
    return sound
