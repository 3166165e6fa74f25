"""What this package needs of a host's objects, whichever host they come from."""

from collections.abc import Sequence
from enum import Enum
from typing import Protocol, TypeAlias

from astropy import units as u
from astropy.coordinates import CartesianRepresentation
from astropy.time import Time, TimeDelta

Duration: TypeAlias = u.Quantity | TimeDelta
Moment: TypeAlias = u.Quantity | TimeDelta | Time
"""A duration counted from an orbit's epoch, or an instant."""
Plane: TypeAlias = Enum
"""A member of the host's ``Planes``."""


class Body(Protocol):
    name: str
    parent: "Body | None"
    k: u.Quantity
    R: u.Quantity
    R_polar: u.Quantity
    J2: u.Quantity
    rotational_period: u.Quantity


class State(Protocol):
    """``r`` and ``v`` are there only if it was given by vectors."""

    attractor: Body
    plane: Plane
    r: u.Quantity
    v: u.Quantity

    def to_tuple(self) -> tuple[u.Quantity, ...]: ...


class Propagator(Protocol):
    """What the host takes as ``method=``."""

    def propagate(self, state: State, tof: Duration) -> State: ...

    def propagate_many(self, state: State, tofs: Duration) -> tuple[u.Quantity, u.Quantity]: ...


class Orbit(Protocol):
    attractor: Body
    plane: Plane
    epoch: Time
    r: u.Quantity
    v: u.Quantity
    a: u.Quantity
    p: u.Quantity
    ecc: u.Quantity
    inc: u.Quantity
    raan: u.Quantity
    argp: u.Quantity
    nu: u.Quantity
    period: u.Quantity

    def __init__(self, state: State, epoch: Time) -> None: ...

    def rv(self) -> tuple[u.Quantity, u.Quantity]: ...

    def propagate(self, value: Moment, method: Propagator = ...) -> "Orbit": ...


class Ephem(Protocol):
    epochs: Time
    plane: Plane

    def sample(self, epochs: Time | None = None) -> CartesianRepresentation: ...

    def rv(self, epochs: Time | None = None) -> tuple[u.Quantity, u.Quantity]: ...


class Maneuver(Protocol):
    impulses: Sequence[tuple[u.Quantity, u.Quantity]]


class Atmosphere(Protocol):
    def density(self, alt: u.Quantity) -> u.Quantity: ...
