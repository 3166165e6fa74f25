"""Thrust laws for `OsculatingPropagator`. They are compiled, and new values compile nothing.

Every law takes ``start`` and ``stop``: a Quantity counted from the orbit's epoch or, with
`OsculatingPropagator.solve`, a Time. It acts between the two, and without them always.
"""

import math
from typing import Any

import numpy as np
from astropy import units as u
from astropy.constants import g0
from astropy.time import Time

from ._units import (
    KM_S2,
    is_instant,
    scalar_in_units,
    scalar_seconds,
    vector_in_units,
)
from .core._accelerations import COEFFICIENTS, INERTIAL, RADIAL, TANGENTIAL
from .core._checks import Floats

__all__ = ["RTN", "Engine", "Inertial", "Tangential"]

_KILONEWTON = u.kg * KM_S2


def _placed(first: int, values: Any) -> Floats:
    coefficients = np.zeros(COEFFICIENTS)
    coefficients[first : first + np.size(values)] = values
    return coefficients


def _switch(name: str, value: Any, epoch: Time | None, default: float) -> float:
    return default if value is None else scalar_seconds(name, value, epoch)


class _Law:
    def __init__(self, coefficients: Floats, described: str, start: Any, stop: Any) -> None:
        self._coefficients, self._described = coefficients, described
        self._switches = tuple(x.copy() if hasattr(x, "copy") else x for x in (start, stop))
        instants = [switch for switch in (start, stop) if is_instant(switch)]
        if len(instants) == 1 and start is not None and stop is not None:
            # Their order depends on the orbit's epoch.
            _switch("start", start, instants[0], 0), _switch("stop", stop, instants[0], 0)
        else:
            self._window(instants[0] if instants else None)

    def _window(self, epoch: Time | None) -> tuple[float, float]:
        """Start and stop in seconds from the epoch."""
        start, stop = self._switches
        window = _switch("start", start, epoch, -math.inf), _switch("stop", stop, epoch, math.inf)
        if window[0] > window[1]:
            raise ValueError(f"start must not be later than stop, got {start} and {stop}")
        return window

    def __repr__(self) -> str:
        given = zip(("start", "stop"), self._switches, strict=True)
        window = "".join(f", {name}={value}" for name, value in given if value is not None)
        return f"{type(self).__name__}({self._described}{window})"


class Tangential(_Law):
    """A constant acceleration ``a`` along the velocity, or against it if negative."""

    def __init__(self, a: u.Quantity, start: Any = None, stop: Any = None) -> None:
        super().__init__(_placed(TANGENTIAL, scalar_in_units("a", a, KM_S2)), str(a), start, stop)


class RTN(_Law):
    """An acceleration ``a`` with constant radial, transverse and normal components.

    Radial is outward, normal is along r × v, and transverse completes the right-handed set.
    """

    def __init__(self, a: u.Quantity, start: Any = None, stop: Any = None) -> None:
        super().__init__(_placed(RADIAL, vector_in_units("a", a, KM_S2)), str(a), start, stop)


class Inertial(_Law):
    """An acceleration ``a`` that is a constant vector in the orbit's own axes."""

    def __init__(self, a: u.Quantity, start: Any = None, stop: Any = None) -> None:
        super().__init__(_placed(INERTIAL, vector_in_units("a", a, KM_S2)), str(a), start, stop)


def _unit_direction(direction: Any) -> Floats:
    if direction is None:
        return _placed(TANGENTIAL, 1.0)
    if isinstance(direction, Tangential | RTN | Inertial):
        if any(switch is not None for switch in direction._switches):
            raise ValueError("direction must have no start or stop; give them to the Engine")
        coefficients = direction._coefficients
    else:
        unit = getattr(direction, "unit", None) or u.one
        coefficients = _placed(INERTIAL, vector_in_units("direction", direction, unit))
    if not coefficients.any():
        raise ValueError("direction is the zero vector")
    return coefficients / math.hypot(*coefficients)


class Engine(_Law):
    """A constant force on a spacecraft whose mass falls at force / (isp g₀).

    Parameters
    ----------
    force : Quantity
        Negative acts against ``direction``.
    isp : Quantity
        Specific impulse, as a time or as an exhaust speed.
    mass : Quantity
        Of the whole spacecraft at the orbit's epoch. Engines in one list drain one spacecraft,
        so they must all give the same.
    direction : vector or thrust law, optional
        A vector in the orbit's axes, or a `Tangential`, `RTN` or `Inertial` law; its size does
        not matter. By default, along the velocity.
    dry_mass : Quantity, optional
        The mass at which the propellant has run out; zero by default.
    """

    def __init__(
        self,
        force: u.Quantity,
        isp: u.Quantity,
        mass: u.Quantity,
        direction: Any = None,
        start: Any = None,
        stop: Any = None,
        *,
        dry_mass: u.Quantity | None = None,
    ) -> None:
        size = scalar_in_units("force", force, _KILONEWTON)
        if isinstance(isp, u.Quantity) and isp.unit.is_equivalent(u.km / u.s):
            exhaust_speed = scalar_in_units("isp", isp, u.km / u.s)
        else:
            exhaust_speed = scalar_in_units("isp", isp, u.s) * g0.to_value(KM_S2)
        self._mass = scalar_in_units("mass", mass, u.kg)
        self._dry_mass = 0.0 if dry_mass is None else scalar_in_units("dry_mass", dry_mass, u.kg)
        if exhaust_speed <= 0:
            raise ValueError(f"isp must be positive, got {isp}")
        if self._mass <= 0:
            raise ValueError(f"mass must be positive, got {mass}")
        if not 0 <= self._dry_mass <= self._mass:
            raise ValueError(f"dry_mass must be between zero and mass, got {dry_mass}")
        self._flow = abs(size) / exhaust_speed
        super().__init__(size * _unit_direction(direction), f"{force}, {isp}, {mass}", start, stop)
