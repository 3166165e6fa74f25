"""Flying a course of the search with the true propagator."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from astropy import units as u

from .._flight import Flight, Force, Journey, first_leg
from ..core._checks import Floats
from ..core._transfer import ELAPSED, LONGITUDE, MASS, TURN, Flown, Frame, Shot, periapsis_of
from ..trajectory import PropagationError, Trajectory
from ._engines import law_of
from ._requests import Request
from ._results import Unreachable
from ._targets import Target

_STRIDE = 3  # intervals between samples: well under half a revolution
_BACKWARD = 0.1  # rad; the longitude can fall back by far less, where the plane turns
_NEAR = 1.2  # a periapsis within this factor of the floor is looked at closely
_HALVINGS = 10  # the radius is flat at a periapsis, so these leave 1e-7 of it


class Trial(NamedTuple):
    law: Force
    arc: Trajectory
    flight: Flight


def trial_of(request: Request, law: Force, tof: float) -> Trial:
    """As `OsculatingPropagator.solve`, but on past the dry mass, and with no warnings as yet."""
    settings = request.settings_with(law)
    lavish = replace(settings, craft=settings.craft._replace(dry_mass=0.0))
    leg, flight = first_leg(lavish, request.scene, request.initial, tof, False, False, False)
    arc = Trajectory(request.orbit, Journey(replace(leg, dry_mass=request.dry_mass)))
    if flight.failure:
        cause = PropagationError(f"propagation failed {flight.failure}", arc)
        raise Unreachable(f"the plan that was found cannot be flown: {flight.failure}") from cause
    return Trial(law, arc, flight)


def _states(arc: Trajectory, times: Floats) -> Floats:
    return np.hstack([vectors.value for vectors in arc.rv(times << u.s)])


def _is_rising(states: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", states[:, :3], states[:, 3:]) > 0)


def _least_radius(arc: Trajectory, times: Floats, states: Floats) -> float:
    """At the samples, and at the periapses between them."""
    rises, least = _is_rising(states), np.linalg.norm(states[:, :3], axis=1).min()
    before = np.flatnonzero(rises[1:] > rises[:-1])
    low, high = times[before], times[before + 1]
    for _ in range(_HALVINGS if len(before) else 0):
        is_past = _is_rising(states := _states(arc, middles := (low + high) / 2))
        low, high = np.where(is_past, low, middles), np.where(is_past, middles, high)
        least = min(least, np.linalg.norm(states[:, :3], axis=1).min())
    return float(least)


def measured(
    request: Request, target: Target, frame: Frame, trial: Trial, times: Floats
) -> Flown[Trial]:
    """``times`` run from its start to its end, with several in each revolution."""
    path = frame.elements(states := _states(trial.arc, times))
    end, steps = path[-1], (np.diff(path[:, LONGITUDE]) + _BACKWARD) % TURN - _BACKWARD
    first = frame.elements(request.start)[LONGITUDE]
    end[LONGITUDE] += TURN * round((first + steps.sum() - end[LONGITUDE]) / TURN)
    end[ELAPSED], end[MASS] = trial.flight.t / frame.time, trial.flight.mass / request.mass
    lowest = float(periapsis_of(path).min())
    if lowest < _NEAR * request.floor / frame.length:
        lowest = _least_radius(trial.arc, times, states) / frame.length
    return Flown(end, lowest, target.miss(request.k, trial.flight.state), trial)


def flown(
    request: Request, target: Target, frame: Frame, tof: float | None, shot: Shot, elapsed: float
) -> Flown[Trial]:
    """For ``tof`` if that is given, and else for ``elapsed`` in the frame's units."""
    tof = tof or frame.time * elapsed
    trial = trial_of(request, law_of(request.rating, frame, shot, tof), tof)
    times = np.append(shot.path[:-1:_STRIDE, ELAPSED] * (tof / shot.end[ELAPSED]), tof)
    return measured(request, target, frame, trial, times)
