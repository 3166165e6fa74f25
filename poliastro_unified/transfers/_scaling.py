"""A request in the axes and units of the search."""

import math
from collections.abc import Callable

import numpy as np

from .._flight import Surroundings, bulges_in
from ..core._checks import Floats
from ..core._simd import Table
from ..core._transfer import (
    ELAPSED,
    LEAST_MASS,
    LONGITUDE,
    MASS,
    Frame,
    Goal,
    Least,
    Physics,
    Task,
    periapsis_of,
)
from ._requests import ON_THE_FLOOR, Request
from ._targets import Energy, Place, Target

_SOFTEST, _HARDEST = 3e-4, 1e-7  # of the floor; the first costs a few km of altitude at most
_TOUCHING = 6.0  # the logarithm of as many intervals as may lie on the floor together
_MARGIN = 1e-5  # on the model's bounds, for the last steps of the closing


def _ends(request: Request, target: Target) -> Floats:
    return np.array([request.start, request.start if target.state is None else target.state])


def frame_of(request: Request, target: Target) -> Frame:
    return Frame.between(request.k, *_ends(request, target))


def _physics(request: Request, frame: Frame) -> Table:
    physics, rating = Physics.zeros(), request.rating
    physics["force"] = rating.force / request.mass * frame.time / frame.speed
    physics["exhaust_speed"] = rating.exhaust_speed / frame.speed
    for bulge in bulges_in(request.forces, request.scene):
        physics["bulge"] += bulge.size / frame.length**2
        physics["pole"] = frame.axes @ bulge.pole()
    physics["axes"], physics["mass"] = frame.axes, request.mass
    physics["length"], physics["time"] = frame.length, frame.time
    return physics


def _floor(request: Request, target: Target, frame: Frame) -> tuple[float, float]:
    """With its softness. It leaves room for the two orbits, where they come near it themselves."""
    floor, ends = request.floor / frame.length, _ends(request, target)
    radii = np.linalg.norm(ends[:, :3], axis=1) / frame.length
    lows = np.append(periapsis_of(frame.elements(ends)), radii)
    low = float(lows[lows >= floor * (1 - 2 * ON_THE_FLOOR)].min())
    softness = min(max((1 - floor / low) / (3 * _TOUCHING), _HARDEST), _SOFTEST)
    return min(floor * (1 + _MARGIN), low * (1 - _TOUCHING * softness)), softness


def task_of(
    request: Request,
    target: Target,
    frame: Frame,
    surroundings: Surroundings,
    report: Callable[[str], None],
) -> Task:
    start, floor = frame.elements(request.start), _floor(request, target, frame)
    least_mass = max(request.dry_mass / request.mass * (1 + _MARGIN), LEAST_MASS)
    return Task(_physics(request, frame), start, surroundings, *floor, least_mass, report)


def goal_of(target: Target, frame: Frame, tof: float | None) -> Goal:
    least = Least.TIME if tof is None else Least.PROPELLANT
    if isinstance(target, Energy):
        c3 = target.c3 / frame.speed**2
        return Goal(least, np.full(MASS, math.nan), c3, 1 / max(1.0, math.sqrt(abs(c3))))
    goal = Goal(least, frame.elements(target.state)[:MASS])
    goal = goal.with_target(ELAPSED, math.nan if tof is None else tof / frame.time)
    return goal if isinstance(target, Place) else goal.with_target(LONGITUDE, math.nan)
