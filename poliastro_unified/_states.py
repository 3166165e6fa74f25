"""The host's states as floats, and back. Its own conversions fail at e = 1, so none is used."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.coordinates import CartesianDifferential, CartesianRepresentation

from ._hosts import Host, State, host_of, required_host
from ._units import KM3_S2, KM_S, scalar_in_units, vector_in_units
from .core._batch import propagate_floats
from .core._checks import Floats, check_argument
from .core._elements import (
    anomaly_that_carries,
    beta_squared,
    classical_from_equinoctial,
    perifocal_axes,
    perifocal_state,
)

_CLASSICAL_UNITS = {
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

    k: Any
    r: Floats
    v: Floats
    b: Any

    def after(self, tof: Any, **options: Any) -> list[Floats]:
        k, b = np.asarray(self.k), np.asarray(self.b)
        return propagate_floats(k, self.r, self.v, np.asarray(tof), b=b, **options)


@dataclass(frozen=True)
class Setting:
    """What a state has besides its numbers."""

    host: Host
    attractor: Any
    plane: Any

    @classmethod
    def of(cls, state: State) -> "Setting":
        return cls(required_host("state", state, "BaseState"), state.attractor, state.plane)

    @property
    def k(self) -> float:
        k = scalar_in_units("k", self.attractor.k, KM3_S2)
        if k <= 0:
            raise ValueError("k is not positive")
        return k

    def vector_state(self, r: Floats, v: Floats) -> State:
        return self.host.RVState(self.attractor, (r << u.km, v << KM_S), self.plane)

    def state_on_conic(
        self, given: tuple[Any, ...], conic: Classical, r: Floats, v: Floats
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


def _equinoctial_number(name: str, value: Any) -> float:
    """The hosts put radians on some of f, g, h and k, and not all on the same."""
    return scalar_in_units(name, value, u.rad if value.unit.is_equivalent(u.rad) else u.one)


def with_units(elements: Classical) -> tuple[u.Quantity, ...]:
    return tuple(x * unit for x, unit in zip(elements, _CLASSICAL_UNITS.values(), strict=True))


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
            *map(scalar_in_units, _CLASSICAL_UNITS, given, _CLASSICAL_UNITS.values())
        )
    if elements.p <= 0:
        raise ValueError(
            f"p is not positive ({elements.p} km); give a straight-line orbit by vectors"
        )
    if elements.ecc < 0:
        raise ValueError(f"ecc is negative ({elements.ecc})")
    return elements


def perifocal_initial(k: float, elements: Classical) -> Initial:
    r, v = perifocal_state(k, elements.p, elements.ecc, elements.nu)
    return Initial(k, r, v, k * beta_squared(elements.ecc) / elements.p)


def initial_of(state: State) -> Initial:
    k, elements = Setting.of(state).k, classical_elements(state)
    if elements is None:
        r = vector_in_units("r0", state.r, u.km)
        if not r.any():
            check_argument("r0", r)
        return Initial(k, r, vector_in_units("v0", state.v, KM_S), math.nan)
    _, r, v, b = perifocal_initial(k, elements)
    r, v = _oriented(elements, r, v)
    return Initial(k, r, v, b)


def coordinates(r: u.Quantity, v: u.Quantity) -> CartesianRepresentation:
    """(N, 3) positions and velocities in the form that the host's Ephem holds."""
    return CartesianRepresentation(
        r, xyz_axis=1, differentials=CartesianDifferential(v, xyz_axis=1)
    )
