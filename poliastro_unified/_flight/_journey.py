"""Any number of legs as one arc: times from the first epoch, and states about any body."""

import math
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._edge import Body, Scene, change_of_centre, from_icrs, name_of_body
from ..core._checks import Floats, Indices, check_in_range
from ..core._kepler import EPS
from ._arc import merged_spans
from ._derivatives import CLOCK
from ._descriptions import AnyForce, key_of
from ._legs import Leg


def turned(matrices: Floats, turn: Floats) -> Floats:
    """With the first six rows of each, along the first axis, in other axes."""
    if turn.trace() == 3:
        return matrices
    parts = [np.tensordot(turn, matrices[first : first + 3], 1) for first in (0, 3)]
    return np.concatenate([*parts, matrices[6:]])


def turn_between(scene: Scene, body: Body) -> Floats:
    """The hosts' ecliptic is not quite the same about the Earth as about other bodies."""
    if name_of_body(body) == name_of_body(scene.attractor):
        return np.eye(3)
    into, out_of = (from_icrs(x, scene.plane, "about") for x in (body, scene.attractor))
    return np.asarray(into @ out_of.T)


def _linked(legs: list[Leg]) -> "Journey":
    last = None
    for leg in legs:
        last = replace(leg, previous=last)
    assert last is not None
    return Journey(last)


class Journey:
    """At an impulse or a joint, a result is that just before it."""

    def __init__(self, last: Leg) -> None:
        self.last, self.end = last, last.begin + last.arc.end
        self.sign = math.copysign(1.0, self.end)

    @cached_property
    def legs(self) -> list[Leg]:
        legs = [self.last]
        while previous := legs[-1].previous:
            legs.append(previous)
        return legs[::-1]

    def __reduce__(self) -> tuple[object, ...]:
        """As a flat list, and without the user's events, which may hold anything."""
        tokens = {id(key): uuid.uuid4() for leg in self.legs for key in leg.events}

        def token(key: object) -> uuid.UUID:
            return key if isinstance(key, uuid.UUID) else tokens[id(key)]

        legs = [replace(x, previous=None, events=tuple(map(token, x.events))) for x in self.legs]
        return _linked, (legs,)

    def parts(self, times: Floats) -> Iterator[tuple[Leg, Indices | slice, Floats]]:
        """For flat times: each leg that holds any, their rows, and its own times."""
        if not self.last.previous:
            yield self.last, slice(None), times
        elif ((np.abs(times) > abs(self.last.begin)) | (times == self.end)).all():
            yield self.last, slice(None), _own_times(self.last, times)
        else:
            which = self._joints.searchsorted(np.abs(times))
            which[times == self.end] = len(self._joints)
            order = np.argsort(which, kind="stable")
            found, firsts = np.unique(which[order], return_index=True)
            for index, rows in zip(found, np.split(order, firsts[1:]), strict=True):
                yield self.legs[index], rows, _own_times(self.legs[index], times[rows])

    @cached_property
    def _joints(self) -> Floats:
        return np.abs([leg.begin for leg in self.legs[1:]])

    def _gathered(
        self, times: Floats, shape: tuple[int, ...], read: Callable[[Leg, Floats], Floats]
    ) -> Floats:
        values = np.empty((times.size, *shape))
        for leg, rows, own in self.parts(times.reshape(-1)):
            values[rows] = read(leg, own)
        return values.reshape((*times.shape, *shape))

    def states(self, times: Floats, about: Body) -> list[Floats]:
        leg = self.last
        if not leg.previous and name_of_body(about) == name_of_body(leg.scene.attractor):
            return leg.arc.states(times)

        def read(leg: Leg, own: Floats) -> Floats:
            states = np.stack(leg.arc.states(own), axis=1)
            if name_of_body(about) == name_of_body(leg.scene.attractor):
                return states
            scene = leg.scene.knowing(self.last.scene.given)
            turn, motion = change_of_centre(scene, about, own, self.sign)
            return states @ turn.T + motion[:, :2]

        states = self._gathered(times, (2, 3), read)
        return [states[..., 0, :].copy(), states[..., 1, :].copy()]

    def masses(self, times: Floats) -> Floats:
        """Legs before the first that gave one spent none."""
        if (first := self.last.first_mass) is None:
            raise ValueError(
                "the mass is unknown, because the acceleration holds no thrust.Engine, nor another "
                "force with mass="
            )

        def read(leg: Leg, own: Floats) -> Floats:
            return np.full(len(own), first) if leg.first_mass is None else leg.arc.masses(own)

        return self._gathered(times, (), read)

    def matrices(self, times: Floats, about: Body) -> Floats:
        """(..., 7, 7), at fixed times."""

        def read(leg: Leg, own: Floats) -> Floats:
            matrices = leg.from_start(leg.arc.matrices(own))[:, :CLOCK]
            return turned(matrices.swapaxes(0, 1), turn_between(leg.scene, about)).swapaxes(0, 1)

        with np.errstate(over="ignore", invalid="ignore"):
            matrices = self._gathered(times, (CLOCK, CLOCK), read)
        check_in_range("the transition matrix", matrices, (-2, -1))
        return matrices

    def followed_matrix(self, about: Body) -> Floats:
        """(8, 7), with an end that follows its event."""
        matrix = self._seen_from(about, self.last.from_start(self.last.arc.followed_end()))
        check_in_range("the transition matrix", matrix)
        return matrix

    def _seen_from(self, about: Body, end: Floats) -> Floats:
        """Of an end that follows its event, during which the last attractor moves on."""
        last = self.last
        turn, motion = change_of_centre(last.scene, about, np.array([last.arc.end]), self.sign)
        seen = turned(end, turn).copy()
        seen[:6] += np.multiply.outer(motion[0, 1:].reshape(6), end[CLOCK])
        return seen

    def jacobian(self, force: AnyForce, parameter: str | None, follow: bool, about: Body) -> Floats:
        """Summed over every leg that holds the force."""
        key, total = key_of(force), None
        for leg in self.legs:
            arc, own = leg.arc, leg.arc.jacobian(key, parameter)
            if total is not None and leg.joint is not None:
                total = np.tensordot(arc.matrices(np.array([arc.end]))[0] @ leg.joint, total, 1)
            if own is not None:
                own = np.concatenate([own, np.zeros((1, *own.shape[1:]))])
                total = own if total is None else total + own
            if total is not None and (follow or leg is not self.last):
                total = np.tensordot(arc.following(), total, 1)
        if total is None:
            what = "is not one of the objects in the propagator's list"
            if parameter is not None:
                what = f"has no Formula with the parameter {parameter!r} in this arc"
            raise ValueError(f"force {force!r} {what}")
        if follow:
            total = self._seen_from(about, total)
        else:
            total = turned(total[:CLOCK], turn_between(self.last.scene, about))
        check_in_range("the jacobian", total)
        return total

    def event_times(self) -> list[Floats]:
        """An event that several legs share is one event."""
        found: dict[tuple[object, int], list[Floats]] = {}
        for leg in self.legs:
            seen: Counter[object] = Counter()
            for event, times in zip(leg.events, leg.arc.event_times, strict=True):
                key = event if isinstance(event, uuid.UUID) else id(event)
                seen[key] += 1
                found.setdefault((key, seen[key]), []).append(leg.begin + times)
        return [np.concatenate(parts) for parts in found.values()]

    def parabolic_crossings(self) -> Floats:
        return np.concatenate([leg.begin + leg.arc.parabolic_crossings() for leg in self.legs])

    def burns(self, law: AnyForce | None) -> Floats:
        """(N, 2) times between which a law pushes, or any law, in the order flown."""
        spans, key, is_known = [], key_of(law) if law else None, law is None
        for leg in self.legs:
            arc = leg.arc
            found = arc.laws if law is None else [i for i, x in enumerate(arc.keys) if x == key]
            if not set(found) <= set(arc.laws):
                raise TypeError(f"law must be a thrust law, got {law!r}")
            is_known |= bool(found)
            spans.append(abs(leg.begin) + arc.spans(found))
        if not is_known:
            raise ValueError(f"law {law!r} is not one of the objects in the propagator's list")
        return merged_spans(np.concatenate(spans)) * self.sign + 0.0

    def switch_times(self) -> Floats:
        """Where a law switches, an impulse acts or a leg begins, without sign and in order."""
        parts = [abs(leg.begin) + np.append(0, leg.arc.switch_times()) for leg in self.legs]
        times = np.unique(np.concatenate(parts))
        return times[(times > 0) & (times < abs(self.end))]


def _own_times(leg: Leg, times: Floats) -> Floats:
    """Rounding must not move a time off the leg's end, or past an impulse."""
    end, rounding = leg.arc.end, 2 * EPS * np.abs(times)
    own = np.clip(times - leg.begin, min(0, end), max(0, end))
    marks = np.array([*(kick.t for kick in leg.arc.kicks), end])
    nearest = marks[np.abs(marks[:-1]).searchsorted(np.abs(own) - rounding)]
    return np.where(np.abs(own - nearest) <= rounding, nearest, own)
