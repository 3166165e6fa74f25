"""The bodies that cast shadows."""

from collections.abc import Iterable
from typing import cast

from astropy import units as u

from ._hosts import required_host
from ._protocols import Body
from ._scene import is_sun, name_of_body
from ._units import scalar_in_units


def checked_occulters(by: Body | Iterable[Body]) -> tuple[Body, ...]:
    """Each once, in the order given."""
    found: dict[str, Body] = {}
    # A host's Body can be a named tuple.
    is_one = hasattr(by, "name") or isinstance(by, str) or not isinstance(by, Iterable)
    for body in cast(Iterable[Body], [by] if is_one else by):
        required_host("by", body, "Body")
        if is_sun(body):
            raise ValueError("by holds the Sun, which gives the light and casts no shadow")
        if scalar_in_units("by's R", body.R, u.km) <= 0:
            raise ValueError(f"by holds {body.name}, which has no radius R, and a shadow needs one")
        if found.setdefault(name_of_body(body), body).R != body.R:
            raise ValueError(f"by holds {body.name} twice, with different radii")
    if not found:
        raise ValueError("by is empty: give a Body, or leave it out for the attractor's shadow")
    return tuple(found.values())
