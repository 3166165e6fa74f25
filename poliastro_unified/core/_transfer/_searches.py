"""The local optima that are worth comparing, for each kind of transfer."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from ._descent import ROUGH, Effort, Fit, descend
from ._dynamics import FORCE, LONGITUDE, ROOT_P, SPAN, STRETCH
from ._frames import TURN, c3_of, eccentricity_of
from ._goals import Goal, Least
from ._guesses import (
    along_velocity,
    check_turns,
    coast_through,
    in_time,
    swings,
    mean_motion,
    spiral_time,
)
from ._meshes import evened, repeated, with_elastic_end
from ._tasks import Course, Task

Search: TypeAlias = Callable[[Task, Goal], list[Fit]]

_SKETCH = Effort(1e-2, 12, landing=0)
_CLOSE = ROUGH._replace(tolerance=1e-4)  # for the arrivals of a long spiral, which differ little

_FEW_TURNS = 16  # up to which a rendezvous starts from a coast, with no stretched model
_FIRST_TURNS, _GROWTH = 10, 5  # of a stretched model, and from one to the next
_STRETCHED_BULGE = 0.02  # J2 (R/p)² times the stretch, beyond which its ripple misleads
# The cost ripples with the place of arrival, by some 10% over the number of revolutions. So up to
# each such number, these many places are tried.
_ARRIVALS = {
    8: (0.0, 0.25, -0.25, 0.5, -0.5, 0.75),
    40: (0.0, 0.25, -0.25, 0.5),
    400: (0.0, 1 / 3, -1 / 3),
}
# From the first of these eccentricities a little thrust can end the longitude's use as a clock, so
# the open one is tried too; from the second, that alone.
_NEARLY_OPEN, _OPEN = 0.9, 0.995
_ALIKE = 0.02  # revolutions; searches that end so near each other have found one optimum
_WORTH_A_LOOK = 1.1  # a count of revolutions that is no worse than this may have better neighbours
_MOST_COUNTS, _MOST_ARRIVALS = 16, 24
_STRIDE = 0.008  # of the revolutions: about the error of their number in the last stretched model
_TAILS = -0.5, 0.5  # revolutions more than thrust along the velocity takes

JUST_SHORT = 1e-6
"""A longitude within this of a whole revolution does not count that revolution as completed."""


def _found(fits: Iterable[Fit | None]) -> list[Fit]:
    """The best first."""
    found: list[Fit] = []
    for fit in sorted(filter(None, fits), key=lambda fit: fit.rank):
        if all(abs(fit.shot.turns - other.shot.turns) > _ALIKE for other in found):
            found.append(fit)
    return found


def _settled(task: Task, goal: Goal, course: Course | None, like: Fit | None = None) -> Fit | None:
    """A descent with a new mesh on the way, since that of a guess fits another path."""
    if course is None:
        return None
    course = course.with_factor(FORCE, course.factors[FORCE], goal.least is Least.FORCE)
    if (sketch := descend(task, goal, course, _SKETCH, like)) is None:
        return None
    return descend(task, goal, evened(sketch.shot), ROUGH, sketch) or sketch


def _most_eccentric(task: Task, goal: Goal) -> float:
    return float(max(eccentricity_of(task.start), eccentricity_of(goal.target)))


def _grown(task: Task, fit: Fit) -> Fit:
    """Each model has more revolutions than the last, until they are a fair share of the true ones."""
    count = round(fit.shot.turns / fit.course.factors[STRETCH])
    while (turns := fit.shot.turns) > 1.5 * _GROWTH * count:
        check_turns(turns, doubt=1.1)
        count *= _GROWTH
        finer = repeated(fit.course, count).with_factor(STRETCH, turns / count, fit.course.is_free[STRETCH])
        if (better := descend(task, fit.goal, finer, ROUGH, fit)) is None:
            break
        fit = better
    return fit


def _averages(task: Task, goal: Goal, given: float | None = None) -> list[Fit]:
    """In a stretched model, with the phase ignored: from a coast, and from a swing if that is better.

    The number of revolutions is free, unless it is given.
    """
    goal, target = goal.with_target(LONGITUDE, math.nan), goal.target
    duration = spiral_time(task, target) if math.isnan(goal.tof) else goal.tof
    turns = given or max(duration * mean_motion(task, target) / TURN, 1e-6)
    check_turns(turns, doubt=3)
    bulge = abs(task.physics["bulge"][0]) / min(task.start[ROOT_P], target[ROOT_P]) ** 4
    count = max(_FIRST_TURNS, math.ceil(turns * bulge / _STRETCHED_BULGE))
    task.cover(duration)
    task.report(f"averaging about {turns:.0f} revolutions")
    coast = coast_through(task, TURN * count).with_factor(STRETCH, turns / count, not given)
    fits = _found([_settled(task, goal, coast)])
    for swung in _found(_settled(task, goal, guess) for guess in swings(task, target, coast))[:1]:
        if not fits or swung.rank[1] < (1 - 2 * ROUGH.tolerance) * fits[0].rank[1]:
            fits.append(swung)
    return [_grown(task, fit) for fit in fits]


def _unstretched(average: Fit, turns: float) -> Course:
    """More revolutions than the average had must not do more work."""
    check_turns(turns, doubt=1.01)
    course = repeated(average.course, turns)
    return course._replace(controls=course.controls * min(1.0, average.shot.turns / turns))


def _climbed(fit_for: Callable[[int], Fit | None], first: int) -> list[Fit]:
    """Counts of revolutions outward from an estimate, each way until they get clearly worse."""
    fits: dict[int, Fit | None] = {}
    waiting = [first]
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
        waiting = [n + way for n in good for way in (-1, 1) if n + way >= 0 and n + way not in fits]
    return _found(fits.values())


def _open_guesses(task: Task, goal: Goal) -> list[Course]:
    """A coast, and thrust along the velocity to the target's energy."""
    c3 = float(c3_of(goal.target)) if math.isnan(goal.c3) else goal.c3
    if math.isnan(goal.tof):
        guesses = [along_velocity(task, c3)]
    else:
        guesses = [
            along_velocity(task, tof=goal.tof),
            in_time(task, c3, goal.tof),
        ]
    return [guess for guess in guesses if guess]


def _part_turn(task: Task, goal: Goal) -> float:
    """What a rendezvous turns through, beyond its whole revolutions."""
    return float((goal.target[LONGITUDE] - task.start[LONGITUDE] - JUST_SHORT) % TURN + JUST_SHORT) / TURN


def _meeting(task: Task, goal: Goal, guess: Fit | Course | None, count: int) -> Fit | None:
    """From an average, from a course with an open end, or from a coast."""
    task.report(f"trying {count} revolutions")
    turns = count + _part_turn(task, goal)
    if isinstance(guess, Course):
        return _settled(task, goal.with_target(LONGITUDE, task.start[LONGITUDE] + TURN * turns), guess)
    goal = goal.with_target(LONGITUDE, math.nan)  # the mesh ends there
    if guess:
        return descend(task, goal, _unstretched(guess, turns), ROUGH, guess)
    return _settled(task, goal, coast_through(task, TURN * turns))


def _meetings(task: Task, goal: Goal, count: int | None) -> Iterator[Fit | None]:
    check_turns(expected := goal.tof * mean_motion(task, goal.target) / TURN, doubt=3)
    task.cover(goal.tof)
    part, guesses = _part_turn(task, goal), list[tuple[Fit | Course | None, float]]()
    given = None if count is None else count + part
    if (given or expected) > _FEW_TURNS and _most_eccentric(task, goal) < _OPEN:
        guesses += [(average, average.shot.turns) for average in _averages(task, goal, given)]
    elif eccentricity_of(task.start) < _OPEN:
        guesses.append((None, expected))
    if _most_eccentric(task, goal) > _NEARLY_OPEN:
        guesses += [(x, shot.turns) for x in _open_guesses(task, goal) if (shot := task.shoot(x))]
    for guess, turns in guesses:
        fit_for = partial(_meeting, task, goal, guess)
        yield from _climbed(fit_for, max(round(turns - part), 0)) if count is None else [fit_for(count)]


def rendezvous_search(count: int | None) -> Search:
    """With so many whole revolutions, or with the best number."""
    return lambda task, goal: _found(_meetings(task, goal, count))


def _with_other_tails(task: Task, goal: Goal, guess: Course) -> Iterator[Fit | None]:
    """The last revolutions can end on one passage of the periapsis, or on another."""
    yield _settled(task, goal, guess)
    tail = guess.mesh["span"][guess.mesh["is_elastic"]].sum() / TURN
    for more in _TAILS:
        task.report("trying another last revolution")
        if tail > abs(more) and (
            held := descend(task, goal, guess.with_factor(SPAN, 1 + more / tail), _SKETCH)
        ):
            yield _settled(
                task, goal, held.course.with_factor(SPAN, held.course.factors[SPAN], True), held
            )


def escape_search(task: Task, goal: Goal) -> list[Fit]:
    return _found(
        fit for guess in _open_guesses(task, goal) for fit in _with_other_tails(task, goal, guess)
    )


def _arrivals(task: Task, goal: Goal, average: Fit) -> list[Fit]:
    """Places of arrival around the average's, and then whole revolutions on from the best."""
    turns, fits, tried = average.shot.turns, [], []
    offsets = next((x for most, x in _ARRIVALS.items() if turns < most), (0.0,))
    waiting, stride = [turns + offset for offset in offsets], max(1, round(turns * _STRIDE))
    while waiting and len(tried) < _MOST_ARRIVALS:
        tried.append(count := waiting.pop(0))
        task.report(f"trying {count:.2f} revolutions")
        if count > 0:
            guess = with_elastic_end(_unstretched(average, count))
            is_short = turns < _FIRST_TURNS
            fit = (
                _settled(task, goal, guess)
                if is_short
                else descend(task, goal, guess, _CLOSE, average)
            )
            fits = _found([*fits, fit])
        if not waiting and len(offsets) > 1:
            known = np.array([*tried, *(fit.shot.turns for fit in fits)])
            near = [
                fit.shot.turns + way
                for fit in fits[: 1 + (len(offsets) > 3)]
                for way in (-stride, stride)
            ]
            waiting = [count for count in near if np.abs(known - count).min() > 0.12][:1]
    return fits


def orbit_search(task: Task, goal: Goal) -> list[Fit]:
    """To any place on an orbit."""
    eccentricity = _most_eccentric(task, goal)
    averages = _averages(task, goal) if eccentricity < _OPEN else []
    fits = [fit for average in averages for fit in _arrivals(task, goal, average)]
    return _found(fits + (escape_search(task, goal) if eccentricity > _NEARLY_OPEN else []))
