"""Plain thrust along the velocity, which no escape should be slower than.

A slow escape can pass near a third body. Its optimum is then too sensitive to be closed, or a
close passage spoils it.
"""

import math
from dataclasses import replace

from astropy import units as u

from .._edge import KM_S
from .._flight import AnyEvent, Flight, Plan, journey_times
from ..core._transfer import Flown, Frame
from ..events import C3, Radius
from ..trajectory import journey_of
from ._engines import tangential_law
from ._requests import ON_THE_FLOOR, Request
from ._targets import Energy
from ._trials import Trial, measured, trial_of

_STEP = 1.0  # rad, between the samples that count the revolutions
_PATIENCE = 3.0  # times as long as all the mass would burn for, since the engine may rest


def plain_escape(
    request: Request, target: Energy, frame: Frame, within: float = math.inf
) -> Flown[Trial] | None:
    """None if it takes longer than ``within``, or breaks a bound."""
    rating, (r, v) = request.rating, request.start.reshape(2, 3)
    sign = math.copysign(1.0, target.c3 - v @ v + 2 * request.k / math.hypot(*r))
    ends: list[AnyEvent] = [C3(target.c3 * KM_S**2, terminal=True)]
    if request.floor:
        ends.append(Radius(request.floor * (1 - 10 * ON_THE_FLOOR) * u.km, terminal=True))
    settings = replace(request.settings_with(tangential_law(rating, sign)), events=tuple(ends))
    longest = min(within, _PATIENCE * request.mass * rating.exhaust_speed / rating.force)
    (flight := Flight(Plan(settings, request.scene), longest)).fly(request.initial)
    if flight.failure or not flight.crossings[0]:
        return None
    trial = trial_of(request, tangential_law(rating, sign, flight.t), flight.t)
    result = measured(request, target, frame, trial, journey_times(journey_of(trial.arc), _STEP))
    return result if result.miss <= target.limit else None
