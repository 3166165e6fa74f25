"""Where and when an arc is flown: what a force needs to know besides its own numbers."""

import math

import erfa
import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core._checks import Floats
from ._ephemerides import AstropyPath
from ._ephemeris_setting import Ephemeris, current_ephemeris
from ._hosts import calling_orbit, warn_user
from ._protocols import Body, Plane, State
from ._units import scalar_in_units

_IAU_1976_OBLIQUITY = math.radians(84381.448 / 3600)
_J2000 = 2451545.0


def is_earth(body: Body) -> bool:
    return str(body.name).lower() == "earth"


def is_sun(body: Body) -> bool:
    return str(body.name).lower() == "sun"


def from_icrs(attractor: Body, plane: Plane, user: str) -> Floats:
    """The matrix that turns ICRS axes into those of a plane, as the host has them."""
    if plane.name == "EARTH_EQUATOR":
        return np.eye(3)
    if plane.name != "EARTH_ECLIPTIC":
        raise ValueError(
            f"the orbit's plane is {plane.name}, but {user} needs axes that do not turn: "
            "EARTH_EQUATOR or EARTH_ECLIPTIC"
        )
    if is_earth(attractor):
        return np.asarray(erfa.ecm06(_J2000, 0.0))
    return np.asarray(erfa.rx(_IAU_1976_OBLIQUITY, np.eye(3)))


class Scene:
    """``user`` is the name of the force that asks, for the error if there is no answer."""

    def __init__(
        self, state: State, epoch: Time | None, ephemeris: Ephemeris | None = None
    ) -> None:
        self.attractor, self.plane, self._state = state.attractor, state.plane, state
        self.given_epoch, self.ephemeris = epoch, ephemeris or current_ephemeris()
        self._tdb_epoch: Time | None = None
        self._on_own_equator = self._in_icrs = ""  # the first force that assumes either
        self._paths: dict[str, AstropyPath] = {}

    def epoch(self, user: str) -> Time:
        if self.given_epoch is not None:
            return self.given_epoch
        if (orbit := calling_orbit(self._state)) is None:
            raise ValueError(
                f"state has no epoch, and {user} needs one: pass the Orbit to solve, "
                "propagate_orbit or orbit.propagate"
            )
        return orbit.epoch

    def tdb_epoch(self, user: str) -> Time:
        if self._tdb_epoch is None:
            self._tdb_epoch = self.epoch(user).tdb
        return self._tdb_epoch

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
                str(self.attractor.name).lower(),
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
