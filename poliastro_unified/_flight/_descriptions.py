"""What public forces and events hand down: plain descriptions of themselves, in km, s and kg."""

import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._edge import AstropyPath, BodyPath, Scene, host_event_fields, host_of
from ..core._checks import Floats
from ..core._forces import MASS, SCALAR, TIME, VELOCITY, ConditionModel, ForceModel, UserFunction
from ..core._models.functions import given
from ..core._models.orbit import above_radius, north
from ..core._models.sunlight import host_shadow
from ._functions import Function, Smooth, name_of

_NO_NUMBERS = np.zeros(0)


# The rows of a place that a force depends on, as bits. Its derivatives by the others are skipped.
BY_POSITION, BY_PLACE = ((1 << rows) - (1 << TIME) for rows in (VELOCITY, MASS + 1))


class ConditionPlan(NamedTuple):
    model: ConditionModel | None  # None for a user's function
    name: str
    numbers: Floats = _NO_NUMBERS
    paths: tuple[BodyPath, ...] = ()  # its model reads them as consecutive tracks
    function: Function | None = None
    sign: float = 1.0
    centre: BodyPath | None = None  # of the body that it is about, if that is not the attractor
    mu: float = 0.0  # of that body
    is_layered: bool = False


class Caution(NamedTuple):
    """A warning for an arc on which a condition does not always hold."""

    condition: ConditionPlan
    message: str


class TermPlan(NamedTuple):
    """All that a force declares to the march."""

    model: ForceModel
    size: float = 1.0  # a factor on the whole
    numbers: Floats = _NO_NUMBERS  # its parameters, in the order that its model reads them
    paths: tuple[BodyPath, ...] = ()  # its model reads them as consecutive tracks
    function: Function | None = None
    gates: tuple[ConditionPlan, ...] = ()  # where its formula changes
    reads: int = BY_PLACE
    peaks_at_periapsis: bool = False  # so narrowly that it could hide between nodes
    ground: float = 0.0  # the radius at which an arc under this force has crashed
    cautions: tuple[Caution, ...] = ()  # looked at only on segments on which its model is alert


class LawPlan(NamedTuple):
    """Thrust that is constant between consecutive ``times``, while all ``gates`` hold."""

    times: Floats  # N + 1, and perhaps infinite
    coefficients: Floats  # (N, COEFFICIENTS), of a force if there is an exhaust speed
    flows: Floats  # N
    exhaust_speed: float = 0.0
    gates: tuple[ConditionPlan, ...] = ()
    steering: TermPlan | None = None
    first_component: int = -1  # of a profile's three, among the coefficients


class Craft(NamedTuple):
    """What a force says of the spacecraft's mass."""

    mass: float | None = None
    dry_mass: float = 0.0
    needs_mass: bool = False


class Force(ABC):
    """A built-in force or thrust law. It never changes, so arcs and threads can share it."""

    _has_closed_form = False

    def __init__(self, described: str, craft: Craft | None = None) -> None:
        self._described, self._craft = described, craft or Craft()
        self._key = uuid.uuid4()  # an identity that survives pickling

    @abstractmethod
    def _plan(self, scene: Scene) -> TermPlan | LawPlan: ...

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._described})"


class Event(ABC):
    """A built-in event, which can also be a thrust law's condition."""

    @abstractmethod
    def _plan(self, scene: Scene) -> ConditionPlan: ...


AnyForce: TypeAlias = Force | UserFunction
AnyEvent: TypeAlias = Event | UserFunction


def arguments(*values: object, **options: object) -> str:
    """For a repr. Options that are None are left out."""
    named = [f"{name}={value}" for name, value in options.items() if value is not None]
    return ", ".join([*map(str, values), *named])


def plan_of_force(force: Force | Function, scene: Scene) -> TermPlan | LawPlan:
    return force._plan(scene) if isinstance(force, Force) else TermPlan(given, function=force)


def plan_of_event(event: AnyEvent, scene: Scene, role: str = "the event") -> ConditionPlan:
    if isinstance(event, Event):
        return event._plan(scene)
    name = name_of(event)
    known = host_event_fields(event)
    if known is None:
        return ConditionPlan(None, name, function=Function(event, SCALAR, role))
    if known.shadow is None:
        return ConditionPlan(
            above_radius if known.numbers else north, name, np.array(known.numbers)
        )
    scene.note_icrs_body(name)
    return ConditionPlan(
        host_shadow, name, np.array(known.numbers), (AstropyPath(*known.shadow, np.eye(3)),)
    )


def has_closed_form(force: Force) -> bool:
    return force._has_closed_form


def key_of(force: AnyForce | Function) -> object:
    """What tells a force from the others in its list."""
    if isinstance(force, Function):
        return key_of(force.function)
    return force._key if isinstance(force, Force | Smooth) else force


def indices_of(name: str, force: AnyForce, keys: Sequence[object]) -> list[int]:
    found = [index for index, key in enumerate(keys) if key == key_of(force)]
    if not found:
        raise ValueError(f"{name} {force!r} is not one of the objects in the propagator's list")
    return found


def craft_of(forces: Iterable[object]) -> Craft:
    """The one spacecraft that all the forces act on."""
    crafts = [(force, force._craft) for force in forces if isinstance(force, Force)]
    masses = [craft.mass for _, craft in crafts if craft.mass is not None]
    if not all(math.isclose(mass, masses[0], rel_tol=1e-12) for mass in masses):
        raise ValueError(
            "the forces in acceleration act on one spacecraft, so each mass must be its mass at "
            f"the orbit's epoch; got {masses} kg"
        )
    for force, craft in crafts:
        if craft.needs_mass and not masses:
            raise ValueError(f"mass is missing: give it to {force!r}, or add a thrust.Engine")
    dry_mass = max((craft.dry_mass for _, craft in crafts), default=0.0)
    return Craft(masses[0] if masses else None, dry_mass)


def checked_events(name: str, events: AnyEvent | Iterable[AnyEvent] | None) -> tuple[AnyEvent, ...]:
    if events is None:
        return ()
    listed = tuple(events) if isinstance(events, Iterable) else (events,)
    for index, event in enumerate(listed):
        if isinstance(event, type) or not (callable(event) or isinstance(event, Event)):
            raise TypeError(
                f"{name} at index {index} must be callable as event(t, u, k), or built from a "
                f"class in events, got {event!r}"
            )
        if host_of(event, "LosEvent"):
            raise ValueError(
                f"{name} at index {index} is a LosEvent, which takes the next position from its "
                "list at every call and so has no root to find; write an event that works out the "
                "other position from t"
            )
    return listed
