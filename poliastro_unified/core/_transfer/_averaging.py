"""Long spirals, solved first in a stretched model whose each revolution stands for many."""

import math

from ._descent import ROUGH, descend
from ._dynamics import LONGITUDE, ROOT_P, STRETCH
from ._frames import TURN
from ._goals import Goal
from ._guesses import check_turns, coast_through, mean_motion, spiral_time, swings
from ._meshes import repeated
from ._searches import SKETCH, found, settled
from ._steps import Fit
from ._tasks import Course, Task

FIRST_TURNS = 10
"""Of the first stretched model."""

_GROWTH = 5  # from one model to the next
_STRETCHED_BULGE = 0.02  # J2 (R/p)² times the stretch, beyond which its ripple misleads


def _grown(task: Task, fit: Fit) -> Fit:
    """Each model has more revolutions than the last, up to a fair share of the true ones."""
    count = round(fit.shot.turns / fit.course.factors[STRETCH])
    while (turns := fit.shot.turns) > 1.5 * _GROWTH * count:
        check_turns(turns, doubt=1.1)
        count *= _GROWTH
        finer = repeated(fit.course, count).with_factor(
            STRETCH, turns / count, fit.course.is_free[STRETCH]
        )
        if (better := descend(task, fit.goal, finer, ROUGH, fit)) is None:
            break
        fit = better
    return fit


def averages(task: Task, goal: Goal, given: float | None = None) -> list[Fit]:
    """With the phase ignored: from a coast, and also from a swing if that is better.

    The number of revolutions is free, unless it is given.
    """
    goal, target = goal.with_target(LONGITUDE, math.nan), goal.target
    duration, is_waiting = spiral_time(task, target) if math.isnan(goal.tof) else (goal.tof, False)
    turns = given or max(duration * mean_motion(task, target) / TURN, 1e-6)
    check_turns(turns, doubt=3)
    bulge = abs(task.physics["bulge"][0]) / min(task.start[ROOT_P], target[ROOT_P]) ** 4
    count = max(FIRST_TURNS, math.ceil(turns * bulge / _STRETCHED_BULGE))
    task.cover(duration)
    task.report(f"averaging about {turns:.0f} revolutions")
    coast = coast_through(task, TURN * count).with_factor(STRETCH, turns / count, not given)
    held = None
    if is_waiting:  # a first step in the time would lose the phase of the node
        held = descend(task, goal, coast.with_factor(STRETCH, turns / count), SKETCH)
        coast = held.course.with_factor(STRETCH, turns / count, True) if held else coast
    fits = found([settled(task, goal, coast, held)])
    for swung in found(settled(task, goal, guess) for guess in swings(task, target, coast))[:1]:
        if not fits or swung.rank[1] < (1 - 2 * ROUGH.tolerance) * fits[0].rank[1]:
            fits.append(swung)
    return [_grown(task, fit) for fit in fits]


def unstretched(average: Fit, turns: float) -> Course:
    """More revolutions than the average had must not do more work."""
    check_turns(turns, doubt=1.01)
    course = repeated(average.course, turns)
    return course._replace(controls=course.controls * min(1.0, average.shot.turns / turns))
