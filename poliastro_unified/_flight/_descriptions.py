"""What public forces and events hand down: plain descriptions of themselves, in km, s and kg."""

import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

import numpy as np

from .._edge import (
    AstropyPath,
    BodyPath,
    GivenPositions,
    Maneuver,
    Scene,
    host_event_fields,
    host_of,
    warn_user,
)
from ..core._checks import Bools, Floats
from ..core._forces import MASS, SCALAR, TIME, VELOCITY, ConditionModel, ForceModel, UserFunction
from ..core._models.functions import given
from ..core._models.orbit import above_radius, north
from ..core._models.sunlight import host_shadow
from ._functions import Answerer, Function, Smooth, name_of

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


class Waves(NamedTuple):
    """What tells the shortest wavelength of a series of spherical harmonics, at any distance."""

    spectrum: Floats  # as for `degree_at`
    radius: float
    spin: float  # of the body, in rad/s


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
    surface: ConditionPlan | None = None  # the ground, where that radius is only its lowest
    library: Callable[[], Answerer] | None = None  # makes what its model asks, for one flight
    cautions: tuple[Caution, ...] = ()  # looked at only on segments on which its model is alert
    # A weak and costly term gives its relative change over that of the position, and so is held
    # between passes. Only such a term may have the next three.
    steepness: float = 0.0
    waits: int = 0  # the first passes of a segment, which it sits out
    noise: float = 0.0  # its relative precision, where that is less than float64's
    waves: Waves | None = None
    more: tuple["TermPlan", ...] = ()  # further terms of the same force


class LawPlan(NamedTuple):
    """Thrust that is constant between consecutive ``times``, while all ``gates`` hold."""

    times: Floats  # N + 1, and perhaps infinite
    coefficients: Floats  # (N, COEFFICIENTS), of a force if there is an exhaust speed
    flows: Floats  # N
    exhaust_speed: float = 0.0
    gates: tuple[ConditionPlan, ...] = ()
    steering: TermPlan | None = None
    first_component: int = -1  # of a profile's three, among the coefficients
    is_relative: Bools | bool = True  # which times were given as durations, and not as instants
    # A paced law has one interval, and rows of factors on its three RTN coefficients and its flow.
    # Its first gate passes from each row to the next.
    steps: Floats | None = None


class KickPlan(NamedTuple):
    """Impulses at ``times``, or one at the crossings of a ``trigger``."""

    times: Floats
    dv: Floats  # (N, 3)
    axes: str
    exhaust_speed: float  # infinite if they spend no mass
    is_relative: bool = True
    trigger: ConditionPlan | None = None
    direction: float = 0.0
    repeat: float = 1
    is_maneuver: bool = False


AnyPlan: TypeAlias = TermPlan | LawPlan | KickPlan


class Craft(NamedTuple):
    """What forces say of the spacecraft's mass. On a later leg, they may give different ones."""

    masses: tuple[float, ...] = ()
    dry_mass: float = 0.0
    needs_mass: bool = False
    is_engine: bool = False
    gives_dry_mass: bool = False  # zero too replaces that of an earlier leg

    @property
    def mass(self) -> float | None:
        return self.masses[0] if self.masses else None


class Bulge(NamedTuple):
    size: float  # J2 R²
    pole: Callable[[], Floats]


class Force(ABC):
    """A built-in force or thrust law. It never changes, so arcs and threads can share it."""

    _has_closed_form = False
    _is_whole_field = False  # of the attractor's gravity
    _positions: Mapping[str, GivenPositions] = MappingProxyType({})  # by the name of their body

    def __init__(self, described: str, craft: Craft | None = None) -> None:
        self._described, self._craft = described, craft or Craft()
        self._key: object = uuid.uuid4()  # an identity that survives pickling

    @abstractmethod
    def _plan(self, scene: Scene) -> AnyPlan: ...

    def _bulge(self, scene: Scene) -> Bulge | None:
        """The attractor's oblateness, if this force holds it."""
        return None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._described})"


class Event(ABC):
    """A built-in event, which can also be a thrust law's condition."""

    _key: uuid.UUID

    @abstractmethod
    def _plan(self, scene: Scene) -> ConditionPlan: ...


AnyForce: TypeAlias = Force | Maneuver | UserFunction
AnyEvent: TypeAlias = Event | UserFunction


def arguments(*values: object, **options: object) -> str:
    """For a repr. Options that are None are left out."""
    named = [f"{name}={value}" for name, value in options.items() if value is not None]
    return ", ".join([*map(str, values), *named])


def plan_of_force(force: Force | Function, scene: Scene) -> AnyPlan:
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


def event_key(event: AnyEvent) -> object:
    return event._key if isinstance(event, Event) else event


def indices_of(name: str, force: AnyForce, keys: Sequence[object]) -> list[int]:
    found = [index for index, key in enumerate(keys) if key == key_of(force)]
    if not found:
        raise ValueError(f"{name} {force!r} is not one of the objects in the propagator's list")
    return found


def _check_one_mass(masses: Sequence[float]) -> None:
    if not all(math.isclose(mass, masses[0], rel_tol=1e-12) for mass in masses):
        raise ValueError(
            "the forces in acceleration act on one spacecraft, so each mass must be its mass at "
            f"the orbit's epoch; got {list(masses)} kg"
        )


def craft_of(forces: Iterable[object]) -> Craft:
    """The one spacecraft that all the forces act on. `check_craft` tells if it can be flown."""
    crafts = [force._craft for force in forces if isinstance(force, Force)]
    _check_one_mass([mass for craft in crafts if craft.is_engine for mass in craft.masses])
    masses = tuple(dict.fromkeys(mass for craft in crafts for mass in craft.masses))
    dry_mass = max((craft.dry_mass for craft in crafts), default=0.0)
    needs_mass = any(craft.needs_mass for craft in crafts)
    return Craft(masses, dry_mass, needs_mass, gives_dry_mass=any(x.gives_dry_mass for x in crafts))


def check_craft(craft: Craft, forces: Iterable[object]) -> None:
    _check_one_mass(craft.masses)
    if craft.mass is None and craft.needs_mass:
        force = next(x for x in forces if isinstance(x, Force) and x._craft.needs_mass)
        raise ValueError(f"mass is missing: give it to {force!r}, or to another force in the list")
    if craft.mass is not None and craft.dry_mass > craft.mass:
        raise ValueError(
            f"dry_mass must be between zero and mass, got {craft.dry_mass} and {craft.mass} kg"
        )


def bulges_in(forces: Iterable[object], scene: Scene) -> list[Bulge]:
    found = (force._bulge(scene) for force in forces if isinstance(force, Force))
    return [bulge for bulge in found if bulge]


def warn_of_double_bulge(forces: Sequence[object], scene: Scene) -> None:
    """Several `Zonal` may share out the degrees, but a whole field holds them all."""
    whole = [force for force in forces if isinstance(force, Force) and force._is_whole_field]
    if whole and len(bulges_in(forces, scene)) > 1:
        warn_user(
            f"{whole[0]!r} holds the attractor's J2, and so does another force in the list, so it "
            "acts twice; a Gravity takes the place of Zonal"
        )


def positions_in(forces: Iterable[object]) -> dict[str, GivenPositions]:
    held = (force._positions for force in forces if isinstance(force, Force))
    return {name: fit for positions in held for name, fit in positions.items()}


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
