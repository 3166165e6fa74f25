"""Where and when an arc is flown: what a force needs to know besides its own numbers."""

import math
from collections.abc import Mapping
from copy import copy
from typing import Protocol, TypeAlias

import erfa
import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core._checks import Floats
from ._clocks import clock_of
from ._ephemerides import ICRS_AXES, AstropyPath, BodyPath, Days
from ._ephemeris_setting import Ephemeris, current_ephemeris
from ._hosts import calling_orbit, warn_user
from ._orientations import Orientation, rotation_of
from ._protocols import Body, Moment, Plane, State
from ._solar_system import is_placed_roughly
from ._units import is_instant, scalar_in_units, scalar_seconds, shifted, tdb_days

_IAU_1976_OBLIQUITY = math.radians(84381.448 / 3600)
_J2000 = 2451545.0
WGS84 = 6378.137, 6378.137 * (1 - 1 / 298.257223563)  # km; the equatorial and the polar radius
_DAY = 86400.0


def name_of_body(body: Body) -> str:
    """What tells bodies apart, here and in astropy."""
    return str(body.name).lower()


def is_earth(body: Body) -> bool:
    return name_of_body(body) == "earth"


def is_sun(body: Body) -> bool:
    return name_of_body(body) == "sun"


def from_icrs(attractor: Body, plane: Plane, user: str) -> Floats:
    """The matrix that turns ICRS axes into those of a plane, as the host has them."""
    if plane.name == "EARTH_EQUATOR":
        return ICRS_AXES
    if plane.name != "EARTH_ECLIPTIC":
        raise ValueError(
            f"the orbit's plane is {plane.name}, but {user} needs axes that do not turn: "
            "EARTH_EQUATOR or EARTH_ECLIPTIC"
        )
    if is_earth(attractor):
        return np.asarray(erfa.ecm06(_J2000, 0.0))
    return np.asarray(erfa.rx(_IAU_1976_OBLIQUITY, np.eye(3)))


class GivenPositions(Protocol):
    def path(self, scene: "Scene", user: str) -> BodyPath: ...


Given: TypeAlias = Mapping[tuple[str, str], tuple[GivenPositions, Body]]
"""Users' own positions and the body that they are about, by the names of both."""


class Scene:
    """``user`` is the name of the force that asks, for the error if there is no answer."""

    def __init__(
        self, state: State, epoch: Time | None, ephemeris: Ephemeris | None = None
    ) -> None:
        self.attractor, self.plane, self._state = state.attractor, state.plane, state
        self._first_epoch, self.ephemeris = epoch, ephemeris or current_ephemeris()
        self.given: Given = {}
        self.is_arrival = False  # the journey has come here from another attractor
        self._begin = 0.0  # seconds from the first epoch, on a later leg
        self._first_tdb: Days | None = None
        self._on_own_equator = self._in_icrs = ""  # the first force that assumes either
        self._paths: dict[str, AstropyPath] = {}
        self._own: Mapping[str, GivenPositions] = {}
        self._orientation: Orientation | None = None

    def about(self, body: Body) -> "Scene":
        """The same dates and plane, for placing bodies about another."""
        if name_of_body(body) == name_of_body(self.attractor):
            return self
        other = copy(self)
        other.attractor, other._paths, other._own, other._on_own_equator = body, {}, {}, ""
        other._orientation = None
        return other

    def later(self, delay: float, attractor: Body) -> "Scene":
        """For the leg that begins so many seconds after this one does."""
        begin = self._begin + delay
        later = Scene(self._state, self._first_epoch)
        later.attractor, later.given, later._begin = attractor, self.given, begin
        later._first_tdb = self._first_tdb
        return later

    def knowing(self, given: Given) -> "Scene":
        """With those positions too, where it has none of its own."""
        if given.keys() <= self.given.keys():
            return self
        other = copy(self)
        other.given = {**given, **self.given}
        return other

    def note_given(self, positions: Mapping[str, GivenPositions]) -> None:
        """Those that the forces hold, by the name of their body."""
        if positions:
            centre, self._own = name_of_body(self.attractor), positions
            own = {(name, centre): (fit, self.attractor) for name, fit in positions.items()}
            self.given = {**self.given, **own}

    @property
    def given_epoch(self) -> Time | None:
        """That of this leg, unless the host has called without one."""
        first = self._first_epoch
        return shifted(first, self._begin) if first is not None and self._begin else first

    def _first(self, user: str) -> Time:
        if self._first_epoch is not None:
            return self._first_epoch
        if (orbit := calling_orbit(self._state)) is None:
            raise ValueError(
                f"state has no epoch, and {user} needs one: pass the Orbit to solve, "
                "propagate_orbit or orbit.propagate"
            )
        return orbit.epoch

    def epoch(self, user: str) -> Time:
        """That of this leg."""
        return shifted(self._first(user), self._begin) if self._begin else self._first(user)

    def seconds_after(self, name: str, moment: Moment, delay: float) -> float:
        """A duration as it is, or an instant in seconds from so long after this leg's start."""
        begin = self._begin + delay
        if is_instant(moment):
            return scalar_seconds(name, moment, self._first(name)) - begin
        is_plain = isinstance(moment, u.Quantity) or self._first_epoch is None
        return scalar_seconds(name, moment, None if is_plain else shifted(self._first_epoch, begin))

    def seconds_to(self, name: str, moment: Moment) -> float:
        return self.seconds_after(name, moment, 0.0)

    def tdb_epoch(self, user: str) -> Days:
        """The seconds of a whole journey count as TDB, so no body jumps at a joint."""
        if self._first_tdb is None:
            self._first_tdb = tdb_days(self._first(user))
        days, seconds = divmod(self._begin, _DAY)
        return self._first_tdb[0] + days, self._first_tdb[1] + seconds / _DAY

    def clock(self, user: str) -> tuple[str, Days]:
        """The time scale whose seconds the journey counts, and this leg's start in it."""
        scale, (whole, part) = clock_of(self._first(user), user)
        days, seconds = divmod(self._begin, _DAY)
        return scale, (whole + days, part + seconds / _DAY)

    def orientation(self, user: str) -> Orientation:
        """That of the attractor."""
        if self._orientation is None:
            scale, epoch = self.clock(user)
            rotation = rotation_of(str(self.attractor.name), scale, user)
            axes = from_icrs(self.attractor, self.plane, user)
            self.note_icrs_body(user)
            self._orientation = Orientation(rotation, epoch, axes)
        return self._orientation

    def path_to(self, body: Body, user: str) -> BodyPath | None:
        """By the positions that a force of this leg holds, or by name. None for the attractor."""
        if (name := name_of_body(body)) == name_of_body(self.attractor):
            return None
        return self._own[name].path(self, user) if name in self._own else self.path_of(name, user)

    @property
    def placed(self) -> list[str]:
        """The names of the other bodies whose positions it has been asked for, or given."""
        return [*self._paths, *self._own]

    def warn_if_placed_roughly(self) -> None:
        """For an attractor that a journey has changed to."""
        name = name_of_body(self.attractor)
        if is_placed_roughly(self.ephemeris, name) and all(name not in key for key in self.given):
            warn_user(
                f"about is {self.attractor.name}, which astropy's built-in ephemeris places "
                "thousands of km off; set solar_system_ephemeris to a JPL kernel"
            )

    def radius(self, user: str) -> float:
        radius = scalar_in_units("the attractor's R", self.attractor.R, u.km)
        if radius <= 0:
            raise ValueError(
                f"the attractor {self.attractor.name} has no radius R, and {user} needs one"
            )
        return radius

    def pole(self, given: Floats | None, user: str) -> Floats:
        """A unit vector in the orbit's axes, from one in ICRS axes."""
        if given is None and not is_earth(self.attractor):
            raise ValueError(
                f"pole is missing: {user} about {self.attractor.name} needs its axis, in ICRS "
                "axes; [0, 0, 1] if the orbit is referred to its equator and no other body acts"
            )
        axes = from_icrs(self.attractor, self.plane, user)
        is_z = given is not None and not given[:2].any()
        if is_z and not is_earth(self.attractor) and not self._on_own_equator:
            self._on_own_equator = user
            self._warn_of_mixed_axes()
        return axes[:, 2] if given is None else axes @ given

    def path_of(self, name: str, user: str) -> AstropyPath:
        if (name := name.lower()) not in self._paths:
            axes, centre = (
                from_icrs(self.attractor, self.plane, user),
                name_of_body(self.attractor),
            )
            self._paths[name] = AstropyPath(
                name, centre, self.tdb_epoch(user), axes, self.ephemeris
            )
            self.note_icrs_body(user)
        return self._paths[name]

    def note_icrs_body(self, user: str) -> None:
        """A force or an event takes a real body's position, and so the real sky's axes."""
        if not self._in_icrs:
            self._in_icrs = user
            self._warn_of_mixed_axes()

    def _warn_of_mixed_axes(self) -> None:
        if self._on_own_equator and self._in_icrs:
            name = self.attractor.name
            warn_user(
                f"{self._on_own_equator} has its pole along z, as for an orbit referred to the "
                f"equator of {name}, but {self._in_icrs} takes positions in ICRS axes, so the Sun "
                "and other bodies stand in the wrong directions; give the orbit in ICRS axes, and "
                f"pole= the true axis of {name} in those"
            )
