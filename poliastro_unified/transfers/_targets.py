"""Where a transfer ends, and how far a state is from there."""

import math
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
from astropy import units as u

from .._edge import (
    Body,
    BodyPath,
    Ephem,
    EphemFit,
    Orbit,
    Scene,
    from_icrs,
    host_of,
    initial_of,
    motion_along,
    name_of_body,
    scalar_seconds,
    state_of,
)
from ..core._checks import Floats

_STRAIGHT = 1e-6  # p / r, below which the elements have lost half their digits


def check_curved(name: str, k: float, state: Floats) -> None:
    momentum = np.cross(state[:3], state[3:])
    if not momentum @ momentum > _STRAIGHT * k * math.hypot(*state[:3]):
        raise ValueError(
            f"{name} is a straight-line orbit, or all but: with no angular momentum it has no "
            "plane to steer in"
        )


def apoapsis_of(k: float, state: Floats) -> float:
    momentum = np.cross(state[:3], state[3:])
    per_a, p = (
        2 / math.hypot(*state[:3]) - math.hypot(*state[3:]) ** 2 / k,
        math.hypot(*momentum) ** 2 / k,
    )
    return (1 + math.sqrt(max(1 - per_a * p, 0.0))) / per_a if per_a > 0 else math.inf


def state_on(target: Orbit, orbit: Orbit, tof: float | None = None) -> Floats:
    """In the orbit's axes; ``tof`` after its epoch, or else as the target stands."""
    start = initial_of(state_of(target, "target"))
    names = [str(each.attractor.name) for each in (target, orbit)]
    if names[0] != names[1] or not u.isclose(target.attractor.k, orbit.attractor.k, 1e-12):
        raise ValueError(
            f"target is about {names[0]} (k = {target.attractor.k:.9g}), but orbit is about "
            f"{names[1]} (k = {orbit.attractor.k:.9g}); a transfer has one attractor"
        )
    vectors = np.array([start.r, start.v])
    if tof is not None:
        vectors = np.array(
            start.after(tof - scalar_seconds("target's epoch", target.epoch, orbit.epoch))
        )
    if target.plane.name != orbit.plane.name:
        into, out_of = (
            from_icrs(orbit.attractor, x.plane, "a target in other axes") for x in (orbit, target)
        )
        vectors = vectors @ out_of @ into.T
    return vectors.reshape(6)


def state_at_arrival(
    target: Orbit | Body | Ephem, orbit: Orbit, scene: Scene, tof: float
) -> Floats:
    if host_of(target, "Orbit"):
        return state_on(cast(Orbit, target), orbit, tof)
    if not (host_of(target, "Body") or host_of(target, "Ephem")):
        raise TypeError(f"target must be an Orbit, a Body or an Ephem, got {type(target).__name__}")
    path: BodyPath
    try:
        if host_of(target, "Ephem"):
            path = EphemFit("target", cast(Ephem, target), None).path(scene, "target")
        elif (name := name_of_body(cast(Body, target))) == name_of_body(orbit.attractor):
            raise ValueError("it is the attractor itself")
        else:
            path = scene.path_of(name, "target")
        return motion_along(path, np.array([tof]), -1.0)[0, :2].reshape(6)
    except ValueError as error:
        raise ValueError(f"target cannot be placed at the arrival: {error}") from None


def _apart(ours: Floats, theirs: Floats) -> float:
    return math.dist(ours, theirs) / math.hypot(*theirs)


@dataclass(frozen=True)
class Place:
    state: Floats
    aim, limit = 2e-11, 1e-7  # of the miss; the second where noise stands in the way

    def miss(self, k: float, end: Floats) -> float:
        return max(_apart(end[:3], self.state[:3]), _apart(end[3:], self.state[3:]))


@dataclass(frozen=True)
class AnyPlace:
    state: Floats
    aim, limit = 1e-8, 1e-6

    def miss(self, k: float, end: Floats) -> float:
        r, v = np.stack([end, self.state]).reshape(2, 2, 3).swapaxes(0, 1)
        momenta = np.cross(r, v)
        apses = np.cross(v, momenta) / k - r / np.linalg.norm(r, axis=1, keepdims=True)
        return max(_apart(*momenta), math.dist(*apses))


@dataclass(frozen=True)
class Energy:
    c3: float
    state = None
    aim, limit = 1e-8, 1e-6

    def miss(self, k: float, end: Floats) -> float:
        return float(abs((end[3:] @ end[3:] - self.c3) * math.hypot(*end[:3]) / k - 2))


Target: TypeAlias = Place | AnyPlace | Energy
