"""The local optima that are worth comparing, for each kind of transfer."""

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from ._descent import Effort, Fit, descend
from ._dynamics import FORCE, LONGITUDE, ROOT_P, SPAN, STRETCH
from ._frames import TURN, c3_of, eccentricity_of
from ._goals import Goal, Least
from ._guesses import along_velocity, check_turns, coast_through, mean_motion, spiral_time
from ._meshes import evened, repeated, with_elastic_end
from ._tasks import Course, Task

Search: TypeAlias = Callable[[Task, Goal], list[Fit]]

ROUGH, _SKETCH = Effort(5e-4, 60), Effort(1e-2, 12, landing=0)

_FEW_TURNS = 16  # up to which a rendezvous starts from a coast, with no stretched model
_FIRST_TURNS, _GROWTH = 10, 5  # of a stretched model, and from one to the next
_STRETCHED_BULGE = 0.02  # J2 (R/p)² times the stretch, beyond which its ripple misleads
_RIPPLED_TURNS = 40  # up to which the place of arrival changes the cost by 0.01% or more
_OFFSETS = 0.0, 0.25, -0.25, 0.5, -0.5, 0.75
_NEARLY_OPEN = 0.97  # an eccentricity at which a little thrust ends the longitude's use as a clock
_WORTH_A_LOOK = 1.1  # a count of revolutions that is no worse than this may have better neighbours
_MOST_COUNTS = 16


def _found(fits: Iterable[Fit | None]) -> list[Fit]:
    return sorted(filter(None, fits), key=lambda fit: fit.rank)


def _settled(task: Task, goal: Goal, course: Course | None, like: Fit | None = None) -> Fit | None:
    """A descent with a new mesh on the way, since that of a guess fits another path."""
    if course is None:
        return None
    course = course.with_factor(FORCE, course.factors[FORCE], goal.least is Least.FORCE)
    if (sketch := descend(task, goal, course, _SKETCH, like)) is None:
        return None
    return descend(task, goal, evened(sketch.shot), ROUGH, sketch) or sketch


def _is_open(task: Task, goal: Goal) -> bool:
    return bool(max(eccentricity_of(task.start), eccentricity_of(goal.target)) > _NEARLY_OPEN)


def _averaged(task: Task, goal: Goal) -> Fit | None:
    """In a stretched model, with the number of revolutions free and the phase ignored.

    Each model has more revolutions than the last, until they are a fair share of the true ones.
    """
    goal, target = goal.with_target(LONGITUDE, math.nan), goal.target
    duration = spiral_time(task, target) if math.isnan(goal.tof) else goal.tof
    turns = max(duration * mean_motion(task, target) / TURN, 1e-6)
    check_turns(turns, doubt=3)
    bulge = abs(task.physics["bulge"][0]) / min(task.start[ROOT_P], target[ROOT_P]) ** 4
    count = max(_FIRST_TURNS, math.ceil(turns * bulge / _STRETCHED_BULGE))
    task.cover(duration)
    task.report(f"averaging about {turns:.0f} revolutions")
    guess = coast_through(task, TURN * count).with_factor(STRETCH, turns / count, True)
    fit = _settled(task, goal, guess)
    while fit and (turns := fit.shot.turns) > 1.5 * _GROWTH * count:
        check_turns(turns, doubt=1.1)
        count *= _GROWTH
        finer = repeated(fit.course, count).with_factor(STRETCH, turns / count, True)
        if (better := descend(task, goal, finer, ROUGH, fit)) is None:
            break
        fit = better
    return fit


def _unstretched(average: Fit, turns: float) -> Course:
    """More revolutions than the average had must not do more work."""
    check_turns(turns, doubt=1.01)
    course = repeated(average.course, turns)
    return course._replace(controls=course.controls * min(1.0, average.shot.turns / turns))


def _climbed(fit_for: Callable[[int], Fit | None], first: int, least: int) -> list[Fit]:
    """Counts of revolutions outward from an estimate, each way until they get clearly worse."""
    fits: dict[int, Fit | None] = {}
    waiting = [max(first, least)]
    while waiting and len(fits) < _MOST_COUNTS:
        count = waiting.pop()
        fits[count] = fit_for(count)
        merits = {n: fit.rank[1] if fit else math.inf for n, fit in fits.items()}
        margin = 1 + (_WORTH_A_LOOK - 1) * min(1.0, (4 / max(first, 1)) ** 4)
        good = [
            n
            for n in sorted(merits, key=merits.__getitem__, reverse=True)
            if merits[n] <= margin * min(merits.values())
        ]
        waiting = [
            n + way for n in good for way in (-1, 1) if n + way >= least and n + way not in fits
        ]
    return _found(fits.values())


def rendezvous_search(turns: int | None) -> Search:
    """With so many whole revolutions, or with the best number."""

    def search(task: Task, goal: Goal) -> list[Fit]:
        start = task.start[LONGITUDE]
        part = (goal.target[LONGITUDE] - start + 1e-9) % TURN - 1e-9
        expected = goal.tof * mean_motion(task, goal.target) / TURN
        check_turns(expected, doubt=3)
        task.cover(goal.tof)
        is_open = _is_open(task, goal)
        is_long = not is_open and (expected if turns is None else turns) > _FEW_TURNS
        average = _averaged(task, goal) if is_long else None
        drift = along_velocity(task, tof=goal.tof) if is_open else None

        def fit_for(count: int) -> Fit | None:
            task.report(f"trying {count} revolutions")
            span = part + TURN * count
            aim = goal.with_target(LONGITUDE, start + span if is_open else math.nan)
            if average:
                return descend(task, aim, _unstretched(average, span / TURN), ROUGH, average)
            return _settled(task, aim, drift if is_open else coast_through(task, span))

        least = int(part < 1e-6)
        if turns is not None:
            return _found([fit_for(turns)] if turns >= least else [])
        return _climbed(
            fit_for, round((average.shot.turns if average else expected) - part / TURN), least
        )

    return search


def _with_other_tails(task: Task, goal: Goal, guess: Course | None) -> list[Fit]:
    """The last revolutions can end on one passage of the periapsis, or on another."""
    if guess is None:
        return []
    fits, tail = [_settled(task, goal, guess)], guess.mesh["span"][guess.mesh["is_elastic"]].sum()
    for more in (-0.5, 0.5) if tail > TURN else (0.25,):
        task.report("trying another last revolution")
        held = descend(task, goal, guess.with_factor(SPAN, 1 + more * TURN / tail), _SKETCH)
        fits.append(
            held
            and _settled(
                task, goal, held.course.with_factor(SPAN, held.course.factors[SPAN], True), held
            )
        )
    return _found(fits)


def escape_search(task: Task, goal: Goal) -> list[Fit]:
    return _with_other_tails(task, goal, along_velocity(task, goal.c3))


def orbit_search(task: Task, goal: Goal) -> list[Fit]:
    """To any place on an orbit."""
    if _is_open(task, goal):
        is_timed = not math.isnan(goal.tof)
        guess = (
            along_velocity(task, tof=goal.tof)
            if is_timed
            else along_velocity(task, float(c3_of(goal.target)))
        )
        return _with_other_tails(task, goal, guess)
    if (average := _averaged(task, goal)) is None:
        return []
    turns, fits = average.shot.turns, []
    for count in turns + np.array(_OFFSETS[: len(_OFFSETS) if turns < _RIPPLED_TURNS else 1]):
        task.report(f"trying {count:.2f} revolutions")
        if count > 0:
            guess = with_elastic_end(_unstretched(average, count))
            is_short = turns < _FIRST_TURNS
            fits.append(
                _settled(task, goal, guess)
                if is_short
                else descend(task, goal, guess, ROUGH, average)
            )
    return _found(fits)
