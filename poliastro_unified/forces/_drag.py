"""The drag of the air."""

import math
from functools import partial
from typing import cast

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from .._edge import (
    KG_KM3,
    WGS84,
    Atmosphere,
    BodyPath,
    Densities,
    Scene,
    WeatherPath,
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
from .._flight import UNDER_GROUND, ConditionPlan, Force, Function, Halt, TermPlan, arguments
from ..core._checks import Floats
from ..core._forces import DENSITY, UserFunction
from ..core._models.drag import (
    drag,
    drag_numbers,
    flattened_drag,
    within_flattened_layer,
    within_layer,
)
from ..core._models.ellipsoid import above_ellipsoid, ellipsoid_numbers
from ..core._models.msis import msis_drag
from ._craft import optional_craft
from ._densities import ExponentialDensity, Layered, TabulatedDensity
from ._msis import MSIS

_EARTH_ROTATION = 7.292115e-5  # rad/s
_FLATTEST = 0.75  # the polar radius over the equatorial; Saturn has 0.9
_NO_LAYERS = np.zeros((0, 2))

# MSIS is costly, so it is held between passes. Its density changes by a factor e in as little as
# 6 km of 6500. It has the noise of single precision, and small seams between its altitudes.
_STEEPNESS, _WAITS, _NOISE = 1000.0, 2, 2e-5


def _radii(scene: Scene) -> tuple[float, float]:
    """The equatorial and the polar."""
    body = scene.attractor
    if is_earth(body):
        return WGS84
    equatorial, polar = scene.radius("Drag"), scalar_in_units("R_polar", body.R_polar, u.km)
    if not _FLATTEST * equatorial <= polar <= equatorial:
        raise ValueError(
            f"flattening needs an R_polar between {_FLATTEST} R and R, but {body.name} has "
            f"R_polar = {polar:g} km and R = {equatorial:g} km"
        )
    return equatorial, polar


class Drag(Force):
    """Drag in air that turns with the attractor.

    An arc that reaches the ground raises `PropagationError`, unless an event ends it first.

    Parameters
    ----------
    area : Quantity
        Facing the wind.
    cd : float
        The drag coefficient.
    mass : Quantity, optional
    density : optional
        `MSIS`, `ExponentialDensity`, `TabulatedDensity`, one of the host's atmospheres, or a
        function of ``(t, u, k)`` in kg/km³. For the Earth it is the host's COESA76 by default.
    rotation : Quantity, optional
        Of the air, in rad/s; by default the attractor's.
    pole : vector, optional
        As for `Zonal`. Air that does not turn needs none, and flattened air has the true pole.
    flattening : bool
        Take altitudes above the attractor's ellipsoid, which is WGS84 for the Earth, and not above
        a sphere of its radius. `MSIS` always does.
    """

    def __init__(
        self,
        area: u.Quantity,
        cd: float,
        mass: u.Quantity | None = None,
        density: MSIS
        | ExponentialDensity
        | TabulatedDensity
        | Atmosphere
        | UserFunction
        | None = None,
        rotation: u.Quantity | None = None,
        pole: ArrayLike | None = None,
        flattening: bool = False,
    ) -> None:
        self._size = positive_in_units("area", area, u.km**2, or_zero=True) / 2
        self._size *= positive_in_units("cd", cd, u.one, or_zero=True)
        self._rotation = None if rotation is None else angular_rate("rotation", rotation)
        self._pole = None if pole is None else unit_vector("pole", pole)
        if not isinstance(flattening, bool | np.bool_):
            raise TypeError(f"flattening must be True or False, got {flattening!r}")
        self._is_flattened = bool(flattening) or isinstance(density, MSIS)
        self._is_earths = density is None or is_atmosphere(density) or isinstance(density, MSIS)
        self._air: Floats | Function | MSIS | None = None
        if isinstance(density, MSIS):
            if pole is not None:
                raise ValueError("pole must be left out with MSIS, which has the Earth's true axes")
            self._air = density
        elif isinstance(density, Layered):
            self._air = density._layers
        elif is_atmosphere(density):
            self._air = atmosphere_layers(cast(Atmosphere, density))
        elif callable(density) and not isinstance(density, type):
            self._air = Function(density, DENSITY, "the density", KG_KM3)
        elif density is not None:
            raise TypeError(
                "density must be MSIS(weather), an ExponentialDensity, a TabulatedDensity, one of "
                f"the host's atmospheres or a function of (t, u, k), got {density!r}"
            )
        described = arguments(
            area, cd=cd, mass=mass, density=density, flattening=flattening or None
        )
        super().__init__(described, optional_craft(mass))

    def _rate(self, scene: Scene) -> float:
        body, rate = scene.attractor, self._rotation
        if rate is None and is_earth(body):
            rate = _EARTH_ROTATION
        elif rate is None:
            if not (period := scalar_in_units("rotational_period", body.rotational_period, u.s)):
                raise ValueError(f"rotation is missing, and {body.name} has no rotational_period")
            rate = math.tau / period
        return rate

    def _over_sphere(self, scene: Scene) -> TermPlan:
        radius, rate = scene.radius("Drag"), self._rate(scene)
        pole = scene.pole(self._pole, "Drag") if rate else np.zeros(3)
        term = TermPlan(drag, self._size, peaks_at_periapsis=True, ground=radius)
        return self._filled(term, ellipsoid_numbers(pole, radius, radius), rate, scene)

    def _over_ellipsoid(self, scene: Scene) -> TermPlan:
        (equatorial, polar), pole = _radii(scene), np.zeros(3)
        paths: tuple[BodyPath, ...] = ()
        if self._pole is None:
            orientation = scene.orientation("Drag")
            paths = orientation.paths[: None if isinstance(self._air, MSIS) else 1]
            is_own = self._rotation is None and not is_earth(scene.attractor)
            rate = orientation.rate if is_own else self._rate(scene)
        else:
            pole, rate = scene.pole(self._pole, "Drag"), self._rate(scene)
        # The ground lies within the host's sphere, so that an event at that comes first.
        shrunk = UNDER_GROUND * min(scene.radius("Drag") / equatorial, 1.0)
        ground = ellipsoid_numbers(pole, shrunk * equatorial, shrunk * polar)
        surface = ConditionPlan(above_ellipsoid, "the ground", ground, paths[:1])
        term = TermPlan(flattened_drag, self._size, paths=paths, peaks_at_periapsis=True)
        term = term._replace(ground=shrunk * polar, surface=surface)
        return self._filled(term, ellipsoid_numbers(pole, equatorial, polar), rate, scene)

    def _filled(self, term: TermPlan, ellipsoid: Floats, rate: float, scene: Scene) -> TermPlan:
        """With the air."""
        air, term = self._air, term._replace(numbers=drag_numbers(ellipsoid, rate, _NO_LAYERS))
        if isinstance(air, Function):
            return term._replace(function=air)
        if isinstance(air, MSIS):
            weather = WeatherPath(air._weather, *scene.clock("MSIS"))
            term = term._replace(steepness=_STEEPNESS, waits=_WAITS, noise=_NOISE)
            library = partial(Densities, weather, Halt)
            return term._replace(model=msis_drag, paths=(*term.paths, weather), library=library)
        if air is None:
            air = standard_layers(required_host("the attractor", scene.attractor, "Body"))
        numbers = drag_numbers(ellipsoid, rate, air)
        within = within_flattened_layer if self._is_flattened else within_layer
        layer = ConditionPlan(within, "a layer of air", numbers, term.paths, is_layered=True)
        return term._replace(numbers=numbers, gates=(layer,) if len(air) > 1 else ())

    def _plan(self, scene: Scene) -> TermPlan:
        if self._is_earths and not is_earth(scene.attractor):
            raise ValueError(
                f"density is the Earth's air, but the attractor is {scene.attractor.name}: give an "
                "ExponentialDensity, a TabulatedDensity or a function"
            )
        return self._over_ellipsoid(scene) if self._is_flattened else self._over_sphere(scene)
