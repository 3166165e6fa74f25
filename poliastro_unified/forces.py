"""Natural forces for `OsculatingPropagator`. They are compiled, and new values compile nothing.

Directions are given in ICRS axes, and are turned into the orbit's plane. ``mass`` is that of the
whole spacecraft at the orbit's epoch. One force in the list must give it, such as an Engine.
"""

import math
from typing import cast

import numpy as np
from astropy import units as u
from astropy.constants import L_sun, c
from numpy.typing import ArrayLike

from ._edge import (
    KG_KM3,
    KM3_S2,
    KM_S2,
    Atmosphere,
    Body,
    Ephem,
    EphemFit,
    EphemPath,
    Scene,
    angular_rate,
    atmosphere_layers,
    finite_in_units,
    from_icrs,
    is_atmosphere,
    is_earth,
    is_sun,
    positive_in_units,
    required_host,
    scalar_in_units,
    standard_layers,
    straight_layers,
    unit_vector,
)
from ._flight import ConditionPlan, Craft, Force, Function, TermPlan, arguments, plan_of_event
from .core._checks import Floats, refuse
from .core._forces import (
    DENSITY,
    DRAG,
    SUNLIGHT,
    THIRD_BODY,
    WITHIN_LAYER,
    ZONAL,
    UserFunction,
    drag_numbers,
    zonal_numbers,
)
from .events import Sunlight

__all__ = ["Drag", "ExponentialDensity", "SolarPressure", "TabulatedDensity", "ThirdBody", "Zonal"]

_EARTH_ROTATION = 7.292115e-5  # rad/s
_PRESSURE_AT_1_KM = (L_sun / (4 * math.pi * c)).to_value(u.kg * KM_S2)
_BEYOND_ANY_MOON = 6e7  # km


def _craft(mass: u.Quantity | None) -> Craft:
    return Craft(None if mass is None else positive_in_units("mass", mass, u.kg), needs_mass=True)


class Zonal(Force):
    """The attractor's zonal harmonics: its oblateness, and any further degrees.

    Parameters
    ----------
    coefficients : array_like, optional
        J2, J3, ..., not normalised. By default the attractor's J2 alone.
    pole : vector, optional
        The attractor's axis. For the Earth it is z by default; any other body needs it.
    radius : Quantity, optional
        That which the coefficients refer to; by default the attractor's.
    """

    def __init__(
        self,
        coefficients: ArrayLike | None = None,
        pole: ArrayLike | None = None,
        radius: u.Quantity | None = None,
    ) -> None:
        self._coefficients = None
        if coefficients is not None:
            self._coefficients = np.array(
                finite_in_units("coefficients", coefficients, u.one), ndmin=1
            )
            if self._coefficients.ndim > 1 or not self._coefficients.size:
                raise ValueError(
                    f"coefficients must be a list J2, J3, ..., got shape {self._coefficients.shape}"
                )
        self._pole = None if pole is None else unit_vector("pole", pole)
        self._radius = None if radius is None else positive_in_units("radius", radius, u.km)
        super().__init__(arguments(coefficients=self._coefficients, pole=pole, radius=radius))

    def _plan(self, scene: Scene) -> TermPlan:
        coefficients = self._coefficients
        if coefficients is None:
            coefficients = np.array(
                [scalar_in_units("the attractor's J2", scene.attractor.J2, u.one)]
            )
            if not coefficients.any():
                raise ValueError(
                    f"coefficients is missing, and the attractor {scene.attractor.name} has no J2"
                )
        radius = self._radius or scene.radius("Zonal")
        return TermPlan(
            ZONAL, 1.0, zonal_numbers(scene.pole(self._pole, "Zonal"), radius, coefficients)
        )


class ThirdBody(Force):
    """The pull of another body, less its pull on the attractor.

    Parameters
    ----------
    body : Body
        Its positions come from astropy by its name, under the ``solar_system_ephemeris`` setting
        at the time of the flight.
    positions : Ephem, optional
        Positions relative to the attractor, to use instead. They are interpolated at degree 7.
    """

    def __init__(self, body: Body, positions: Ephem | None = None) -> None:
        required_host("body", body, "Body")
        self._name, self._k = str(body.name), positive_in_units("body's k", body.k, KM3_S2)
        self._parent = body.parent and str(body.parent.name)
        self._fit = None if positions is None else EphemFit("positions", positions)
        super().__init__(arguments(self._name, positions=positions))

    def _plan(self, scene: Scene) -> TermPlan:
        centre = scene.attractor
        if self._name.lower() == str(centre.name).lower():
            raise ValueError(f"body is {self._name}, the attractor itself, which is no third body")
        if self._fit is None:
            return TermPlan(THIRD_BODY, self._k, path=scene.path_of(self._name, repr(self)))
        self._check_centre(centre, float(np.linalg.norm(self._fit.positions[0])))
        into, out_of = (
            from_icrs(centre, plane, repr(self)) for plane in (scene.plane, self._fit.plane)
        )
        path = EphemPath(self._fit, scene.epoch(repr(self)), into @ out_of.T)
        return TermPlan(THIRD_BODY, self._k, path=path)

    def _check_centre(self, centre: Body, distance: float) -> None:
        """An Ephem does not know its centre, and by default it is the solar system's."""
        is_far_moon = self._parent == centre.name and distance > _BEYOND_ANY_MOON
        is_near_sun = self._name.lower() == "sun" and distance < 0.05 * _BEYOND_ANY_MOON
        if (is_far_moon and not is_sun(centre)) or (is_near_sun and centre.parent is not None):
            raise ValueError(
                f"positions must be relative to the attractor {centre.name}, but puts {self._name} "
                f"{distance:.3g} km away; build the Ephem with attractor={centre.name}"
            )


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
        The attractor's. "cone" scales the light by the visible share of the Sun's disc.
    """

    def __init__(
        self,
        area: u.Quantity,
        cr: float,
        mass: u.Quantity | None = None,
        shadow: str | None = "cone",
    ) -> None:
        self._size = _PRESSURE_AT_1_KM * positive_in_units("area", area, u.km**2, or_zero=True)
        self._size *= positive_in_units("cr", cr, u.one, or_zero=True)
        if shadow not in ("cone", "cylinder", None):
            raise ValueError(f'shadow must be "cone", "cylinder" or None, got {shadow!r}')
        self._edges = {"cone": ["penumbra", "umbra"], "cylinder": ["cylinder"], None: []}[shadow]
        super().__init__(arguments(area, cr=cr, mass=mass, shadow=repr(shadow)), _craft(mass))

    def _plan(self, scene: Scene) -> TermPlan:
        if is_sun(scene.attractor):
            return TermPlan(SUNLIGHT, self._size)
        sun = scene.path_of("sun", "SolarPressure")
        gates = tuple(plan_of_event(Sunlight(edge), scene) for edge in self._edges)
        numbers = gates[0].numbers if len(gates) == 2 else np.zeros(0)
        return TermPlan(SUNLIGHT, self._size, numbers, sun, gates=gates)


class _Density:
    def __init__(self, layers: Floats, described: str) -> None:
        self._layers, self._described = layers, described

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._described})"


class ExponentialDensity(_Density):
    """Air that has ``density`` at ``altitude``, and falls by a factor e over ``scale_height``."""

    def __init__(self, density: u.Quantity, altitude: u.Quantity, scale_height: u.Quantity) -> None:
        numbers = (
            scalar_in_units("altitude", altitude, u.km),
            math.log(positive_in_units("density", density, KG_KM3)),
            -1 / positive_in_units("scale_height", scale_height, u.km),
        )
        layers = straight_layers(*np.array(numbers)[:, None])
        super().__init__(layers, arguments(density, altitude, scale_height))


class TabulatedDensity(_Density):
    """Air that is exponential between the rows of a table, whose ``altitudes`` increase.

    Beyond the table it goes on as between the nearest two rows, but never rises with altitude.
    """

    def __init__(self, altitudes: u.Quantity, densities: u.Quantity) -> None:
        heights = finite_in_units("altitudes", altitudes, u.km)
        values = finite_in_units("densities", densities, KG_KM3)
        if heights.ndim != 1 or len(heights) < 2 or values.shape != heights.shape:
            raise ValueError(
                "altitudes and densities must be lists of one length, at least 2; "
                f"got shapes {heights.shape} and {values.shape}"
            )
        refuse(np.diff(heights, prepend=-math.inf) <= 0, "altitudes", "does not increase")
        refuse(values <= 0, "densities", "is not positive")
        logs = np.log(values)
        slopes = np.diff(logs) / np.diff(heights)
        count = len(heights) - int(slopes[-1] <= 0)
        layers = straight_layers(heights, logs, np.append(slopes, 0.0))[:count]
        super().__init__(layers, f"{len(heights)} rows from {heights[0]:g} to {heights[-1]:g} km")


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
        if isinstance(density, _Density):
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
        super().__init__(arguments(area, cd=cd, mass=mass, density=density), _craft(mass))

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
        if isinstance(air, Function):
            return TermPlan(DRAG, self._size, spin, function=air, ground=radius)
        if air is None:
            air = standard_layers(required_host("the attractor", scene.attractor, "Body"))
        numbers = drag_numbers(spin, radius, air)
        gates = (ConditionPlan(WITHIN_LAYER, "a layer of air", numbers),) if len(air) > 1 else ()
        return TermPlan(DRAG, self._size, numbers, gates=gates, ground=radius)
