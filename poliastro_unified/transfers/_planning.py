"""From a request to a plan that has been flown."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from astropy import units as u

from .._edge import Counter
from .._flight import LawConditions, Plan
from ..core._transfer import (
    JUST_SHORT,
    LONGITUDE,
    TURN,
    Fit,
    Flown,
    Search,
    Shortfall,
    TooLong,
    closed,
    optima,
)
from ..trajectory import conclude
from ._engines import idle_law
from ._refusals import too_long, unclosed, unreachable
from ._requests import ON_THE_FLOOR, Request
from ._results import Transfer, Unreachable
from ._scaling import frame_of, goal_of, task_of
from ._targets import Target
from ._trials import Trial, flown, trial_of

_MOST_CLOSINGS = 4


def _transfer(request: Request, trial: Trial, miss: float, turned: float) -> Transfer:
    law, arc, flight = trial
    conclude([flight], arc)
    spent, turns = (request.mass - flight.mass) * u.kg, int((turned - JUST_SHORT) / TURN)
    return Transfer(law, arc.tof, arc, spent, turns, miss, request.rating.force)


def _conditions(request: Request) -> LawConditions:
    settings = request.settings_with(idle_law(request.rating))
    return LawConditions(
        Plan(replace(settings, forces=settings.forces[:1]), request.scene), request.k
    )


def _first_closed(
    fits: Iterator[Fit], close: Callable[[Fit], Flown[Trial] | None], limit: float
) -> Flown[Trial]:
    refusals = []
    for fit in islice(fits, _MOST_CLOSINGS):
        try:
            if (best := close(fit)) and best.miss <= limit:
                return best
            refusals.append(unclosed(best.miss if best else None))
        except Unreachable as error:
            refusals.append(error)
    raise refusals[0]


def planned(
    request: Request, target: Target, tof: float | None, search: Search, progress: bool
) -> Transfer:
    if tof is None and (miss := target.miss(request.k, request.start)) <= target.aim:
        return _transfer(request, trial_of(request, idle_law(request.rating), 0.0), miss, 0)
    frame, conditions = frame_of(request, target), _conditions(request)
    with Counter("Searching", progress) as counter, conditions.turn:
        task = task_of(request, target, frame, conditions, counter.count)
        try:
            fits = optima(task, goal_of(target, frame, tof), search)
        except TooLong as error:
            raise too_long(request, tof, error.turns) from None
        except Shortfall as error:
            raise unreachable(request, tof, error) from None
        floor = request.floor * (1 - 10 * ON_THE_FLOOR) / frame.length
        pilot = partial(flown, request, target, frame, tof)
        close = partial(closed, task, floor, request.dry_mass / request.mass, pilot, target.aim)
        best = _first_closed(fits, close, target.limit)
    turned = best.end[LONGITUDE] - task.start[LONGITUDE]
    return _transfer(request, best.result, best.miss, turned)
