"""Thrust laws and impulses for `OsculatingPropagator`. New values compile nothing.

A law acts between ``start`` and ``stop``, while everything in ``when`` holds:

``start``, ``stop``
    A Quantity counted from the start of the leg or, with `OsculatingPropagator.solve`, a Time.
``when``
    One condition or a list: built-in `events`, the host's, or functions of ``(t, u, k)``. Each
    holds where it is positive or True.
"""

import math
from collections.abc import Iterable
from copy import deepcopy
from typing import TypeAlias, cast

import numpy as np
from astropy import units as u
from astropy.constants import g0
from astropy.time import Time
from numpy.typing import ArrayLike

from ._edge import (
    KM_S,
    KM_S2,
    Moment,
    Scene,
    as_instants,
    finite_seconds,
    in_units,
    is_instant,
    positive_in_units,
    scalar_in_units,
    scalar_seconds,
    seconds,
    unit_vector,
    vector_in_units,
)
from ._flight import (
    AnyEvent,
    ConditionPlan,
    Craft,
    Event,
    Force,
    Function,
    KickPlan,
    LawPlan,
    TermPlan,
    arguments,
    checked_events,
    options_of,
    plan_of_event,
)
from .core._checks import Floats, Numbers, check_count, check_finite, refuse
from .core._forces import COEFFICIENTS, INERTIAL, RADIAL, TANGENTIAL, VECTOR, UserFunction
from .core._impulses import AXES
from .core._models.functions import steered

__all__ = ["RTN", "Engine", "Impulse", "Inertial", "Profile", "Tangential"]

_KILONEWTON = u.kg * KM_S2
_When: TypeAlias = AnyEvent | Iterable[AnyEvent] | None


def _placed(first: int, values: Numbers) -> Floats:
    """Rows of coefficients, from one number or from rows of three."""
    given = np.atleast_2d(values)
    coefficients = np.zeros((len(given), COEFFICIENTS))
    coefficients[:, first : first + given.shape[1]] = given
    return coefficients


def _switch(name: str, value: Moment | None, epoch: Time | None, default: float) -> float:
    return default if value is None else scalar_seconds(name, value, epoch)


def _gates(when: tuple[AnyEvent, ...], scene: Scene) -> tuple[ConditionPlan, ...]:
    return tuple(plan_of_event(condition, scene, "the condition") for condition in when)


def _exhaust_speed(isp: u.Quantity) -> float:
    if isinstance(isp, u.Quantity) and isp.unit.is_equivalent(KM_S):
        return positive_in_units("isp", isp, KM_S)
    return float(positive_in_units("isp", isp, u.s) * g0.to_value(KM_S2))


def _craft(mass: u.Quantity | None, dry_mass: u.Quantity | None, needs_mass: bool = True) -> Craft:
    masses = () if mass is None else (positive_in_units("mass", mass, u.kg),)
    dry = 0.0 if dry_mass is None else scalar_in_units("dry_mass", dry_mass, u.kg)
    if not 0 <= dry <= min(masses, default=math.inf):
        raise ValueError(f"dry_mass must be between zero and mass, got {dry_mass}")
    return Craft(masses, dry, needs_mass, gives_dry_mass=dry_mass is not None)


def _engine(mass: u.Quantity | None, dry_mass: u.Quantity | None) -> Craft:
    return _craft(mass, dry_mass)._replace(is_engine=True)


class _Law(Force):
    def __init__(
        self,
        coefficients: Floats,
        described: str,
        start: Moment | None,
        stop: Moment | None,
        when: _When,
        craft: Craft | None = None,
    ) -> None:
        self._coefficients, self._when = coefficients, checked_events("when", when)
        self._switches = tuple(map(deepcopy, (start, stop)))
        instants = [switch for switch in (start, stop) if is_instant(switch)]
        if len(instants) == 1 and start is not None and stop is not None:
            # Their order depends on the orbit's epoch.
            _switch("start", start, instants[0], 0), _switch("stop", stop, instants[0], 0)
        else:
            self._window(instants[0] if instants else None)
        self._has_closed_form = not (self._when or coefficients[0, TANGENTIAL])
        listed = arguments(described, start=start, stop=stop, when=list(self._when) or None)
        super().__init__(listed, craft)

    def _window(self, epoch: Time | None) -> Floats:
        """Start and stop in seconds from the epoch."""
        start, stop = self._switches
        window = _switch("start", start, epoch, -math.inf), _switch("stop", stop, epoch, math.inf)
        if window[0] > window[1]:
            raise ValueError(f"start must not be later than stop, got {start} and {stop}")
        return np.array(window)

    def _plan(self, scene: Scene) -> LawPlan:
        are_plain = all(isinstance(switch, u.Quantity | None) for switch in self._switches)
        window = self._window(None if are_plain else scene.given_epoch)
        is_relative = np.array([not is_instant(switch) for switch in self._switches])
        gates = _gates(self._when, scene)
        return LawPlan(
            window, self._coefficients, np.zeros(1), gates=gates, is_relative=is_relative
        )


class Tangential(_Law):
    """A constant acceleration ``a`` along the velocity, or against it if negative."""

    def __init__(
        self,
        a: u.Quantity,
        start: Moment | None = None,
        stop: Moment | None = None,
        *,
        when: _When = None,
    ) -> None:
        super().__init__(
            _placed(TANGENTIAL, scalar_in_units("a", a, KM_S2)), str(a), start, stop, when
        )


class RTN(_Law):
    """An acceleration ``a`` with constant radial, transverse and normal components.

    Radial is outward, normal is along r × v, and transverse completes the right-handed set.
    """

    def __init__(
        self,
        a: u.Quantity,
        start: Moment | None = None,
        stop: Moment | None = None,
        *,
        when: _When = None,
    ) -> None:
        super().__init__(_placed(RADIAL, vector_in_units("a", a, KM_S2)), str(a), start, stop, when)


class Inertial(_Law):
    """An acceleration ``a`` that is a constant vector in the orbit's own axes."""

    def __init__(
        self,
        a: u.Quantity,
        start: Moment | None = None,
        stop: Moment | None = None,
        *,
        when: _When = None,
    ) -> None:
        super().__init__(
            _placed(INERTIAL, vector_in_units("a", a, KM_S2)), str(a), start, stop, when
        )


def _unit_direction(direction: object) -> Floats:
    if direction is None:
        return _placed(TANGENTIAL, 1.0)
    if not isinstance(direction, Tangential | RTN | Inertial):
        return _placed(INERTIAL, unit_vector("direction", direction))
    if direction._when or any(switch is not None for switch in direction._switches):
        raise ValueError(
            "direction must have no start or stop, and no when; give them to the Engine"
        )
    if not direction._coefficients.any():
        raise ValueError("direction is the zero vector")
    return direction._coefficients / math.hypot(*direction._coefficients[0])


class Engine(_Law):
    """A constant force on a spacecraft whose mass falls at force / (isp g₀).

    Parameters
    ----------
    force : Quantity
        Negative acts against ``direction``.
    isp : Quantity
        Specific impulse, as a time or as an exhaust speed.
    mass : Quantity, optional
        Of the whole spacecraft at the orbit's epoch. One force in the list must give it, or an
        earlier leg. All drain one spacecraft, so those that give it must give the same.
    direction : vector, thrust law or function, optional
        A vector in the orbit's axes; a `Tangential`, `RTN` or `Inertial` law; or a function of
        ``(t, u, k)`` that gives a vector, such as one of the host's guidance laws. Its size does
        not matter. By default, along the velocity.
    dry_mass : Quantity, optional
        The mass at which the propellant has run out; zero by default.
    """

    def __init__(
        self,
        force: u.Quantity,
        isp: u.Quantity,
        mass: u.Quantity | None = None,
        direction: ArrayLike | Tangential | RTN | Inertial | UserFunction | None = None,
        start: Moment | None = None,
        stop: Moment | None = None,
        *,
        dry_mass: u.Quantity | None = None,
        when: _When = None,
    ) -> None:
        size, self._exhaust_speed = (
            scalar_in_units("force", force, _KILONEWTON),
            _exhaust_speed(isp),
        )
        self._flow, self._steering = abs(size) / self._exhaust_speed, None
        if callable(direction) and not isinstance(direction, type):
            self._steering = TermPlan(
                steered, size, function=Function(direction, VECTOR, "the direction")
            )
            coefficients = _placed(TANGENTIAL, 0.0)
        else:
            coefficients = size * _unit_direction(direction)
        super().__init__(
            coefficients,
            arguments(force, isp, *[mass] * (mass is not None)),
            start,
            stop,
            when,
            _engine(mass, dry_mass),
        )

        self._has_closed_form &= direction is not None and self._steering is None

    def _plan(self, scene: Scene) -> LawPlan:
        return (
            super()
            ._plan(scene)
            ._replace(
                flows=np.array([self._flow]),
                exhaust_speed=self._exhaust_speed,
                steering=self._steering,
            )
        )


class Profile(Force):
    """A force that is constant on each of N intervals, on a spacecraft whose mass falls.

    It coasts where the force is zero, and outside the intervals.

    Parameters
    ----------
    times : Quantity, TimeDelta or Time, shape (N + 1,)
        Increasing. A Time needs `OsculatingPropagator.solve`.
    forces : Quantity, shape (N, 3)
    isp, mass, dry_mass
        As for `Engine`.
    axes : {"inertial", "rtn"}
        The orbit's own axes, or those of `RTN`.
    """

    def __init__(
        self,
        times: Moment,
        forces: u.Quantity,
        isp: u.Quantity,
        mass: u.Quantity | None = None,
        axes: str = "inertial",
        *,
        dry_mass: u.Quantity | None = None,
        when: _When = None,
    ) -> None:
        if axes not in ("inertial", "rtn"):
            raise ValueError(f'axes must be "inertial" or "rtn", got {axes!r}')
        first = times[0] if isinstance(times, list | tuple) and times else times
        self._instants = as_instants("times", times).copy() if is_instant(first) else None
        origin = None if self._instants is None else self._instants.reshape(-1)[0]
        self._times = np.array(finite_seconds("times", times, origin))
        if self._times.ndim != 1 or len(self._times) < 2:
            raise ValueError(f"times must have shape (N + 1,) with N >= 1, got {self._times.shape}")
        refuse(np.diff(self._times, prepend=-math.inf) <= 0, "times", "does not increase")
        vectors, shape = in_units("forces", forces, _KILONEWTON), (len(self._times) - 1, 3)
        if vectors.shape != shape:
            raise ValueError(
                f"forces must have shape {shape}, a row for each interval of times, "
                f"got {vectors.shape}"
            )
        check_finite("forces", vectors, (-1,))
        self._first = INERTIAL if axes == "inertial" else RADIAL
        self._coefficients, self._exhaust_speed = _placed(self._first, vectors), _exhaust_speed(isp)
        self._flows = np.linalg.norm(vectors, axis=1) / self._exhaust_speed
        self._when = checked_events("when", when)
        super().__init__(
            arguments(f"{shape[0]} intervals", isp, *[mass] * (mass is not None), axes=repr(axes)),
            _engine(mass, dry_mass),
        )

    def _plan(self, scene: Scene) -> LawPlan:
        times = (
            self._times
            if self._instants is None
            else seconds("times", self._instants, scene.given_epoch)
        )
        gates = _gates(self._when, scene)
        return LawPlan(
            times,
            self._coefficients,
            self._flows,
            self._exhaust_speed,
            gates,
            None,
            self._first,
            self._instants is None,
        )


class Impulse(Force):
    """An instant change of velocity.

    Parameters
    ----------
    dv : Quantity, shape (3,)
    at : Quantity, TimeDelta, Time or event, optional
        By default the start. One at the very end of an arc does not act. A backward arc undoes an
        impulse at a time, and refuses one at an event.
    axes : {"inertial", "rtn", "vnb"}
        The orbit's own; those of `RTN`; or along the velocity, along r × v, and their cross
        product. They are those just before the impulse.
    isp : Quantity, optional
        As for `Engine`. With it, the impulse spends mass.
    mass, dry_mass
        As for `Engine`.
    repeat : int or None
        At an event, it acts on so many of the first crossings, or with None on all.
    """

    def __init__(
        self,
        dv: u.Quantity,
        at: Moment | AnyEvent | None = None,
        axes: str = "inertial",
        isp: u.Quantity | None = None,
        mass: u.Quantity | None = None,
        repeat: int | None = 1,
        *,
        dry_mass: u.Quantity | None = None,
    ) -> None:
        if not (isinstance(axes, str) and axes in AXES):
            raise ValueError(f'axes must be "inertial", "rtn" or "vnb", got {axes!r}')
        self._event = self._time = None
        if callable(at) or isinstance(at, Event):
            (event,) = checked_events("at", cast(AnyEvent, at))
            self._event, self._direction = event, options_of(event)[0]
        elif at is not None:
            self._time = deepcopy(at)
            scalar_seconds("at", at, at if is_instant(at) else None)
        count = math.inf if repeat is None else check_count("repeat", repeat, 1)
        if count != 1 and self._event is None:
            raise ValueError(f"repeat is {repeat}, but only an impulse at an event can repeat")
        speed = math.inf if isp is None else _exhaust_speed(isp)
        vector = np.array(vector_in_units("dv", dv, KM_S), ndmin=2)
        self._kick = KickPlan(np.zeros(1), vector, axes, speed, repeat=count)
        options = {"at": at, "axes": repr(axes), "isp": isp, "mass": mass}
        super().__init__(arguments(dv, **options), _craft(mass, dry_mass, isp is not None))

    def _plan(self, scene: Scene) -> KickPlan:
        if self._event is not None:
            trigger = plan_of_event(self._event, scene)
            return self._kick._replace(
                times=np.zeros(0), trigger=trigger, direction=self._direction
            )
        if self._time is None:
            return self._kick
        times = np.array([scene.seconds_to("at", self._time)])
        return self._kick._replace(times=times, is_relative=not is_instant(self._time))
