"""The pressure of sunlight."""

import math
from collections.abc import Iterable

import numpy as np
from astropy import units as u
from astropy.constants import L_sun, c

from .._edge import KM_S2, Body, Scene, checked_occulters, is_sun, positive_in_units
from .._flight import Force, TermPlan, arguments, plan_of_event
from ..core._models.sunlight import outside_shadows, shaded_sunlight, sunlight
from ..events import Sunlight
from ._craft import optional_craft

_PRESSURE_AT_1_KM = (L_sun / (4 * math.pi * c)).to_value(u.kg * KM_S2)


class SolarPressure(Force):
    """The pressure of sunlight on a sphere.

    Parameters
    ----------
    area : Quantity
        Facing the Sun.
    cr : float
        1 for a body that absorbs all light, and up to 2 for one that reflects it.
    mass : Quantity, optional
    shadow : {"cone", "cylinder", None}
        "cone" scales the light by the visible share of the Sun's disc.
    by : Body or list of Body, optional
        Those that cast a shadow, as in `events.Sunlight`; by default the attractor. The shares
        that they leave are multiplied.
    """

    def __init__(
        self,
        area: u.Quantity,
        cr: float,
        mass: u.Quantity | None = None,
        shadow: str | None = "cone",
        by: Body | Iterable[Body] | None = None,
    ) -> None:
        self._size = _PRESSURE_AT_1_KM * positive_in_units("area", area, u.km**2, or_zero=True)
        self._size *= positive_in_units("cr", cr, u.one, or_zero=True)
        if shadow not in ("cone", "cylinder", None):
            raise ValueError(f'shadow must be "cone", "cylinder" or None, got {shadow!r}')
        self._edges = {"cone": ["penumbra", "umbra"], "cylinder": ["cylinder"], None: []}[shadow]
        self._by = () if by is None else checked_occulters(by)
        names = f"[{', '.join(body.name for body in self._by)}]" if self._by else None
        super().__init__(
            arguments(area, cr=cr, mass=mass, shadow=repr(shadow), by=names), optional_craft(mass)
        )

    def _plan(self, scene: Scene) -> TermPlan:
        if self._by and self._edges:
            shadows = plan_of_event(Sunlight(self._edges[0], by=self._by), scene)
            if shadows.model is outside_shadows:
                edges = (Sunlight(edge, by=body) for body in self._by for edge in self._edges)
                gates = tuple(plan_of_event(edge, scene) for edge in edges)
                return TermPlan(
                    shaded_sunlight, self._size, shadows.numbers, shadows.paths, gates=gates
                )
        if is_sun(scene.attractor):
            return TermPlan(sunlight, self._size)
        sun = scene.path_of("sun", "SolarPressure")
        gates = tuple(plan_of_event(Sunlight(edge), scene) for edge in self._edges)
        numbers = gates[0].numbers if len(gates) == 2 else np.zeros(0)
        return TermPlan(sunlight, self._size, numbers, (sun,), gates=gates)
