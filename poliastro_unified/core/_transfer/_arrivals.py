"""The searches whose place of arrival is free: to an orbit, and to an energy."""

from collections.abc import Iterator

import numpy as np

from ._averaging import FIRST_TURNS, averages, unstretched
from ._descent import ROUGH, descend
from ._dynamics import SPAN
from ._frames import TURN
from ._goals import Goal
from ._meshes import with_elastic_end
from ._searches import NEARLY_OPEN, OPEN, SKETCH, found, most_eccentric, open_guesses, settled
from ._steps import Fit
from ._tasks import Course, Task

# The cost ripples with the place of arrival, by some 10% over the number of revolutions. So up to
# each such number, these places are tried, in revolutions from that of the average; and then the
# neighbours of so many of the best.
_ARRIVALS: dict[int, tuple[tuple[float, ...], int]] = {
    8: ((0.0, 0.25, -0.25, 0.5, -0.5, 0.75), 2),
    40: ((0.0, 0.25, -0.25, 0.5), 2),
    400: ((0.0, 1 / 3, -1 / 3), 1),
}
_MOST_ARRIVALS = 24
_KNOWN = 0.12  # revolutions; an arrival so near one that was tried would end as that did
_STRIDE = 0.008  # of the revolutions: about the error of their number in the last stretched model
_TAILS = -0.5, 0.5  # revolutions more than thrust along the velocity takes
_CLOSE = ROUGH._replace(tolerance=1e-4)  # for the arrivals of a long spiral, which differ little


def _with_other_tails(task: Task, goal: Goal, guess: Course) -> Iterator[Fit | None]:
    """The last revolutions can end on one passage of the periapsis, or on another."""
    yield settled(task, goal, guess)
    tail = guess.mesh["span"][guess.mesh["is_elastic"]].sum() / TURN
    for more in (more for more in _TAILS if abs(more) < tail):
        task.report("trying another last revolution")
        if held := descend(task, goal, guess.with_factor(SPAN, 1 + more / tail), SKETCH):
            freed = held.course.with_factor(SPAN, held.course.factors[SPAN], True)
            yield settled(task, goal, freed, held)


def escape_search(task: Task, goal: Goal) -> list[Fit]:
    return found(
        fit for guess in open_guesses(task, goal) for fit in _with_other_tails(task, goal, guess)
    )


def _arrival(task: Task, goal: Goal, average: Fit, turns: float) -> Fit | None:
    task.report(f"trying {turns:.2f} revolutions")
    guess = with_elastic_end(unstretched(average, turns))
    if average.shot.turns < FIRST_TURNS:  # then the average is a poor guess
        return settled(task, goal, guess)
    return descend(task, goal, guess, _CLOSE, average)


def _arrivals(task: Task, goal: Goal, average: Fit) -> list[Fit]:
    """Places of arrival around the average's, and then whole revolutions on from the best."""
    turns = average.shot.turns
    offsets, leaders = next((x for most, x in _ARRIVALS.items() if turns < most), ((0.0,), 0))
    tried = [turns + offset for offset in offsets if turns + offset > 0]
    fits = found(_arrival(task, goal, average, x) for x in tried)
    stride = max(1, round(turns * _STRIDE))
    while len(tried) < _MOST_ARRIVALS:
        known = np.array([*tried, *(fit.shot.turns for fit in fits)])
        near = [fit.shot.turns + way for fit in fits[:leaders] for way in (-stride, stride)]
        if not (new := [x for x in near if x > 0 and np.abs(known - x).min() > _KNOWN]):
            break
        tried.append(new[0])
        fits = found([*fits, _arrival(task, goal, average, new[0])])
    return fits


def orbit_search(task: Task, goal: Goal) -> list[Fit]:
    """To any place on an orbit."""
    eccentricity = most_eccentric(task, goal)
    spirals = averages(task, goal) if eccentricity < OPEN else []
    fits = [fit for average in spirals for fit in _arrivals(task, goal, average)]
    return found(fits + (escape_search(task, goal) if eccentricity > NEARLY_OPEN else []))
