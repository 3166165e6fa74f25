"""A propagator's forces and events, described for one attractor, plane and epoch."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from astropy import units as u

from .._edge import GivenPositions, Scene, scalar_in_units
from ..core._forces import COEFFICIENTS
from ..core._models.orbit import above_radius
from ._descriptions import (
    AnyEvent,
    AnyPlan,
    ConditionPlan,
    Craft,
    Force,
    KickPlan,
    LawPlan,
    TermPlan,
    check_craft,
    plan_of_event,
    plan_of_force,
    positions_in,
    warn_of_double_bulge,
)
from ._event_options import carried, options_of, unwrapped
from ._functions import Function

# The acceleration has no bound as the mass vanishes, so an arc stops with this share left.
_LEAST_MASS = 1e-6
UNDER_GROUND = 1 - 1e-9  # so that the user's own event at the surface comes first


@dataclass(frozen=True)
class Settings:
    forces: tuple[Force | Function, ...]
    events: tuple[AnyEvent, ...]
    craft: Craft
    rtol: float
    approximations: int | None
    max_segments: int
    max_step: float

    def __post_init__(self) -> None:
        for event in self.events:
            options_of(event)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"events": tuple(map(carried, self.events))}

    @cached_property
    def positions(self) -> dict[str, GivenPositions]:
        return positions_in(self.forces)


class WatchPlan(NamedTuple):
    condition: ConditionPlan
    direction: float
    terminal: int
    force: int = -1  # whose alert it waits for


def passes_inside(name: str) -> str:
    return (
        f"the arc passes inside {name}, and flies on as if that were a point; to end it at the "
        f"surface, add events.Altitude(0 * u.km, terminal=True, about={name})"
    )


def _watch(event: AnyEvent, scene: Scene) -> WatchPlan:
    return WatchPlan(plan_of_event(unwrapped(event), scene), *options_of(event))


def _without_force(plan: AnyPlan) -> AnyPlan:
    """In the zeroth approximation nothing pushes, but an engine still burns."""
    if isinstance(plan, KickPlan):
        return plan
    if isinstance(plan, TermPlan):
        return LawPlan(np.zeros(1), np.zeros((0, COEFFICIENTS)), np.zeros(0))
    return plan._replace(coefficients=0 * plan.coefficients, steering=None)


class Plan:
    """It does not change in flight.

    After the events' ``watches`` come the ``triggers`` of impulses, those of the ``cautions``, and
    perhaps one for the ground.
    """

    def __init__(self, settings: Settings, scene: Scene) -> None:
        self.settings, self.attractor = settings, scene.attractor
        check_craft(settings.craft, settings.forces)
        scene.note_given(settings.positions)
        self.forces = [plan_of_force(force, scene) for force in settings.forces]
        warn_of_double_bulge(settings.forces, scene)
        if sum(isinstance(x, LawPlan) and x.steps is not None for x in self.forces) > 1:
            raise ValueError(
                "acceleration holds the laws of two long transfers; fly them as two legs"
            )
        if settings.approximations == 0:
            self.forces = [_without_force(plan) for plan in self.forces]
        self.watches = [_watch(event, scene) for event in settings.events]
        self.may_stop = any(watch.terminal for watch in self.watches)
        self.kicks = {i: plan for i, plan in enumerate(self.forces) if isinstance(plan, KickPlan)}
        self.is_keplerian = (settings.approximations == 0 or not self.forces) and not self.kicks
        self.triggers: dict[int, int] = {}  # the force, by the index of a watch
        for index, kick in self.kicks.items():
            if kick.trigger:
                self.triggers[len(self.watches)] = index
                self.watches.append(WatchPlan(kick.trigger, kick.direction, 1))
        self.cautions: dict[int, str] = {}  # by the index of a watch
        for index, plan in enumerate(self.forces):
            for condition, message in plan.cautions if isinstance(plan, TermPlan) else ():
                self.cautions[len(self.watches)] = message
                self.watches.append(WatchPlan(condition, 0.0, 0, index))
        terms = [plan for plan in self.forces if isinstance(plan, TermPlan)]
        self.ground = UNDER_GROUND * max((term.ground for term in terms), default=0.0)
        if self.ground:
            ground = ConditionPlan(above_radius, "the ground", np.array([self.ground]))
            surface = max(terms, key=lambda term: term.ground).surface
            self.watches.append(WatchPlan(surface or ground, 0.0, 1))
        elif scene.is_arrival:
            self._watch_surface()
        craft = settings.craft
        self.mass = 1.0 if craft.mass is None else craft.mass
        self.least_mass = max(craft.dry_mass, _LEAST_MASS * self.mass)

    def _watch_surface(self) -> None:
        """A journey that is aimed at a body can easily hit it."""
        radius = UNDER_GROUND * scalar_in_units("about's R", self.attractor.R, u.km)
        self.cautions[len(self.watches)] = passes_inside(str(self.attractor.name))
        self.watches.append(WatchPlan(ConditionPlan(above_radius, "", np.array([radius])), 0.0, 0))

    @property
    def is_trivial(self) -> bool:
        """Whether Kepler's equation tells all there is to know."""
        return not (self.forces or self.watches)

    def unwatched(self) -> "Plan":
        plan = copy(self)
        plan.cautions, plan.may_stop, plan.ground = {}, True, 0.0
        plan.watches = [self.watches[watch] for watch in self.triggers]
        plan.triggers = dict(enumerate(self.triggers.values()))
        if not self.forces:  # then it holds no function of the user's, and so is pickled
            plan.settings = replace(self.settings, events=())
        return plan
