"""The drag of the air."""

import math
from typing import cast

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from .._edge import (
    KG_KM3,
    Atmosphere,
    Scene,
    angular_rate,
    atmosphere_layers,
    is_atmosphere,
    is_earth,
    positive_in_units,
    required_host,
    scalar_in_units,
    standard_layers,
    unit_vector,
)
from .._flight import ConditionPlan, Force, Function, TermPlan, arguments
from ..core._checks import Floats
from ..core._forces import DENSITY, UserFunction
from ..core._models.drag import drag, drag_numbers, within_layer
from ._craft import optional_craft
from ._densities import ExponentialDensity, Layered, TabulatedDensity

_EARTH_ROTATION = 7.292115e-5  # rad/s


class Drag(Force):
    """Drag in air that turns with the attractor. Altitude is above a sphere of its radius.

    An arc that reaches the ground raises `PropagationError`, unless an event ends it first.

    Parameters
    ----------
    area : Quantity
        Facing the wind.
    cd : float
        The drag coefficient.
    mass : Quantity, optional
    density : optional
        `ExponentialDensity`, `TabulatedDensity`, one of the host's atmospheres, or a function of
        ``(t, u, k)`` in kg/km³. For the Earth it is the host's COESA76 by default.
    rotation : Quantity, optional
        Of the air, in rad/s; by default the attractor's.
    pole : vector, optional
        As for `Zonal`. Air that does not turn needs none.
    """

    def __init__(
        self,
        area: u.Quantity,
        cd: float,
        mass: u.Quantity | None = None,
        density: ExponentialDensity | TabulatedDensity | Atmosphere | UserFunction | None = None,
        rotation: u.Quantity | None = None,
        pole: ArrayLike | None = None,
    ) -> None:
        self._size = positive_in_units("area", area, u.km**2, or_zero=True) / 2
        self._size *= positive_in_units("cd", cd, u.one, or_zero=True)
        self._rotation = None if rotation is None else angular_rate("rotation", rotation)
        self._pole = None if pole is None else unit_vector("pole", pole)
        self._is_earths = density is None or is_atmosphere(density)
        self._air: Floats | Function | None = None
        if isinstance(density, Layered):
            self._air = density._layers
        elif is_atmosphere(density):
            self._air = atmosphere_layers(cast(Atmosphere, density))
        elif callable(density) and not isinstance(density, type):
            self._air = Function(density, DENSITY, "the density", KG_KM3)
        elif density is not None:
            raise TypeError(
                "density must be an ExponentialDensity, a TabulatedDensity, one of the host's "
                f"atmospheres or a function of (t, u, k), got {density!r}"
            )
        super().__init__(arguments(area, cd=cd, mass=mass, density=density), optional_craft(mass))

    def _spin(self, scene: Scene) -> Floats:
        body, rate = scene.attractor, self._rotation
        if rate is None and is_earth(body):
            rate = _EARTH_ROTATION
        elif rate is None:
            if not (period := scalar_in_units("rotational_period", body.rotational_period, u.s)):
                raise ValueError(f"rotation is missing, and {body.name} has no rotational_period")
            rate = math.tau / period
        return rate * scene.pole(self._pole, "Drag") if rate else np.zeros(3)

    def _plan(self, scene: Scene) -> TermPlan:
        if self._is_earths and not is_earth(scene.attractor):
            raise ValueError(
                f"density is the Earth's air, but the attractor is {scene.attractor.name}: give an "
                "ExponentialDensity, a TabulatedDensity or a function"
            )
        radius, spin, air = scene.radius("Drag"), self._spin(scene), self._air
        term = TermPlan(drag, self._size, spin, peaks_at_periapsis=True, ground=radius)
        if isinstance(air, Function):
            return term._replace(function=air)
        if air is None:
            air = standard_layers(required_host("the attractor", scene.attractor, "Body"))
        numbers = drag_numbers(spin, radius, air)
        layer = ConditionPlan(within_layer, "a layer of air", numbers, is_layered=True)
        return term._replace(numbers=numbers, gates=(layer,) if len(air) > 1 else ())
