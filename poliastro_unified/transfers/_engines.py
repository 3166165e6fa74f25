"""The user's engine, and the thrust law that flies a course with it."""

import math
from typing import NamedTuple, TypedDict

import numpy as np
from astropy import units as u

from .._edge import KM_S, KM_S2, Scene, warn_user
from .._flight import AnyEvent, ConditionPlan, Craft, Force, LawPlan, arguments, plan_of_event
from ..core._checks import Floats
from ..core._forces import COEFFICIENTS, INERTIAL, RADIAL, TANGENTIAL
from ..core._models.pace import pace_numbers, within_step
from ..core._transfer import ELAPSED, LONGITUDE, THROTTLE, Frame, Shot
from ..thrust import Engine, Profile

KILONEWTON = u.kg * KM_S2
_PACED_TURNS = 12  # beyond these, errors of a law by the clock start to feed on its loss of phase


class Rating(NamedTuple):
    force: float
    exhaust_speed: float
    craft: Craft
    when: tuple[AnyEvent, ...]

    def gates(self, scene: Scene) -> tuple[ConditionPlan, ...]:
        return tuple(plan_of_event(condition, scene, "the condition") for condition in self.when)


def rating_of(engine: Engine) -> Rating:
    if not isinstance(engine, Engine):
        raise TypeError(f"engine must be a thrust.Engine, got {engine!r}")
    if any(switch is not None for switch in engine._switches):
        raise ValueError(
            "engine must have no start or stop, since the search chooses when it burns"
        )
    if not engine._flow:
        raise ValueError("engine has no force")
    if not engine._coefficients[0, TANGENTIAL]:
        warn_user("engine has a direction, which is ignored: the search chooses the steering")
    speed = engine._exhaust_speed
    return Rating(engine._flow * speed, speed, engine._craft, engine._when)


class PacedLaw(Force):
    """Constant in RTN axes on each of its steps, which end at true longitudes.

    It counts them from the start of its leg, and stops ``tof`` after that.
    """

    def __init__(
        self, rating: Rating, axes: Floats, ends: Floats, directions: Floats, tof: float
    ) -> None:
        self._rating, self._tof, self._pace = rating, tof, pace_numbers(axes, ends)
        self._steps = np.column_stack([directions, np.linalg.norm(directions, axis=1)])
        force = (rating.force * KILONEWTON).to(u.N)
        super().__init__(arguments(f"{len(directions)} steps", f"{force:.6g}"), rating.craft)

    def _plan(self, scene: Scene) -> LawPlan:
        rating, coefficients = self._rating, np.zeros((1, COEFFICIENTS))
        coefficients[0, RADIAL:INERTIAL] = rating.force
        gates = ConditionPlan(within_step, "the end of a step", self._pace), *rating.gates(scene)
        flows = np.array([rating.force / rating.exhaust_speed])
        window = np.array([0.0, self._tof])
        return LawPlan(window, coefficients, flows, rating.exhaust_speed, gates, steps=self._steps)


class _Options(TypedDict):
    isp: u.Quantity
    mass: u.Quantity | None
    dry_mass: u.Quantity | None
    when: tuple[AnyEvent, ...]


def _options(rating: Rating) -> _Options:
    craft = rating.craft
    return {
        "isp": rating.exhaust_speed * KM_S,
        "mass": None if craft.mass is None else craft.mass * u.kg,
        "dry_mass": craft.dry_mass * u.kg if craft.gives_dry_mass else None,
        "when": rating.when,
    }


def _profile(rating: Rating, times: Floats, directions: Floats) -> Profile:
    forces = (rating.force * directions) << KILONEWTON
    return Profile(times << u.s, forces, axes="rtn", **_options(rating))


def tangential_law(rating: Rating, sign: float, tof: float | None = None) -> Engine:
    force, stop = (sign * rating.force * KILONEWTON).to(u.N), None if tof is None else tof * u.s
    return Engine(force, start=0 * u.s, stop=stop, **_options(rating))


def idle_law(rating: Rating, tof: float = 1.0, is_on: bool = False) -> Profile:
    """With the engine's mass and conditions, and no force to speak of."""
    return _profile(rating, np.array([0.0, tof]), np.full((1, 3), 1e-30 * is_on))


def law_of(rating: Rating, frame: Frame, shot: Shot, tof: float) -> Force:
    """Its last step lasts until ``tof``."""
    directions = shot.course.controls[:, :THROTTLE]
    if shot.turns > _PACED_TURNS:
        return PacedLaw(rating, frame.axes, shot.path[1:-1, LONGITUDE], directions, tof)
    starts = frame.time * shot.path[:-1, ELAPSED]
    is_new = np.diff(directions, axis=0, prepend=math.nan).any(axis=1)
    is_new &= (starts < tof) & (np.diff(starts, append=math.inf) > 0)
    return _profile(rating, np.append(starts[is_new], tof), directions[is_new])
