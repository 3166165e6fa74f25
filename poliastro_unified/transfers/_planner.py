"""From a user's arguments to the core's task, and from its optimum to a flown plan."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from astropy import units as u

from .._edge import Counter, Orbit, Scene, initial_of, scalar_in_units, state_of
from .._flight import (
    AnyForce,
    Flight,
    Force,
    Journey,
    LawConditions,
    Plan,
    TermPlan,
    bulges_in,
    first_leg,
    settings_of,
    warn_if_refilled,
)
from ..core._checks import Floats
from ..core._simd import Table
from ..core._transfer import (
    ELAPSED,
    JUST_SHORT,
    LEAST_MASS,
    LONGITUDE,
    MASS,
    MOST_TURNS,
    TURN,
    Flown,
    Frame,
    Goal,
    Least,
    Physics,
    Search,
    Shortfall,
    Shot,
    Task,
    TooLong,
    closed,
    optimum,
    periapsis_of,
)
from ..osculating import OsculatingPropagator
from ..thrust import Engine
from ..trajectory import PropagationError, Trajectory, conclude
from ._engines import KILONEWTON, law_of, profile, rating_of
from ._results import Transfer, Unreachable
from ._targets import AnyPlace, Energy, Place, check_curved

Target: TypeAlias = Place | AnyPlace | Energy

_SOFTEST, _HARDEST = 3e-4, 1e-7  # of the floor; the first costs a few km of altitude at most
_FLOOR_ROUNDING = 1e-6  # so that an orbit can start on the floor
_MARGIN = 1e-5  # on the model's bounds, for the last steps of the closing
_SPARE_FORCE = 1.002  # so that the least force, as told, is clear of the search's tolerance


class _Flown(NamedTuple):
    law: Force
    arc: Trajectory
    flight: Flight


def _least_radius(arc: Trajectory, times: Floats, states: Floats) -> float:
    """At the samples, and at the periapses between them."""
    rises = np.einsum("ij,ij->i", states[:, :3], states[:, 3:])
    least, before = (
        np.linalg.norm(states[:, :3], axis=1).min(),
        np.flatnonzero((rises[:-1] < 0) & (rises[1:] > 0)),
    )
    low, high = times[before], times[before + 1]
    for _ in range(10 if len(before) else 0):  # the radius is flat there, so this leaves 1e-8 of it
        middles = (low + high) / 2
        r, v = (x.value for x in arc.rv(middles << u.s))
        is_past = np.einsum("ij,ij->i", r, v) > 0
        low, high = np.where(is_past, low, middles), np.where(is_past, middles, high)
        least = min(least, np.linalg.norm(r, axis=1).min())
    return float(least)


class Planner:
    def __init__(
        self,
        orbit: Orbit,
        engine: Engine,
        forces: AnyForce | Sequence[AnyForce] | None,
        lowest: u.Quantity | None,
    ) -> None:
        state = state_of(orbit)
        self._orbit, self._initial, self.scene = orbit, initial_of(state), Scene(state, orbit.epoch)
        self.k, self.start = float(self._initial.k), np.append(self._initial.r, self._initial.v)
        check_curved("orbit", self.k, self.start)
        self._rating = rating_of(engine)
        self._forces = (
            [] if forces is None else list(forces) if isinstance(forces, list | tuple) else [forces]
        )
        self._check_forces()
        self._surface = scalar_in_units("the attractor's R", orbit.attractor.R, u.km)
        self._floor = self._surface + (
            0.0 if lowest is None else scalar_in_units("lowest", lowest, u.km)
        )
        self.check_above_floor("orbit", math.hypot(*self.start[:3]))

    def _check_forces(self) -> None:
        for force in self._forces:
            if isinstance(force, type) or not (isinstance(force, Force) or callable(force)):
                raise TypeError(
                    f"forces must hold built-in forces or functions a(t, u, k), got {force!r}"
                )
        idle = profile(self._rating, np.array([0.0, 1.0]), np.zeros((1, 3)))
        self._settings = settings = settings_of(OsculatingPropagator([idle, *self._forces]))
        if settings.craft.mass is None:
            raise ValueError(
                "engine has no mass; give it that of the spacecraft at the orbit's epoch"
            )
        for force, plan in zip(self._forces, Plan(settings, self.scene).forces[1:], strict=True):
            if not isinstance(plan, TermPlan):
                raise ValueError(
                    f"forces must hold no thrust law or impulse, since the search plans all thrust; got {force!r}"
                )
        self._mass, self._dry_mass = settings.craft.mass, settings.craft.dry_mass
        warn_if_refilled(settings, [self._initial.mark])

    def check_above_floor(self, name: str, radius: float) -> None:
        if radius < self._floor * (1 - _FLOOR_ROUNDING / 10):
            raise ValueError(
                f"{name} is at an altitude of {radius - self._surface:.6g} km, below lowest = "
                f"{self._floor - self._surface:.6g} km"
            )

    def check_not_pulling(self, name: str) -> None:
        if name.lower() in self.scene.placed:
            raise ValueError(
                f"forces hold the pull of the target, {name}, which has no bound at its centre; "
                "leave that out, or aim at an Orbit beside it"
            )

    def plan(self, target: Target, tof: float | None, search: Search, progress: bool) -> Transfer:
        self._target = target
        self._frame = Frame.between(
            self.k, self.start, self.start if target.state is None else target.state
        )
        self._tof = tof
        if tof is None and (miss := target.miss(self.k, self.start)) <= target.aim:
            return self._transfer(self._fly(self._settings.forces[0], 0.0), miss, 0.0)
        alone = replace(self._settings, forces=self._settings.forces[:1])
        conditions = LawConditions(Plan(alone, self.scene), self.k)
        with Counter("Searching", progress) as counter, conditions.turn:
            task = self._task(conditions, counter)
            try:
                fit = optimum(task, self._goal(), search)
            except TooLong as error:
                raise self._too_long(error.turns) from None
            except Shortfall as error:
                raise self._unreachable(error.force, error.mass) from None
            floor = self._floor * (1 - _FLOOR_ROUNDING) / self._frame.length
            flown = closed(task, fit, floor, self._dry_mass / self._mass, self._pilot, target.aim)
        if flown is None or flown.miss > target.limit:
            raise self._unclosed(flown)
        return self._transfer(
            flown.result, flown.miss, flown.end[LONGITUDE] - task.start[LONGITUDE]
        )

    def _physics(self) -> Table:
        frame, physics = self._frame, Physics.zeros()
        physics["force"] = self._rating.force / self._mass * frame.time / frame.speed
        physics["exhaust_speed"] = self._rating.exhaust_speed / frame.speed
        for bulge in bulges_in(self._forces, self.scene):
            physics["bulge"] += bulge.size / frame.length**2
            physics["pole"] = frame.axes @ bulge.pole()
        physics["axes"], physics["mass"] = frame.axes, self._mass
        physics["length"], physics["time"] = frame.length, frame.time
        return physics

    def _task(self, conditions: LawConditions, counter: Counter) -> Task:
        frame, floor = self._frame, self._floor / self._frame.length
        # The bound must leave room for the two orbits, where they come near it themselves.
        ends = np.array(
            [self.start, self.start if self._target.state is None else self._target.state]
        )
        lows = np.append(
            periapsis_of(frame.elements(ends)), np.linalg.norm(ends[:, :3], axis=1) / frame.length
        )
        low = float(lows[lows >= floor * (1 - _FLOOR_ROUNDING / 10)].min())
        softness = min(max((1 - floor / low) / 20, _HARDEST), _SOFTEST)
        floor = min(floor * (1 + _MARGIN), low * (1 - 6 * softness))
        least_mass = max(self._dry_mass / self._mass * (1 + _MARGIN), LEAST_MASS)
        return Task(
            self._physics(),
            frame.elements(self.start),
            conditions,
            floor,
            softness,
            least_mass,
            counter.count,
        )

    def _goal(self) -> Goal:
        frame, target, least = (
            self._frame,
            self._target,
            Least.TIME if self._tof is None else Least.PROPELLANT,
        )
        if isinstance(target, Energy):
            c3 = target.c3 / frame.speed**2
            return Goal(least, np.full(MASS, math.nan), c3, 1 / max(1.0, math.sqrt(abs(c3))))
        goal = Goal(least, frame.elements(target.state)[:MASS])
        goal = goal.with_target(ELAPSED, math.nan if self._tof is None else self._tof / frame.time)
        return goal if isinstance(target, Place) else goal.with_target(LONGITUDE, math.nan)

    def _fly(self, law: Force, tof: float) -> _Flown:
        """As `OsculatingPropagator.solve` does, but past the dry mass and with its warnings kept."""
        settings = settings_of(OsculatingPropagator([law, *self._forces]))
        lavish = replace(settings, craft=settings.craft._replace(dry_mass=0.0))
        leg, flight = first_leg(lavish, self.scene, self._initial, tof, False, False, False)
        return _Flown(
            law, Trajectory(self._orbit, Journey(replace(leg, dry_mass=self._dry_mass))), flight
        )

    def _pilot(self, shot: Shot, elapsed: float) -> Flown[_Flown]:
        frame = self._frame
        tof = self._tof or frame.time * elapsed
        _, arc, flight = flown = self._fly(law_of(self._rating, frame, shot, tof), tof)
        if flight.failure:
            cause = PropagationError(f"propagation failed {flight.failure}", arc)
            raise Unreachable(
                f"the plan cannot be flown under these forces: {flight.failure}"
            ) from cause
        times = shot.path[:, ELAPSED] * (tof / shot.end[ELAPSED])
        times = np.append(times[:-1:3], tof)
        states = np.hstack([x.value for x in arc.rv(times << u.s)])
        path = frame.elements(states)
        end, steps = path[-1], (np.diff(path[:, LONGITUDE]) + 0.1) % TURN - 0.1
        end[LONGITUDE] += TURN * round(
            (shot.path[0, LONGITUDE] + steps.sum() - end[LONGITUDE]) / TURN
        )
        end[ELAPSED], end[MASS] = tof / frame.time, flight.mass / self._mass
        lowest = float(periapsis_of(path).min())
        if lowest < 1.2 * self._floor / frame.length:
            lowest = _least_radius(arc, times, states) / frame.length
        return Flown(end, lowest, self._target.miss(self.k, flight.state), flown)

    def _transfer(self, flown: _Flown, miss: float, turned: float) -> Transfer:
        law, arc, flight = flown
        conclude([flight], arc)
        spent, turns = (self._mass - flight.mass) * u.kg, int((turned - JUST_SHORT) / TURN)
        return Transfer(
            law, arc.tof, arc, spent, turns, miss, self._rating.force, self._target.state
        )

    def _too_long(self, turns: float) -> ValueError:
        cause = "engine is so weak" if self._tof is None else "tof is so long"
        about = f"about {turns:.0f}" if turns > MOST_TURNS + 2 else "too many"
        return ValueError(
            f"{cause} that the transfer takes {about} revolutions, and the limit is {MOST_TURNS}; "
            "plan it in parts"
        )

    def _unreachable(self, factor: float | None, mass: float | None) -> Unreachable:
        force = (self._rating.force * KILONEWTON).to(u.N)
        least = _SPARE_FORCE * factor * force if factor else None
        within = "" if self._tof is None else f" in {self._tof / 86400:.6g} d"
        if mass is not None:
            return Unreachable(
                f"propellant falls short: the {'best' if within else 'fastest'} transfer{within} takes "
                f"{self._mass * (1 - mass):.6g} kg, and dry_mass leaves "
                f"{self._mass - self._dry_mass:.6g} kg; "
                + (
                    f"a force of {least:.4g} would waste little enough"
                    if least
                    else "no remedy but more of it was found"
                ),
                least,
            )
        if least is not None:
            return Unreachable(
                f"force falls short: the engine has {force:.4g}, and the transfer{within} needs at "
                f"least {least:.4g}; more time may also do",
                least,
            )
        if within:
            return Unreachable(
                f"time falls short: with any force, no transfer{within} was found that the "
                "propellant suffices for and that keeps to lowest and to the engine's when"
            )
        return Unreachable(
            "propellant falls short, or the engine's when or lowest leaves no way: no transfer was found at any time of flight"
        )

    def _unclosed(self, flown: Flown[_Flown] | None) -> Unreachable:
        how = "breaks lowest or dry_mass" if flown is None else f"still misses by {flown.miss:.1g}"
        return Unreachable(
            f"the transfer could not be closed under these forces: its best flight {how}; they may "
            "be too strong for the engine, whose force then falls short"
        )
