"""The best of what a search has found, or what falls short."""

from dataclasses import replace

from ._descent import HARSH_PENALTY, Fit, descend
from ._dynamics import FORCE, MASS
from ._goals import COST, Goal, Least
from ._refinement import refined, tolerance_for
from ._searches import ROUGH, Search
from ._tasks import Task

LEAST_MASS = 1e-3
"""The share of its mass that a spacecraft keeps, even with no dry mass."""

_HARSH = ROUGH._replace(penalty=HARSH_PENALTY)
_MOST_RIVALS = 3
_FORCE_TOLERANCE = 5e-4


class Shortfall(Exception):
    """``force`` is the least factor on the engine's that would do, if any was found.

    ``mass`` is what the spacecraft would arrive with, if only its dry mass stands in the way.
    """

    def __init__(self, force: float | None, mass: float | None = None) -> None:
        self.force, self.mass = force, mass


def _best(task: Task, fits: list[Fit], tolerance: float | None = None) -> Fit | None:
    """Rivals are refined too, as far as their coarse meshes leave the order in doubt."""
    met = [fit for fit in fits if fit.is_met]
    for fit in [fit for fit in fits if not fit.is_met][:2]:
        if not met or fit.rank[1] < min(other.rank[1] for other in met):
            harsh = descend(
                task, fit.goal, fit.course, _HARSH, fit._replace(damping=fit.damping * 10)
            )
            met += [harsh] if harsh and harsh.is_met else []
    best: Fit | None = None
    doubt, costs = 0.0, []
    for fit in sorted(met, key=lambda fit: fit.rank)[:_MOST_RIVALS]:
        cost = fit.rows[COST]
        if best and cost - doubt > best.rows[COST]:
            break
        if not any(abs(cost / other - 1) < 1e-5 for other in costs):
            fine = refined(task, fit, tolerance or tolerance_for(fit.shot.turns))
            best = fine if best is None or fine.rank < best.rank else best
            doubt = max(doubt, (cost - fine.rows[COST]) * (1 + min(1, 8 / fit.shot.turns)))
            costs.append(cost)
    return best


def _weakest(task: Task, goal: Goal, search: Search) -> Fit | None:
    task.report("seeking the least force")
    return _best(task, search(task, goal._replace(least=Least.FORCE)), _FORCE_TOLERANCE)


def _at_full_force(task: Task, goal: Goal, weakest: Fit) -> Fit | None:
    """From a weaker engine's flight, which the true one can copy."""
    course, aim = weakest.course, weakest.goal._replace(least=goal.least)
    course = course._replace(controls=course.controls * course.factors[FORCE]).with_factor(
        FORCE, 1.0
    )
    return _best(task, [fit] if (fit := descend(task, aim, course, _HARSH)) else [])


def optimum(task: Task, goal: Goal, search: Search) -> Fit:
    """Raises `Shortfall` if none is found."""
    fit = _best(task, search(task, goal))
    if goal.least is Least.TIME:
        if fit:
            return fit
        has_dry_mass = task.least_mass > LEAST_MASS
        fit = (
            _best(task, search(replace(task, least_mass=LEAST_MASS), goal))
            if has_dry_mass
            else None
        )
        raise Shortfall(None, fit and float(fit.shot.end[MASS]))
    if fit and fit.shot.end[MASS] >= task.least_mass:
        return fit
    weakest = _weakest(task, goal, search)
    force = weakest and float(weakest.course.factors[FORCE])
    if weakest and force and force <= 1:
        rescued = _at_full_force(task, goal, weakest)
        if rescued and rescued.shot.end[MASS] >= task.least_mass:
            return rescued
    raise Shortfall(force, fit and float(fit.shot.end[MASS]))
