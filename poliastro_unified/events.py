"""Events for `OsculatingPropagator`, which are also conditions for a thrust law's ``when=``.

They are compiled. Each is a function that is positive where its description holds, and ``-event``
is the opposite. Each takes, as the host's events do:

``terminal``
    True ends the arc at the first crossing, and a number at that crossing.
``direction``
    1 counts only crossings into the condition, along the flight; -1 only those out of it.
"""

import math
from abc import abstractmethod
from copy import copy
from typing import TypeVar

import numpy as np
from astropy import units as u
from astropy.constants import R_sun

from ._edge import KM_S, Scene, is_sun, positive_in_units, scalar_in_units
from ._flight import ConditionPlan, Event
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
from .core._models.sunlight import outside_cone, outside_cylinder

__all__ = ["C3", "Altitude", "Apsis", "Eccentricity", "NearPeriapsis", "Node", "Radius", "Sunlight"]

_Self = TypeVar("_Self", bound="_BuiltIn")


class _BuiltIn(Event):
    def __init__(self, described: object, terminal: bool | int, direction: float) -> None:
        if not isinstance(terminal, bool | np.bool_):
            terminal = check_count("terminal", terminal, 0)
        self.terminal = terminal
        self.direction = float(np.sign(scalar_in_units("direction", direction, u.one)))
        self._described, self._sign = str(described), 1.0

    @abstractmethod
    def _condition(self, scene: Scene) -> ConditionPlan: ...

    def _plan(self, scene: Scene) -> ConditionPlan:
        return self._condition(scene)._replace(name=repr(self), sign=self._sign)

    def __neg__(self: _Self) -> _Self:
        """The opposite condition, with the same ``terminal`` and ``direction``."""
        opposite = copy(self)
        opposite._sign = -self._sign
        return opposite

    def __repr__(self) -> str:
        options = {"terminal": self.terminal, "direction": int(self.direction)}
        given = [self._described, *(f"{name}={value}" for name, value in options.items() if value)]
        return f"{'-' * (self._sign < 0)}{type(self).__name__}({', '.join(filter(None, given))})"


def _against(model: ConditionModel, *numbers: float) -> ConditionPlan:
    return ConditionPlan(model, "", np.array(numbers))


class Altitude(_BuiltIn):
    """Higher than ``h`` above a sphere of the attractor's radius."""

    def __init__(self, h: u.Quantity, terminal: bool | int = False, direction: float = 0) -> None:
        self._h = scalar_in_units("h", h, u.km)
        super().__init__(h, terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        return _against(above_radius, scene.radius("Altitude") + self._h)


class Radius(_BuiltIn):
    """Further than ``r`` from the attractor's centre."""

    def __init__(self, r: u.Quantity, terminal: bool | int = False, direction: float = 0) -> None:
        self._r = positive_in_units("r", r, u.km)
        super().__init__(r, terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        return _against(above_radius, self._r)


class C3(_BuiltIn):
    """v² - 2μ/r is above ``c3``. Zero is escape."""

    def __init__(self, c3: u.Quantity, terminal: bool | int = False, direction: float = 0) -> None:
        self._c3 = scalar_in_units("c3", c3, KM_S**2)
        super().__init__(c3, terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        return _against(above_c3, self._c3)


class Eccentricity(_BuiltIn):
    """The osculating eccentricity is above ``e``."""

    def __init__(self, e: float, terminal: bool | int = False, direction: float = 0) -> None:
        self._e = positive_in_units("e", e, u.one, or_zero=True)
        super().__init__(e, terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        return _against(above_eccentricity, self._e)


class Node(_BuiltIn):
    """North of the orbit's reference plane: ``direction=1`` is the ascending node."""

    def __init__(self, terminal: bool | int = False, direction: float = 0) -> None:
        super().__init__("", terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        return _against(north)


class Apsis(_BuiltIn):
    """Moving outward: ``direction=1`` is periapsis, on an arc forward in time."""

    def __init__(self, terminal: bool | int = False, direction: float = 0) -> None:
        super().__init__("", terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        return _against(outward)


class NearPeriapsis(_BuiltIn):
    """The osculating true anomaly is within ± ``angle``. A circle counts as at periapsis."""

    def __init__(
        self, angle: u.Quantity, terminal: bool | int = False, direction: float = 0
    ) -> None:
        self._angle = scalar_in_units("angle", angle, u.rad)
        if not 0 < self._angle < math.pi:
            raise ValueError(f"angle must be between 0 and 180 deg, got {angle}")
        super().__init__(angle, terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        return _against(near_periapsis, math.cos(self._angle))


class Sunlight(_BuiltIn):
    """Outside the attractor's "penumbra", its "umbra", or a "cylinder" of its radius.

    Past the tip of the umbra, a ring-shaped eclipse counts as umbra. About the Sun it always holds.
    """

    def __init__(
        self, shadow: str = "penumbra", terminal: bool | int = False, direction: float = 0
    ) -> None:
        if shadow not in ("penumbra", "umbra", "cylinder"):
            raise ValueError(f'shadow must be "penumbra", "umbra" or "cylinder", got {shadow!r}')
        self._shadow = shadow
        super().__init__(repr(shadow), terminal, direction)

    def _condition(self, scene: Scene) -> ConditionPlan:
        if is_sun(scene.attractor):
            return _against(above_radius, 0.0)
        edge = 1.0 if self._shadow == "umbra" else -1.0
        model = outside_cylinder if self._shadow == "cylinder" else outside_cone
        numbers = np.array([scene.radius("a shadow"), R_sun.to_value(u.km), edge])
        return ConditionPlan(model, "", numbers, (scene.path_of("sun", "a shadow"),))
