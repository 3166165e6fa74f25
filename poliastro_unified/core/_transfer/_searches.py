"""What all searches share. A search lists the local optima that are worth comparing."""

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from .._checks import Floats
from ._descent import ROUGH, Effort, descend
from ._dynamics import ELAPSED, FORCE, LONGITUDE, ROOT_P
from ._frames import c3_of, eccentricity_of
from ._goals import Goal, Least
from ._guesses import along_velocity, in_time
from ._meshes import evened
from ._steps import Fit
from ._tasks import Course, Task

Search: TypeAlias = Callable[[Task, Goal], list[Fit]]

SKETCH = Effort(1e-2, 12, landing=0)
"""Enough to tell what mesh a path needs."""

NEARLY_OPEN, OPEN = 0.9, 0.995
"""From the first of these eccentricities, a little thrust can end the longitude's use as a clock,
so the open one is tried too; from the second, that alone."""

_ALIKE = 0.02  # searches whose outlines are so near each other have found one optimum


def _outline(fit: Fit) -> Floats:
    """The elements at a few shares of the time, and the revolutions."""
    path, shares = fit.shot.path, np.linspace(0, 1, 9)
    elements = np.column_stack([np.log(path[:, ROOT_P]), path[:, ROOT_P + 1 : LONGITUDE]])
    at = [np.interp(shares * path[-1, ELAPSED], path[:, ELAPSED], column) for column in elements.T]
    return np.append(at, fit.shot.turns)


def found(fits: Iterable[Fit | None]) -> list[Fit]:
    """The best first, and each optimum once."""
    kept: list[tuple[Fit, Floats]] = []
    for fit in sorted(filter(None, fits), key=lambda fit: fit.rank):
        outline = _outline(fit)
        if all(np.abs(outline - other).max() > _ALIKE for _, other in kept):
            kept.append((fit, outline))
    return [fit for fit, _ in kept]


def settled(task: Task, goal: Goal, course: Course, like: Fit | None = None) -> Fit | None:
    """A descent with a new mesh on the way, since that of a guess fits another path."""
    course = course.with_factor(FORCE, course.factors[FORCE], goal.least is Least.FORCE)
    if (sketch := descend(task, goal, course, SKETCH, like)) is None:
        return None
    return descend(task, goal, evened(sketch.shot), ROUGH, sketch) or sketch


def most_eccentric(task: Task, goal: Goal) -> float:
    return float(max(eccentricity_of(task.start), eccentricity_of(goal.target)))


def open_guesses(task: Task, goal: Goal) -> list[Course]:
    """A coast, and thrust along the velocity to the target's energy."""
    c3 = float(c3_of(goal.target)) if math.isnan(goal.c3) else goal.c3
    if math.isnan(goal.tof):
        guesses = [along_velocity(task, c3)]
    else:
        guesses = [along_velocity(task, tof=goal.tof), in_time(task, c3, goal.tof)]
    return [guess for guess in guesses if guess]
