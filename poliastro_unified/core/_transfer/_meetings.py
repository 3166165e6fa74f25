"""The search for a rendezvous, through the numbers of revolutions."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from ._averaging import averages, unstretched
from ._descent import ROUGH, descend
from ._dynamics import LONGITUDE
from ._frames import TURN, eccentricity_of
from ._goals import Goal
from ._guesses import check_turns, coast_through, mean_motion
from ._searches import NEARLY_OPEN, OPEN, Search, found, most_eccentric, open_guesses, settled
from ._steps import Fit
from ._tasks import Course, Task

JUST_SHORT = 1e-6
"""A revolution that ends within this angle before the arrival does not count as completed."""

_FEW_TURNS = 16  # up to which the search starts from a coast, with no stretched model
_MOST_COUNTS = 16
# A number of revolutions that is no worse than this may have better neighbours. Beyond so many of
# them, the cost is smooth in their number, and the margin fades.
_WORTH_A_LOOK, _RAGGED_TURNS = 0.1, 6


def _climbed(fit_for: Callable[[int], Fit | None], first: int) -> list[Fit]:
    """Counts of revolutions outward from an estimate, each way until they get clearly worse."""
    fits: dict[int, Fit | None] = {}
    waiting = [first]
    while waiting and len(fits) < _MOST_COUNTS:
        count = waiting.pop()
        fits[count] = fit_for(count)
        merits = {n: fit.rank[1] if fit else math.inf for n, fit in fits.items()}
        margin = 1 + _WORTH_A_LOOK * min(1.0, (_RAGGED_TURNS / max(first, 1)) ** 3)
        good = [
            n
            for n in sorted(merits, key=merits.__getitem__, reverse=True)
            if merits[n] <= margin * min(merits.values())
        ]
        waiting = [n + way for n in good for way in (-1, 1) if n + way >= 0 and n + way not in fits]
    return found(fits.values())


def _part_turn(task: Task, goal: Goal) -> float:
    """What a rendezvous turns through, beyond its whole revolutions."""
    return (
        float((goal.target[LONGITUDE] - task.start[LONGITUDE] - JUST_SHORT) % TURN + JUST_SHORT)
        / TURN
    )


def _meeting(task: Task, goal: Goal, guess: Fit | Course | None, count: int) -> Fit | None:
    """From an average, from a course with an open end, or from a coast."""
    task.report(f"trying {count} revolutions")
    turns = count + _part_turn(task, goal)
    if isinstance(guess, Course):
        return settled(
            task, goal.with_target(LONGITUDE, task.start[LONGITUDE] + TURN * turns), guess
        )
    goal = goal.with_target(LONGITUDE, math.nan)  # the mesh ends there
    if guess:
        return descend(task, goal, unstretched(guess, turns), ROUGH, guess)
    return settled(task, goal, coast_through(task, TURN * turns))


def _meetings(task: Task, goal: Goal, count: int | None) -> list[Fit]:
    check_turns(expected := goal.tof * mean_motion(task, goal.target) / TURN, doubt=3)
    task.cover(goal.tof)
    part, eccentricity = _part_turn(task, goal), most_eccentric(task, goal)

    def through_counts(guess: Fit | Course | None, turns: float) -> Sequence[Fit | None]:
        fit_for = partial(_meeting, task, goal, guess)
        return _climbed(fit_for, max(round(turns - part), 0)) if count is None else [fit_for(count)]

    given, fits = None if count is None else count + part, list[Fit]()
    if (given or expected) > _FEW_TURNS and eccentricity < OPEN:
        fits = found(
            x for each in averages(task, goal, given) for x in through_counts(each, each.shot.turns)
        )
    elif eccentricity_of(task.start) < OPEN:
        fits = found(through_counts(None, expected))
    if fits and eccentricity < NEARLY_OPEN and fits[0].shot.turns > _FEW_TURNS:
        return fits
    # The open clock reaches other optima, and also those on which the longitude all but stops.
    rivals = [x for x in fits[:2] if x.rank[1] <= (1 + _WORTH_A_LOOK) * fits[0].rank[1]]
    for guess in open_guesses(task, goal):
        if rivals and eccentricity < NEARLY_OPEN:
            fits = found(
                [*fits, *(_meeting(task, goal, guess, round(x.shot.turns - part)) for x in rivals)]
            )
        elif shot := task.shoot(guess):
            fits = found([*fits, *through_counts(guess, shot.turns)])
    return fits


def rendezvous_search(count: int | None) -> Search:
    """With so many whole revolutions, or with the best number."""
    return partial(_meetings, count=count)
