"""Events for `OsculatingPropagator`, which are also conditions for a thrust law's ``when=``.

They are compiled. Each is a function that is positive where its description holds, and ``-event``
is the opposite. Each takes, as the host's events do:

``terminal``
    True ends the arc at the first crossing, and a number at that crossing.
``direction``
    1 counts only crossings into the condition, along the flight; -1 only those out of it.

All but `Sunlight` also take ``about``: the Body whose orbit is meant, by default the attractor.
It is placed by name, or by the ``positions`` of a ThirdBody in the same list.
"""

import math
import uuid
from abc import abstractmethod
from collections.abc import Iterable
from copy import copy
from typing import ClassVar, TypeVar

import numpy as np
from astropy import units as u
from astropy.constants import R_sun

from ._edge import (
    KM3_S2,
    KM_S,
    Body,
    BodyPath,
    Scene,
    checked_occulters,
    is_sun,
    positive_in_units,
    required_host,
    scalar_in_units,
)
from ._flight import ConditionPlan, Event, arguments
from .core._checks import check_count
from .core._forces import ConditionModel
from .core._models.orbit import (
    above_c3,
    above_eccentricity,
    above_radius,
    near_periapsis,
    north,
    outward,
)
from .core._models.sunlight import outside_cone, outside_cylinder, outside_shadows

__all__ = ["C3", "Altitude", "Apsis", "Eccentricity", "NearPeriapsis", "Node", "Radius", "Sunlight"]

_SUN_RADIUS = R_sun.to_value(u.km)

_Self = TypeVar("_Self", bound="_BuiltIn")


class _BuiltIn(Event):
    def __init__(self, described: object, terminal: bool | int, direction: float) -> None:
        if not isinstance(terminal, bool | np.bool_):
            terminal = check_count("terminal", terminal, 0)
        self.terminal = terminal
        self.direction = float(np.sign(scalar_in_units("direction", direction, u.one)))
        self._described, self._sign = str(described), 1.0
        self._key = uuid.uuid4()

    @abstractmethod
    def _condition(self, scene: Scene) -> ConditionPlan: ...

    def _plan(self, scene: Scene) -> ConditionPlan:
        return self._condition(scene)._replace(name=repr(self), sign=self._sign)

    def __neg__(self: _Self) -> _Self:
        """The opposite condition, with the same ``terminal`` and ``direction``."""
        opposite = copy(self)
        opposite._sign, opposite._key = -self._sign, uuid.uuid4()
        return opposite

    def __repr__(self) -> str:
        options = {"terminal": self.terminal, "direction": int(self.direction)}
        given = [self._described, *(f"{name}={value}" for name, value in options.items() if value)]
        return f"{'-' * (self._sign < 0)}{type(self).__name__}({', '.join(filter(None, given))})"


class _OfOrbit(_BuiltIn):
    """A condition on the orbit about one body, with one threshold or none."""

    _model: ClassVar[ConditionModel]
    _threshold = 0.0

    def __init__(
        self, described: object, terminal: bool | int, direction: float, about: Body | None
    ) -> None:
        self._about = about
        if about is not None:
            required_host("about", about, "Body")
            described = ", ".join(filter(None, [str(described), f"about={about.name}"]))
        super().__init__(described, terminal, direction)

    def _number(self, centre: Scene) -> float:
        return self._threshold

    def _condition(self, scene: Scene) -> ConditionPlan:
        body = self._about
        path = None if body is None else scene.path_to(body, repr(self))
        if body is None or path is None:
            return ConditionPlan(self._model, "", np.array([self._number(scene)]))
        numbers = np.array([self._number(scene.about(body))])
        mu = positive_in_units("about's k", body.k, KM3_S2)
        return ConditionPlan(self._model, "", numbers, centre=path, mu=mu)


class Altitude(_OfOrbit):
    """Higher than ``h`` above a sphere of the body's radius."""

    _model = above_radius

    def __init__(
        self,
        h: u.Quantity,
        terminal: bool | int = False,
        direction: float = 0,
        about: Body | None = None,
    ) -> None:
        self._threshold = scalar_in_units("h", h, u.km)
        super().__init__(h, terminal, direction, about)

    def _number(self, centre: Scene) -> float:
        return centre.radius("Altitude") + self._threshold


class Radius(_OfOrbit):
    """Further than ``r`` from the body's centre."""

    _model = above_radius

    def __init__(
        self,
        r: u.Quantity,
        terminal: bool | int = False,
        direction: float = 0,
        about: Body | None = None,
    ) -> None:
        self._threshold = positive_in_units("r", r, u.km)
        super().__init__(r, terminal, direction, about)


class C3(_OfOrbit):
    """v² - 2μ/r is above ``c3``. Zero is escape."""

    _model = above_c3

    def __init__(
        self,
        c3: u.Quantity,
        terminal: bool | int = False,
        direction: float = 0,
        about: Body | None = None,
    ) -> None:
        self._threshold = scalar_in_units("c3", c3, KM_S**2)
        super().__init__(c3, terminal, direction, about)


class Eccentricity(_OfOrbit):
    """The osculating eccentricity is above ``e``."""

    _model = above_eccentricity

    def __init__(
        self,
        e: float,
        terminal: bool | int = False,
        direction: float = 0,
        about: Body | None = None,
    ) -> None:
        self._threshold = positive_in_units("e", e, u.one, or_zero=True)
        super().__init__(e, terminal, direction, about)


class Node(_OfOrbit):
    """North of the orbit's reference plane through the body: ``direction=1`` is ascending."""

    _model = north

    def __init__(
        self, terminal: bool | int = False, direction: float = 0, about: Body | None = None
    ) -> None:
        super().__init__("", terminal, direction, about)


class Apsis(_OfOrbit):
    """Moving outward: ``direction=1`` is periapsis, on an arc forward in time."""

    _model = outward

    def __init__(
        self, terminal: bool | int = False, direction: float = 0, about: Body | None = None
    ) -> None:
        super().__init__("", terminal, direction, about)


class NearPeriapsis(_OfOrbit):
    """The osculating true anomaly is within ± ``angle``. A circle counts as at periapsis."""

    _model = near_periapsis

    def __init__(
        self,
        angle: u.Quantity,
        terminal: bool | int = False,
        direction: float = 0,
        about: Body | None = None,
    ) -> None:
        if not 0 < (radians := scalar_in_units("angle", angle, u.rad)) < math.pi:
            raise ValueError(f"angle must be between 0 and 180 deg, got {angle}")
        self._threshold = math.cos(radians)
        super().__init__(angle, terminal, direction, about)


class Sunlight(_BuiltIn):
    """Outside a body's "penumbra", its "umbra", or a "cylinder" of its radius.

    ``by`` is the Body that casts the shadow, or a list, and then the condition holds outside all
    their shadows. They are placed as ``about`` is. By default it is the attractor, and about the
    Sun none. Past the tip of the umbra, a ring-shaped eclipse counts as umbra.
    """

    def __init__(
        self,
        shadow: str = "penumbra",
        terminal: bool | int = False,
        direction: float = 0,
        by: Body | Iterable[Body] | None = None,
    ) -> None:
        if shadow not in ("penumbra", "umbra", "cylinder"):
            raise ValueError(f'shadow must be "penumbra", "umbra" or "cylinder", got {shadow!r}')
        self._shadow, self._by = shadow, () if by is None else checked_occulters(by)
        names = f"[{', '.join(body.name for body in self._by)}]" if self._by else None
        super().__init__(arguments(repr(shadow), by=names), terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        edge = 1.0 if self._shadow == "umbra" else -1.0
        if any(body is not scene.attractor for body in self._by):
            return self._outside_all(scene, edge)
        if is_sun(scene.attractor):
            return ConditionPlan(above_radius, "", np.zeros(1))
        model = outside_cylinder if self._shadow == "cylinder" else outside_cone
        numbers = np.array([scene.radius("a shadow"), _SUN_RADIUS, edge])
        return ConditionPlan(model, "", numbers, (scene.path_of("sun", "a shadow"),))

    def _outside_all(self, scene: Scene, edge: float) -> ConditionPlan:
        paths: list[BodyPath] = []
        if not is_sun(scene.attractor):
            paths.append(scene.path_of("sun", "a shadow"))
        numbers = [len(paths) - 1, 0.0 if self._shadow == "cylinder" else _SUN_RADIUS, edge]
        for body in self._by:
            try:
                path = scene.path_to(body, "a shadow")
            except ValueError as error:
                raise ValueError(f"by holds {body.name}, which cannot be placed: {error}") from None
            numbers += [len(paths) if path else -1, body.R.to_value(u.km)]
            paths += [path] if path else []
        return ConditionPlan(outside_shadows, "", np.array(numbers), tuple(paths))
