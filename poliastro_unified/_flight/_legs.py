"""One leg of a journey, and the joint at which the next begins.

Derivatives here have eight rows: r, v, the mass, and how much later the leg starts or ends.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, singledispatch

import numpy as np

from .._edge import Body, Initial, Scene, Setting, change_of_centre, is_sun, name_of_body
from ..core._checks import Floats
from ._arc import Arc, solved_arc
from ._derivatives import CLOCK, SIZE
from ._descriptions import Craft, event_key
from ._flight import Flight
from ._plan import Plan, Settings

_SAME_MASS = 1e-9  # relative; a mass that is handed on may have been through other units


@singledispatch
def settings_of(method: object) -> Settings:
    raise TypeError(f"method must be an OsculatingPropagator or unified, got {method!r}")


@dataclass(frozen=True, eq=False)
class Leg:
    """It points at the leg before it, so a longer journey shares and never copies a shorter one."""

    arc: Arc
    scene: Scene
    events: tuple[object, ...]  # their keys
    previous: "Leg | None" = None
    begin: float = 0.0  # seconds from the first epoch
    first_mass: float | None = None  # of the journey
    dry_mass: float = 0.0
    joint: Floats | None = None  # the derivative of its start by the end of the previous leg
    entry: Floats | None = None  # and by the start of the journey, if it has sensitivities
    may_shift: bool = False  # whether its start moves with the state

    @cached_property
    def end_state(self) -> Floats:
        return np.concatenate(self.arc.states(np.array(self.arc.end)))

    def from_start(self, matrices: Floats) -> Floats:
        """Derivatives by this leg's start, as derivatives by the journey's."""
        return matrices[..., :CLOCK] if self.entry is None else matrices @ self.entry


def _check_sensitivities(settings: Settings) -> None:
    if settings.approximations is not None and settings.forces:
        raise ValueError(
            "sensitivities are those of the converged arc, so leave out approximations"
        )


def first_leg(
    settings: Settings,
    scene: Scene,
    start: Initial,
    tof: float,
    is_fixed: bool,
    progress: bool,
    sensitivities: bool,
) -> tuple[Leg, Flight]:
    """``is_fixed`` tells that ``tof`` came from an instant."""
    if sensitivities:
        _check_sensitivities(settings)
    flight = Flight(Plan(settings, scene), tof, is_fixed)
    arc = solved_arc(flight, start, progress, sensitivities)
    return lone_leg(arc, scene, settings), flight


def lone_leg(arc: Arc, scene: Scene, settings: Settings) -> Leg:
    keys, craft = tuple(map(event_key, settings.events)), settings.craft
    return Leg(arc, scene, keys, first_mass=craft.mass, dry_mass=craft.dry_mass)


def _next_craft(last: Leg, craft: Craft, drop: float, sign: float) -> Craft:
    """With the mass that the journey has come to. A backward one takes the dropped stage on."""
    if last.first_mass is None:
        if drop:
            raise ValueError("drop needs the spacecraft's mass, and no force so far has given one")
        return craft
    present, dry_mass = last.arc.end_mass, (craft if craft.gives_dry_mass else last).dry_mass
    mass = present - sign * drop
    for given in craft.masses:
        known = last.first_mass, present, mass
        if not any(math.isclose(given, each, rel_tol=_SAME_MASS) for each in known):
            raise ValueError(
                f"method gives a mass of {given:.9g} kg, but the journey began with "
                f"{last.first_mass:.9g} kg and now has {present:.9g} kg; leave mass out, and shed "
                "any with drop="
            )
    if drop and (mass <= 0 or mass < dry_mass * (1 - _SAME_MASS)):
        raise ValueError(
            f"drop is {drop:.9g} kg, but the mass is {present:.9g} kg and dry_mass is "
            f"{dry_mass:.9g} kg; a force of the next leg may give a new dry_mass"
        )
    return craft._replace(masses=(mass,), dry_mass=min(dry_mass, mass))


def _joined(last: Leg, about: Body, sign: float) -> tuple[Floats, Floats]:
    """The end of a leg about another body, and the derivative of that by the end."""
    turn, motion = change_of_centre(last.scene, about, np.array([last.arc.end]), sign)
    joint = np.eye(SIZE)
    joint[:3, :3] = joint[3:6, 3:6] = turn
    joint[:6, CLOCK] = motion[0, 1:].reshape(6)
    return joint[:6, :6] @ last.end_state + motion[0, :2].reshape(6), joint


def next_leg(
    last: Leg,
    settings: Settings,
    tof: float,
    is_fixed: bool,
    about: Body,
    drop: float,
    first_centre: Body,
    progress: bool,
) -> tuple[Leg, Flight]:
    begin = last.begin + last.arc.end
    if begin * tof < 0:
        way = "forward" if begin > 0 else "backward"
        raise ValueError(
            f"tof is {tof:.9g} s, but the journey runs {way} in time, as each leg must"
        )
    sign, sensitivities = math.copysign(1.0, begin or tof), last.arc.has_sensitivities
    settings = replace(settings, craft=_next_craft(last, settings.craft, drop, sign))
    if sensitivities:
        _check_sensitivities(settings)
    setting = Setting.about(about, last.scene.plane, "about")
    is_changed = name_of_body(about) != name_of_body(last.scene.attractor)
    scene = last.scene.later(last.arc.end, about)
    scene.note_given(settings.positions)
    # The next leg's own positions may be what places the one attractor about the other.
    state, joint = _joined(replace(last, scene=last.scene.knowing(scene.given)), about, sign)
    scene.is_arrival = name_of_body(about) != name_of_body(first_centre) and not is_sun(about)
    if is_changed:
        scene.warn_if_placed_roughly()

    start = Initial(setting.k, state[:3], state[3:], math.nan, last.arc.mark)
    may_shift = sensitivities and last.arc.end_may_shift(last.may_shift)
    flight = Flight(Plan(settings, scene), tof, is_fixed, may_shift)
    arc = solved_arc(flight, start, progress, sensitivities)
    entry = joint @ last.from_start(last.arc.followed_end()) if sensitivities else None
    craft, keys = settings.craft, tuple(map(event_key, settings.events))
    first_mass = last.first_mass or craft.mass
    leg = Leg(arc, scene, keys, last, begin, first_mass, craft.dry_mass, joint, entry, may_shift)
    return leg, flight
