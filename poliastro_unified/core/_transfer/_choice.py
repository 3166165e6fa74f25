"""The best of what a search has found, or what falls short."""

import math
from collections.abc import Iterator
from itertools import chain

from ._descent import ROUGH, descend
from ._dynamics import ELAPSED, FORCE, MASS
from ._goals import COST, Goal, Least
from ._guesses import TooLong
from ._refinement import promise, refined, tolerance_for
from ._searches import Search
from ._steps import HARSH_PENALTY, Fit
from ._tasks import Task

LEAST_MASS = 1e-3
"""The share of its mass that a spacecraft keeps, even with no dry mass."""

_HARSH = ROUGH._replace(most_penalty=HARSH_PENALTY)
_MOST_RIVALS, _RIVAL = 5, 1.06  # no coarse mesh was seen to lose more
_ALIKE_TURNS = 40
_SLACKS = 1.5, 5.0
_FORCE_TOLERANCE = 5e-4


class Shortfall(Exception):
    """``force`` is the least factor on the engine's that would do, if any was found.

    ``mass`` is what the spacecraft would arrive with, if only its dry mass stands in the way.
    """

    def __init__(self, force: float | None, mass: float | None = None) -> None:
        self.force, self.mass = force, mass


def _met(task: Task, fits: list[Fit]) -> list[Fit]:
    """With those that a harsher penalty brings to the goal, if they might then be the best."""
    met = [fit for fit in fits if fit.is_met]
    for fit in [fit for fit in fits if not fit.is_met][:2]:
        if fit.rank[1] < min((other.rank[1] for other in met), default=math.inf):
            harsh = descend(task, fit.goal, fit.course, _HARSH, fit)
            met += [harsh] if harsh and harsh.is_met else []
    return sorted(met, key=lambda fit: fit.rank)


def _ranked(task: Task, fits: list[Fit], tolerance: float | None = None) -> Iterator[Fit]:
    """Refined, and the best first. Only as many are refined as leave that one in doubt."""
    fine: list[Fit] = []
    spare: list[Fit] = []

    def refine(fit: Fit) -> list[Fit]:
        return list(filter(None, [refined(task, fit, tolerance or tolerance_for(fit.shot.turns))]))

    for place, fit in enumerate(_met(task, fits)):
        least = min((each.rows[COST] for each in fine), default=math.inf)
        # On a long spiral all meshes lose alike.
        is_near = (
            place < _MOST_RIVALS
            and fit.shot.turns < _ALIKE_TURNS
            and fit.rows[COST] < _RIVAL * least
        )
        if not fine or (is_near and promise(task, fit) < least):
            fine += refine(fit)
        else:
            spare.append(fit)
    yield from sorted(fine, key=lambda fit: fit.rank)
    for fit in spare:
        yield from refine(fit)


def _best(task: Task, fits: list[Fit], tolerance: float | None = None) -> Fit | None:
    return next(_ranked(task, fits, tolerance), None)


def _weakest(task: Task, goal: Goal, search: Search) -> Fit | None:
    task.report("seeking the least force")
    return _best(task, search(task, goal._replace(least=Least.FORCE)), _FORCE_TOLERANCE)


def _at_full_force(task: Task, goal: Goal, weakest: Fit) -> Fit:
    """From a weaker engine's flight, which the true one can copy."""
    course, aim = weakest.course, weakest.goal._replace(least=goal.least)
    course = course._replace(controls=course.controls * course.factors[FORCE]).with_factor(
        FORCE, 1.0
    )
    fit = descend(task, aim, course, _HARSH)
    if (best := _best(task, [fit] if fit else [])) is None:
        raise Shortfall(None)
    return best


def _hastened(
    task: Task, goal: Goal, search: Search, duration: float
) -> tuple[Fit | None, float | None]:
    """The least time, from a thrifty flight in more than that; and the mass left after that one."""
    mass = None
    for tof in (slack * duration for slack in _SLACKS):
        task.report("trying a slower transfer first")
        try:
            fits = search(task, goal._replace(least=Least.PROPELLANT).with_target(ELAPSED, tof))
        except TooLong:
            break
        if thrifty := _best(task, fits, _FORCE_TOLERANCE):
            mass = max(mass or 0.0, float(thrifty.shot.end[MASS]))
            if mass >= task.least_mass:
                aim = thrifty.goal._replace(least=Least.TIME).with_target(ELAPSED, math.nan)
                fit = descend(task, aim, thrifty.course, _HARSH._replace(steps=200))
                return _best(task, [fit] if fit else []) or thrifty, mass
    return None, mass


def _fastest(task: Task, goal: Goal, search: Search) -> Iterator[Fit]:
    ranked = _ranked(task, fits := search(task, goal))
    if fit := next(ranked, None):
        return chain([fit], ranked)
    # Half a revolution at the unit's radius is about the time of Hohmann's transfer.
    duration = max([math.pi, *(fit.shot.end[ELAPSED] for fit in fits[:1])])
    fit, mass = _hastened(task, goal, search, duration)
    if fit is None:
        raise Shortfall(None, mass)
    return iter([fit])


def _thriftiest(task: Task, goal: Goal, search: Search) -> Iterator[Fit]:
    ranked = _ranked(task, search(task, goal))
    if (fit := next(ranked, None)) and fit.shot.end[MASS] >= task.least_mass:
        return chain([fit], ranked)
    weakest = _weakest(task, goal, search)
    force = float(weakest.course.factors[FORCE]) if weakest else None
    if weakest and force and force <= 1:
        return iter([_at_full_force(task, goal, weakest)])
    raise Shortfall(force, float(fit.shot.end[MASS]) if fit else None)


def optima(task: Task, goal: Goal, search: Search) -> Iterator[Fit]:
    """The best first; the others are for when that cannot be closed. Raises `Shortfall` if none."""
    return (_fastest if goal.least is Least.TIME else _thriftiest)(task, goal, search)
