"""From a request to a plan that has been flown."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from astropy import units as u

from .._edge import Counter, warn_user
from .._flight import Surroundings
from ..core._transfer import (
    JUST_SHORT,
    LONGITUDE,
    TURN,
    Fit,
    Flown,
    Frame,
    Search,
    Shortfall,
    Task,
    TooLong,
    closed,
    in_true_gravity,
    optima,
    waits_for_node,
)
from ..trajectory import conclude
from ._baseline import plain_escape
from ._engines import idle_law
from ._refusals import too_long, unclosed, unreachable
from ._requests import ON_THE_FLOOR, Request
from ._results import Transfer, Unreachable
from ._scaling import frame_of, goal_of, task_of
from ._targets import AnyPlace, Energy, Target
from ._trials import Trial, flown, trial_of

_MOST_CLOSINGS = 6


def _transfer(request: Request, trial: Trial, miss: float, turned: float) -> Transfer:
    law, arc, flight = trial
    conclude([flight], arc)
    spent, turns = (request.mass - flight.mass) * u.kg, int((turned - JUST_SHORT) / TURN)
    return Transfer(law, arc.tof, arc, spent, turns, miss, request.rating.force)


def _warn_of_node(rate: float) -> None:
    if daily := math.degrees(rate) * 86400:
        warn_user(
            f"target has the orbit's own node, but J2 turns that by {daily:.3g}° a day, "
            "so the transfer must fight the drift or wait for it to come round; give target "
            "the node that it should have at the arrival"
        )


def _first_closed(
    models: Iterator[tuple[Task, Fit]],
    close: Callable[[Task, Fit], Flown[Trial] | None],
    limit: float,
) -> Flown[Trial]:
    refusals = []
    for task, fit in islice(models, _MOST_CLOSINGS):
        try:
            if (best := close(task, fit)) and best.miss <= limit:
                return best
            refusals.append(unclosed(best.miss if best else None))
        except Unreachable as error:
            refusals.append(error)
    raise refusals[0]


def _optimal(
    request: Request,
    target: Target,
    frame: Frame,
    tof: float | None,
    search: Search,
    progress: bool,
) -> Flown[Trial]:
    surroundings, goal = Surroundings(request.plan, request.k), goal_of(target, frame, tof)
    with Counter("Searching", progress) as counter, surroundings.turn:
        task = task_of(request, target, frame, surroundings, counter.count)
        if isinstance(target, AnyPlace):
            _warn_of_node(waits_for_node(task, goal.target) / frame.time)
        try:
            fits = optima(task, goal, search)
        except TooLong as error:
            raise too_long(request, tof, error.turns) from None
        except Shortfall as error:
            raise unreachable(request, tof, error) from None
        floor = request.floor * (1 - 10 * ON_THE_FLOOR) / frame.length
        pilot = partial(flown, request, target, frame, tof)
        close = partial(closed, floor, request.dry_mass / request.mass, pilot, target.aim)
        models = (model for fit in fits for model in in_true_gravity(task, fit))
        return _first_closed(models, close, target.limit)


def planned(
    request: Request, target: Target, tof: float | None, search: Search, progress: bool
) -> Transfer:
    if tof is None and (miss := target.miss(request.k, request.start)) <= target.aim:
        return _transfer(request, trial_of(request, idle_law(request.rating), 0.0), miss, 0)
    frame = frame_of(request, target)
    try:
        best = _optimal(request, target, frame, tof, search, progress)
    except Unreachable:
        if not (isinstance(target, Energy) and (plain := plain_escape(request, target, frame))):
            raise
        best = plain
    else:
        if isinstance(target, Energy) and request.forces:
            best = plain_escape(request, target, frame, best.result.flight.t) or best
    turned = best.end[LONGITUDE] - frame.elements(request.start)[LONGITUDE]
    return _transfer(request, best.result, best.miss, turned)
