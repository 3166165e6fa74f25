"""The arguments that every kind of transfer has, checked and in km, s and kg."""

import math
from collections.abc import Sequence

import numpy as np
from astropy import units as u

from .._edge import Orbit, Scene, initial_of, motion_along, scalar_in_units, state_of
from .._flight import (
    AnyForce,
    Force,
    Plan,
    Settings,
    TermPlan,
    is_third_body,
    settings_of,
    warn_if_refilled,
)
from ..core._checks import Floats
from ..osculating import OsculatingPropagator
from ..thrust import Engine
from ._engines import idle_law, rating_of
from ._targets import check_curved

ON_THE_FLOOR = 1e-7
"""An orbit may be this share of its radius below ``lowest``, since one that is on it rounds so."""

_DEEP = 0.2  # of Laplace's sphere, where the body pulls far more than the attractor


def _listed(forces: AnyForce | Sequence[AnyForce] | None) -> list[AnyForce]:
    given = () if forces is None else forces
    listed = list(given) if isinstance(given, Sequence) else [given]
    for force in listed:
        if isinstance(force, type) or not (isinstance(force, Force) or callable(force)):
            raise TypeError(
                f"forces must hold built-in forces or functions a(t, u, k), got {force!r}"
            )
    return listed


class Request:
    """``floor`` is the least radius, and ``start`` holds r and v."""

    def __init__(
        self,
        orbit: Orbit,
        engine: Engine,
        forces: AnyForce | Sequence[AnyForce] | None,
        lowest: u.Quantity | None,
    ) -> None:
        state = state_of(orbit)
        self.orbit, self.initial, self.scene = orbit, initial_of(state), Scene(state, orbit.epoch)
        self.k, self.start = float(self.initial.k), np.append(self.initial.r, self.initial.v)
        check_curved("orbit", self.k, self.start)
        self.rating, self.forces = rating_of(engine), _listed(forces)
        idling = self.settings_with(idle_law(self.rating))
        if idling.craft.mass is None:
            raise ValueError("engine has no mass; give it the spacecraft's, at the orbit's epoch")
        self.mass, self.dry_mass = idling.craft.mass, idling.craft.dry_mass
        self.plan = Plan(idling, self.scene)
        for force, plan in zip(self.forces, self.plan.forces[1:], strict=True):
            if not isinstance(plan, TermPlan):
                raise ValueError(
                    "forces must hold no thrust law or impulse, since the search plans all the "
                    f"thrust; got {force!r}"
                )
        warn_if_refilled(idling, [self.initial.mark])
        self._surface = scalar_in_units("the attractor's R", orbit.attractor.R, u.km)
        altitude = 0.0 if lowest is None else scalar_in_units("lowest", lowest, u.km)
        self.floor = max(self._surface + altitude, 0.0)
        self.check_above_floor("orbit", math.hypot(*self.initial.r))
        self.check_clear("orbit", 0.0, self.start)

    def settings_with(self, law: Force) -> Settings:
        return settings_of(OsculatingPropagator([law, *self.forces]))

    def check_above_floor(self, name: str, radius: float) -> None:
        if radius < self.floor * (1 - ON_THE_FLOOR):
            raise ValueError(
                f"{name} is at an altitude of {radius - self._surface:.6g} km, below lowest = "
                f"{self.floor - self._surface:.6g} km"
            )

    def check_clear(self, name: str, t: float, state: Floats) -> None:
        """Of the third bodies, whose pull has no bound at their centres."""
        for force, plan in zip(self.forces, self.plan.forces[1:], strict=True):
            if isinstance(plan, TermPlan) and is_third_body(plan):
                body = motion_along(plan.paths[0], np.array([t]), 1.0)[0, 0]
                sphere = math.hypot(*body) * (plan.size / self.k) ** 0.4
                if plan.size < self.k and (apart := math.dist(body, state[:3])) < _DEEP * sphere:
                    raise ValueError(
                        f"{name} is {apart:.3g} km from the body of {force!r} in forces, deep in "
                        "its sphere of influence; leave that force out, or plan this part about it"
                    )
