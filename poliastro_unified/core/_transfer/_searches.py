"""The local optima that are worth comparing, for each kind of transfer."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

import numpy as np

from ._descent import ROUGH, Effort, Fit, descend
from ._dynamics import FORCE, LONGITUDE, ROOT_P, SPAN, STRETCH
from ._frames import TURN, c3_of, eccentricity_of
from ._goals import Goal, Least
from ._guesses import along_velocity, check_turns, coast_through, in_time, mean_motion, spiral_time
from ._meshes import evened, repeated, with_elastic_end
from ._tasks import Course, Task

Search: TypeAlias = Callable[[Task, Goal], list[Fit]]

_SKETCH = Effort(1e-2, 12, landing=0)

_FEW_TURNS = 16  # up to which a rendezvous starts from a coast, with no stretched model
_FIRST_TURNS, _GROWTH = 10, 5  # of a stretched model, and from one to the next
_STRETCHED_BULGE = 0.02  # J2 (R/p)² times the stretch, beyond which its ripple misleads
# The cost ripples with the place of arrival, by some 10% over the number of revolutions. So up to
# each such number, these many places are tried.
_ARRIVALS = {8: (0.0, 0.25, -0.25, 0.5, -0.5, 0.75, 1.0), 40: (0.0, 0.25, -0.25, 0.5, -0.5), 400: (0.0, 1 / 3, -1 / 3)}
# From the first of these eccentricities a little thrust can end the longitude's use as a clock, so
# the open one is tried too; from the second, that alone.
_NEARLY_OPEN, _OPEN = 0.9, 0.995
_ALIKE = 0.02  # revolutions; searches that end so near each other have found one optimum
_WORTH_A_LOOK = 1.1  # a count of revolutions that is no worse than this may have better neighbours
_MOST_COUNTS = 16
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


def _clocks(task: Task, goal: Goal) -> list[bool]:
    """Those to try: False is the longitude, and True the open one."""
    eccentricity = max(eccentricity_of(task.start), eccentricity_of(goal.target))
    return [False] * bool(eccentricity < _OPEN) + [True] * bool(eccentricity > _NEARLY_OPEN)


def _averaged(task: Task, goal: Goal, given: float | None = None) -> Fit | None:
    """In a stretched model, with the phase ignored. The number of revolutions is free if not given.

    Each model has more revolutions than the last, until they are a fair share of the true ones.
    """
    goal, target = goal.with_target(LONGITUDE, math.nan), goal.target
    duration = spiral_time(task, target) if math.isnan(goal.tof) else goal.tof
    turns = given or max(duration * mean_motion(task, target) / TURN, 1e-6)
    check_turns(turns, doubt=3)
    bulge = abs(task.physics["bulge"][0]) / min(task.start[ROOT_P], target[ROOT_P]) ** 4
    count = max(_FIRST_TURNS, math.ceil(turns * bulge / _STRETCHED_BULGE))
    task.cover(duration)
    task.report(f"averaging about {turns:.0f} revolutions")
    guess = coast_through(task, TURN * count).with_factor(STRETCH, turns / count, not given)
    fit = _settled(task, goal, guess)
    while fit and (turns := fit.shot.turns) > 1.5 * _GROWTH * count:
        check_turns(turns, doubt=1.1)
        count *= _GROWTH
        finer = repeated(fit.course, count).with_factor(STRETCH, turns / count, not given)
        if (better := descend(task, goal, finer, ROUGH, fit)) is None:
            break
        fit = better
    return fit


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
        waiting = [
            n + way for n in good for way in (-1, 1) if n + way >= 0 and n + way not in fits
        ]
    return _found(fits.values())


def _open_guesses(task: Task, goal: Goal) -> list[Course]:
    """A coast, and thrust along the velocity to the target's energy."""
    c3 = float(c3_of(goal.target)) if math.isnan(goal.c3) else goal.c3
    if math.isnan(goal.tof):
        guesses = [along_velocity(task, c3)]
    else:
        guesses = [along_velocity(task, tof=goal.tof), in_time(task, c3, goal.tof)]
    return [guess for guess in guesses if guess]


def _meetings(task: Task, goal: Goal, turns: int | None, guess: Course | None) -> list[Fit]:
    """From a guess with an open end, or else by the longitude."""
    start = task.start[LONGITUDE]
    part = ((goal.target[LONGITUDE] - start - JUST_SHORT) % TURN + JUST_SHORT) / TURN
    expected = goal.tof * mean_motion(task, goal.target) / TURN if turns is None else turns + part
    average = None
    if guess and (shot := task.shoot(guess)):
        expected = shot.turns
    elif expected > _FEW_TURNS and (average := _averaged(task, goal, turns and turns + part)):
        expected = average.shot.turns

    def fit_for(count: int) -> Fit | None:
        task.report(f"trying {count} revolutions")
        span = TURN * (count + part)
        aim = goal.with_target(LONGITUDE, start + span if guess else math.nan)
        if average:
            return descend(task, aim, _unstretched(average, count + part), ROUGH, average)
        return _settled(task, aim, guess or coast_through(task, span))

    return _climbed(fit_for, max(round(expected - part), 0)) if turns is None else _found([fit_for(turns)])


def rendezvous_search(turns: int | None) -> Search:
    """With so many whole revolutions, or with the best number."""

    def search(task: Task, goal: Goal) -> list[Fit]:
        check_turns(goal.tof * mean_motion(task, goal.target) / TURN, doubt=3)
        task.cover(goal.tof)
        clocks = _clocks(task, goal)
        guesses = [None] * (False in clocks) + (_open_guesses(task, goal) if True in clocks else [])
        return _found(fit for guess in guesses for fit in _meetings(task, goal, turns, guess))

    return search


def _with_other_tails(task: Task, goal: Goal, guess: Course) -> Iterator[Fit | None]:
    """The last revolutions can end on one passage of the periapsis, or on another."""
    yield _settled(task, goal, guess)
    tail = guess.mesh["span"][guess.mesh["is_elastic"]].sum() / TURN
    for more in _TAILS:
        task.report("trying another last revolution")
        if tail > abs(more) and (held := descend(task, goal, guess.with_factor(SPAN, 1 + more / tail), _SKETCH)):
            yield _settled(task, goal, held.course.with_factor(SPAN, held.course.factors[SPAN], True), held)


def escape_search(task: Task, goal: Goal) -> list[Fit]:
    return _found(fit for guess in _open_guesses(task, goal) for fit in _with_other_tails(task, goal, guess))


def _spirals(task: Task, goal: Goal) -> Iterator[Fit | None]:
    if (average := _averaged(task, goal)) is None:
        return
    turns = average.shot.turns
    for count in turns + np.array(next((x for most, x in _ARRIVALS.items() if turns < most), [0.0])):
        task.report(f"trying {count:.2f} revolutions")
        if count > 0:
            guess = with_elastic_end(_unstretched(average, count))
            is_short = turns < _FIRST_TURNS
            yield _settled(task, goal, guess) if is_short else descend(task, goal, guess, ROUGH, average)


def orbit_search(task: Task, goal: Goal) -> list[Fit]:
    """To any place on an orbit."""
    searches = escape_search, _spirals
    return _found(fit for is_open in _clocks(task, goal) for fit in searches[not is_open](task, goal))
