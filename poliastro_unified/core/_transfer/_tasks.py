"""What is to be flown, and one way of flying it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._checks import Bools, Floats
from .._simd import Table
from ._dynamics import ELAPSED, FACTORS, FORCE, LONGITUDE, MASS, STATE, STRETCH
from ._frames import TURN, radius_of
from ._gates import Samples
from ._shooting import shoot

_NO_SLOPES = np.zeros((0, STATE))

# What one step of Runge and Kutta follows to about 1e-5, and a constant control to about 0.1%
_STEP, _CHANGE = TURN / 24, 0.08


class Course(NamedTuple):
    """All that the search varies."""

    mesh: Table  # of `Interval`
    controls: Floats
    factors: Floats = np.ones(FACTORS)
    is_free: Bools = np.zeros(FACTORS, bool)  # which factors

    def with_factor(self, which: int, value: float, is_free: bool = False) -> "Course":
        factors, free = self.factors.copy(), self.is_free.copy()
        factors[which], free[which] = value, is_free
        return self._replace(factors=factors, is_free=free)


@dataclass(frozen=True)
class Shot:
    """A course as the model flies it."""

    course: Course
    path: Floats  # the state at each edge
    shares: Floats

    @property
    def end(self) -> Floats:
        return np.asarray(self.path[-1])

    @property
    def turns(self) -> float:
        """The revolutions that it stands for."""
        return float(self.course.factors[STRETCH] * np.ptp(self.path[:, LONGITUDE]) / TURN)

    @cached_property
    def coarseness(self) -> Floats:
        """How many intervals each one ought to be."""
        steps, logs = np.diff(self.path, axis=0), np.log(np.abs(radius_of(self.path)))
        falls = (
            steps[:, ELAPSED]
            / self.course.factors[STRETCH]
            * np.exp(-0.75 * (logs[1:] + logs[:-1]))
        )
        motion = np.sqrt((steps[:, LONGITUDE] ** 2 + np.diff(logs) ** 2 + falls**2) / 2)
        sizes = np.maximum(np.abs(self.path[1:, :LONGITUDE]), [0, 1, 1, 1, 1])
        change = np.abs(steps[:, :LONGITUDE] / sizes).max(axis=1)
        change = np.maximum(change, -steps[:, MASS] / self.path[1:, MASS])
        return np.asarray(np.maximum(motion / _STEP, change / _CHANGE))


class Surroundings(Protocol):
    """The conditions of the one model are the engine's, and its terms are the third bodies."""

    models: Table

    def cover(self, seconds: float) -> None:
        """Have the positions of bodies up to that time."""

    def check(self) -> None:
        """Raise what a user's function has raised."""


@dataclass
class Task:
    """A spacecraft at its start, in the units of a `Frame`."""

    physics: Table
    start: Floats
    surroundings: Surroundings
    floor: float  # the least radius, or 0
    softness: float  # of the floor, as in `Floor`
    least_mass: float
    report: Callable[[str], None]  # takes what the search is at
    _samples: Table = field(default_factory=Samples.zeros)

    @property
    def force(self) -> float:
        return float(self.physics["force"][0])

    @property
    def exhaust_speed(self) -> float:
        return float(self.physics["exhaust_speed"][0])

    @property
    def body_count(self) -> int:
        return int(self.surroundings.models["terms"]["count"][0])

    @property
    def is_gated(self) -> bool:
        return bool(self.surroundings.models["conditions"]["count"][0])

    def with_physics(self, **changes: float) -> "Task":
        physics = self.physics.copy()
        for name, value in changes.items():
            physics[name] = value
        return replace(self, physics=physics)

    def cover(self, elapsed: float) -> None:
        self.surroundings.cover(elapsed * float(self.physics["time"][0]))

    def shoot(self, course: Course, share_slopes: Floats = _NO_SLOPES) -> Shot | None:
        """None if the model breaks down on the way."""
        path, shares = np.empty((len(course.mesh) + 1, STATE)), np.empty(len(course.mesh))
        path[0], given = self.start, (self.physics, self.surroundings.models, self._samples)
        is_whole = shoot(*given, *course[:3], path, shares, share_slopes)
        self.surroundings.check()
        return Shot(course, path, shares) if is_whole and radius_of(path[-1]) > 0 else None

    def full_burns(self, shot: Shot) -> Floats:
        """Each interval's Δv at full thrust."""
        durations = np.diff(shot.path[:, ELAPSED]) * shot.shares
        return np.asarray(self.force * shot.course.factors[FORCE] * durations / shot.path[1:, MASS])
