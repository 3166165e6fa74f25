"""The host's states as floats, and back. Its own conversions fail at e = 1, so none is used."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from astropy import units as u
from astropy.coordinates import CartesianDifferential, CartesianRepresentation

from ..core._checks import Floats, NanPolicy, Numbers, check_argument
from ..core._kepler import (
    anomaly_that_carries,
    beta_squared,
    classical_from_equinoctial,
    one_state,
    perifocal_axes,
    perifocal_state,
    propagate_floats,
)
from ._hosts import Host, host_of, required_host
from ._marks import UNMARKED, Mark, mark_of, marked
from ._protocols import Body, Plane, State
from ._units import KM3_S2, KM_S, scalar_in_units, vector_in_units

# The host's frozen orbits have a slightly negative eccentricity, for a periapsis half a turn on.
_LEAST_ECCENTRICITY = -0.1

CLASSICAL_UNITS = {
    "p": u.km,
    "ecc": u.one,
    "inc": u.rad,
    "raan": u.rad,
    "argp": u.rad,
    "nu": u.rad,
}


class Classical(NamedTuple):
    p: float
    ecc: float
    inc: float
    raan: float
    argp: float
    nu: float


class Initial(NamedTuple):
    """Where motion starts. ``b`` is 2k/r - v² if elements gave it, and otherwise NaN."""

    k: Numbers
    r: Floats
    v: Floats
    b: Numbers
    mark: Mark = UNMARKED

    def after(
        self,
        tof: Numbers,
        *,
        with_stm: bool = False,
        workers: int | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> list[Floats]:
        if type(tof) is float and not with_stm and self.r.ndim == self.v.ndim == 1:
            vectors = tuple(self.r.tolist()), tuple(self.v.tolist())
            r, v, is_finite = one_state(float(self.k), *vectors, float(self.b), tof)
            if is_finite:
                return [np.array(r), np.array(v)]
        return propagate_floats(
            np.asarray(self.k),
            self.r,
            self.v,
            np.asarray(tof),
            b=np.asarray(self.b),
            with_stm=with_stm,
            workers=workers,
            nan_policy=nan_policy,
        )


@dataclass(frozen=True)
class Setting:
    """What a state has besides its numbers."""

    host: Host
    attractor: Body
    plane: Plane

    @classmethod
    def of(cls, state: State) -> "Setting":
        return cls(required_host("state", state, "BaseState"), state.attractor, state.plane)

    @classmethod
    def about(cls, attractor: Body, plane: Plane | None, name: str = "attractor") -> "Setting":
        host = required_host(name, attractor, "Body")
        plane = host.Planes.EARTH_EQUATOR if plane is None else plane
        if not isinstance(plane, host.Planes):
            raise TypeError(f"plane must be one of {host.name}'s Planes, got {plane!r}")
        return cls(host, attractor, plane)

    @property
    def k(self) -> float:
        k = scalar_in_units("k", self.attractor.k, KM3_S2)
        if k <= 0:
            raise ValueError("k is not positive")
        return k

    def vector_state(self, r: Floats, v: Floats) -> State:
        return self.host.RVState(
            self.attractor, (u.Quantity(r, u.km), u.Quantity(v, KM_S)), self.plane
        )

    def state_on_conic(
        self, given: tuple[u.Quantity, ...], conic: Classical, r: Floats, v: Floats
    ) -> State:
        """The state at a perifocal r and v: ``given`` with a new anomaly, if that can carry it."""
        nu = anomaly_that_carries(conic.p, conic.ecc, r[0], r[1])
        if nu is None:
            return self.vector_state(*_oriented(conic, r, v))
        return self.host.ClassicalState(
            self.attractor, (*given[:5], u.Quantity(nu, u.rad)), self.plane
        )


def _oriented(elements: Classical, *vectors: Floats) -> list[Floats]:
    x_axis, y_axis = perifocal_axes(elements.inc, elements.raan, elements.argp)
    return [vector[0] * x_axis + vector[1] * y_axis for vector in vectors]


def _equinoctial_number(name: str, value: u.Quantity) -> float:
    """The hosts put radians on some of f, g, h and k, and not all on the same."""
    return scalar_in_units(name, value, u.rad if value.unit.is_equivalent(u.rad) else u.one)


def with_units(elements: Classical) -> tuple[u.Quantity, ...]:
    return tuple(x * unit for x, unit in zip(elements, CLASSICAL_UNITS.values(), strict=True))


def classical_elements(state: State) -> Classical | None:
    """The elements that a state was given by, or None if it was given by vectors."""
    if host_of(state, "RVState"):
        return None
    given = state.to_tuple()
    if host_of(state, "ModifiedEquinoctialState"):
        rest = classical_from_equinoctial(*map(_equinoctial_number, "fghkL", given[1:]))
        elements = Classical(scalar_in_units("p", given[0], u.km), *rest)
    else:
        elements = Classical(
            *map(scalar_in_units, CLASSICAL_UNITS, given, CLASSICAL_UNITS.values())
        )
    if elements.p <= 0:
        raise ValueError(
            f"p is not positive ({elements.p} km); give a straight-line orbit by vectors"
        )
    if elements.ecc <= _LEAST_ECCENTRICITY:
        raise ValueError(f"ecc is negative ({elements.ecc})")
    return elements


def perifocal_initial(k: float, elements: Classical) -> Initial:
    x, y, vx, vy = perifocal_state(k, elements.p, elements.ecc, elements.nu)
    r, v = np.array([x, y, 0.0]), np.array([vx, vy, 0.0])
    return Initial(k, r, v, k * beta_squared(elements.ecc) / elements.p)


def initial_of(state: State) -> Initial:
    k, elements = Setting.of(state).k, classical_elements(state)
    if elements is None:
        r = vector_in_units("r0", state.r, u.km)
        if not r.any():
            check_argument("r0", r)
        return Initial(k, r, vector_in_units("v0", state.v, KM_S), math.nan, mark_of(state))
    flat = perifocal_initial(k, elements)
    r, v = _oriented(elements, flat.r, flat.v)
    return Initial(k, r, v, flat.b)


def kepler_state(state: State, elapsed: float) -> State:
    """After two-body motion, in the form in which it was given where that can carry it."""
    setting, elements = Setting.of(state), classical_elements(state)
    if elements is None:
        start = initial_of(state)
        moved = setting.vector_state(*start.after(elapsed))
        return moved if start.mark is UNMARKED else marked(moved, start.mark.after(elapsed))
    r, v = perifocal_initial(setting.k, elements).after(elapsed)
    if not host_of(state, "ClassicalState"):
        return setting.state_on_conic(with_units(elements), elements, r, v)
    return state if elapsed == 0 else setting.state_on_conic(state.to_tuple(), elements, r, v)


def coordinates(r: u.Quantity, v: u.Quantity) -> CartesianRepresentation:
    """(N, 3) positions and velocities in the form that the host's Ephem holds."""
    return CartesianRepresentation(
        r, xyz_axis=1, differentials=CartesianDifferential(v, xyz_axis=1)
    )
