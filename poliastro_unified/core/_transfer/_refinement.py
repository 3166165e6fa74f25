"""Splitting the intervals on which a constant control loses most."""

import numpy as np

from .._checks import Floats, Indices
from ._descent import Effort, Fit, descend
from ._goals import COST, Rules
from ._linearised import Linearised, best_gains
from ._meshes import split
from ._tasks import Task

_PROBES = 3  # parts of each interval, on which the primer vector is compared
_MOST_PARTS, _MOST_ROUNDS = 4, 10
_AIM = 0.7  # of the allowed loss, so that one more round is seldom needed


def tolerance_for(turns: float) -> float:
    """On the cost. It widens on long spirals, whose every revolution pays for a finer mesh."""
    return min(1e-5 * (1 + turns / 8), 2.5e-4)


def _losses(task: Task, fit: Fit) -> Floats:
    """What Pontryagin's controls on the parts of each interval would gain over one on all of it."""
    count = len(fit.course.mesh)
    if (shot := task.shoot(split(fit.course, np.full(count, _PROBES)))) is None:
        return np.zeros(count)
    primer, price = Linearised(Rules(task, fit.goal, shot), shot).gains(fit.multipliers)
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


def refined(task: Task, fit: Fit, tolerance: float) -> Fit:
    """Within ``tolerance`` of the cost with a control that is free at every instant."""
    effort, is_polished = Effort(tolerance, penalty=fit.penalty), False
    for _ in range(_MOST_ROUNDS):
        losses, allowed = _losses(task, fit), tolerance * fit.rows[COST]
        parts = np.ones(len(losses), int)
        if losses.sum() > allowed > 0:
            parts = _parts(losses, _AIM * allowed)
        if is_polished and (parts.max() == 1 or losses.sum() < 1.5 * allowed):
            break
        task.report(f"refining {parts.sum()} intervals")
        finer = descend(task, fit.goal, split(fit.course, parts), effort, fit)
        if not (finer and finer.is_met):
            break
        fit, is_polished = finer, True
    return fit
