"""The arguments that every kind of transfer has, checked and in km, s and kg."""

import math
from collections.abc import Sequence

import numpy as np
from astropy import units as u

from .._edge import Orbit, Scene, initial_of, scalar_in_units, state_of
from .._flight import AnyForce, Force, Plan, Settings, TermPlan, settings_of, warn_if_refilled
from ..osculating import OsculatingPropagator
from ..thrust import Engine
from ._engines import idle_law, rating_of
from ._targets import check_curved

ON_THE_FLOOR = 1e-7
"""An orbit may be this share of its radius below ``lowest``, since one that is on it rounds so."""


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
        for force, plan in zip(self.forces, Plan(idling, self.scene).forces[1:], strict=True):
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

    def settings_with(self, law: Force) -> Settings:
        return settings_of(OsculatingPropagator([law, *self.forces]))

    def check_above_floor(self, name: str, radius: float) -> None:
        if radius < self.floor * (1 - ON_THE_FLOOR):
            raise ValueError(
                f"{name} is at an altitude of {radius - self._surface:.6g} km, below lowest = "
                f"{self.floor - self._surface:.6g} km"
            )

    def check_not_pulling(self, name: str) -> None:
        if name.lower() in self.scene.placed:
            raise ValueError(
                f"forces hold the pull of the target, {name}, which has no bound at its centre; "
                "leave that out, or aim at an Orbit beside it"
            )
