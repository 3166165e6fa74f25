"""Flying many arcs on threads, keeping only the states that were asked for."""

import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count as counter
from typing import NamedTuple

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from .._edge import (
    Initial,
    Orbit,
    Progress,
    Scene,
    current_ephemeris,
    finite_in_units,
    initial_of,
    state_of,
    using_ephemeris,
    warn_user,
)
from ..core._checks import Bools, Floats, Shape, check_argument, check_vectors, common_shape
from ..core._threads import share
from ._descriptions import AnyForce, indices_of, key_of
from ._flight import Flight
from ._plan import Plan, Settings
from ._restarts import warn_if_refilled, warn_stopped_at_once
from ._stops import Stops, ends_of


class Members(NamedTuple):
    r: Floats
    v: Floats
    factors: list[tuple[int, Floats]]  # by the index of a force


class _Abandoned(BaseException):
    """Another thread was interrupted."""


class Flown:
    def __init__(self, members: int, times: int, has_mass: bool = False) -> None:
        self.states = np.full((members, times, 6 + has_mass), np.nan)
        self.reached, self.ends = np.ones((members, times), bool), np.zeros(members)
        self.failures: dict[int, str] = {}
        self.has_stop_at_once = False
        self.cautioned: dict[str, set[int]] = {}

    def warn(self) -> None:
        if self.has_stop_at_once:
            warn_stopped_at_once()
        for caution, indices in self.cautioned.items():
            warn_user(f"for {len(indices)} of the starts, first at index {min(indices)}, {caution}")


def early_ends(
    name: str, reached: Bools, ends: Floats, failures: Mapping[int, str], first: int = 0
) -> str | None:
    """For results that have no other way to tell why they hold NaN."""
    if not (early := np.flatnonzero(~reached.all(axis=1)).tolist()):
        return None
    causes = [
        f"index {first + i}: " + failures.get(i, f"a terminal event at t = {ends[i]:.9g} s")
        for i in early[:3]
    ]
    return f"{len(early)} of the {name} ended early, and are NaN from then on; {'; '.join(causes)}"


def member_count(**shapes: Shape) -> int:
    for name, shape in shapes.items():
        if len(shape) > 1:
            raise ValueError(
                f"{name} must have one row a member, but has {len(shape)} axes of them"
            )
    return (common_shape(**shapes) or (1,))[0]


def checked_members(
    settings: Settings, r: Floats, v: Floats, scales: Mapping[AnyForce, ArrayLike] | None
) -> Members:
    for name, vectors in ("r0", r), ("v0", v):
        check_vectors(name, vectors, "members")
        check_argument(name, vectors)
    if not isinstance(scales or {}, Mapping):
        raise TypeError(
            f"scales must be a dict from forces to factors, got {type(scales).__name__}"
        )
    keys, shapes, factors = [key_of(force) for force in settings.forces], {}, []
    for force, given in (scales or {}).items():
        name = f"scales[{force!r}]"
        shapes[name] = (values := finite_in_units(name, given, u.one)).shape
        factors += [(index, values) for index in indices_of("the key of scales", force, keys)]
    count = member_count(r0=r.shape[:-1], v0=v.shape[:-1], **shapes)
    r, v = (np.broadcast_to(vectors, (count, 3)) for vectors in (r, v))
    return Members(r, v, [(index, np.broadcast_to(values, count)) for index, values in factors])


def _fly_member(
    legs: Sequence[tuple[Flight, Stops]],
    start: Initial,
    flown: Flown,
    index: int,
    abandoned: threading.Event,
) -> None:
    def pause() -> None:
        if abandoned.is_set():
            raise _Abandoned

    has_ended_early = False
    for flight, stops in legs:
        try:
            missed = stops.fill(flight, start, flown.states[index], pause)
        except Exception as error:  # the user's function may raise for this member alone
            flight.failure = f"at t = {flight.t:.9g} s, {type(error).__name__}: {error}"
            missed = stops.beyond(flight.t)
        if len(missed):
            flown.reached[index, missed], flown.states[index, missed] = False, np.nan
        if flight.has_stopped_at_once:
            flown.has_stop_at_once = True
        for caution in flight.cautions:
            flown.cautioned.setdefault(caution, set()).add(index)
        if flight.failure:
            flown.failures[index] = f"propagation failed {flight.failure}"
        if len(missed) or not has_ended_early:
            flown.ends[index], has_ended_early = flight.t, bool(len(missed))


def _legs(plan: Plan, times: Floats) -> list[tuple[Flight, Stops]]:
    return [(Flight(plan, end), Stops(times, end)) for end in ends_of(times)]


def fly_members(
    plan: Plan, nominal: Initial, members: Members, times: Floats, threads: int, progress: bool
) -> Flown:
    warn_if_refilled(plan.settings, [nominal.mark])
    count = len(members.r)
    flown = Flown(count, len(times), plan.settings.craft.mass is not None)
    flown.states[:, times == 0, :6] = np.hstack([members.r, members.v])[:, None]
    flown.states[:, times == 0, 6:] = plan.mass
    done, bar = counter(1), Progress("Propagating", progress)

    def work(indices: Iterator[int], abandoned: threading.Event) -> None:
        legs = _legs(plan, times)
        resets = [flight.resetter() for flight, _ in legs]
        with suppress(_Abandoned):
            for index in indices:
                for (flight, _), reset in zip(legs, resets, strict=True):
                    reset()
                    for force, factors in members.factors:
                        flight.scale(force, factors[index])
                start = Initial(
                    nominal.k, members.r[index], members.v[index], math.nan, nominal.mark
                )
                _fly_member(legs, start, flown, index, abandoned)
                bar.update(next(done) / count)

    with bar:
        share(work, count, threads)
        bar.update(1.0)
    flown.warn()
    return flown


def fly_orbits(settings: Settings, orbits: Sequence[Orbit], tofs: Floats, threads: int) -> Flown:
    flown, ephemeris = Flown(*tofs.shape), current_ephemeris()
    starts = [initial_of(state_of(orbit)) for orbit in orbits]
    warn_if_refilled(settings, (start.mark for start in starts))

    def work(indices: Iterator[int], abandoned: threading.Event) -> None:
        with suppress(_Abandoned), using_ephemeris(ephemeris):
            for index in indices:
                state = state_of(orbits[index])
                try:
                    legs = _legs(Plan(settings, Scene(state, orbits[index].epoch)), tofs[index])
                except ValueError as error:
                    raise type(error)(f"orbits at index {index}: {error}") from None
                start = starts[index]
                flown.states[index, tofs[index] == 0] = np.concatenate([start.r, start.v])
                _fly_member(legs, start, flown, index, abandoned)

    share(work, len(orbits), threads)
    flown.warn()
    return flown
