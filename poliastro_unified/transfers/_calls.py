"""The three kinds of transfer."""

import math
from collections.abc import Sequence

from astropy import units as u

from .._edge import KM_S, Body, Ephem, Moment, Orbit, scalar_in_units, scalar_seconds
from .._flight import AnyForce
from ..core._checks import check_count
from ..core._transfer import MOST_TURNS, escape_search, orbit_search, rendezvous_search
from ..thrust import Engine
from ._planning import planned
from ._requests import Request
from ._results import Transfer
from ._targets import AnyPlace, Energy, Place, apoapsis_of, check_curved, state_at_arrival, state_on


def _duration(tof: Moment, orbit: Orbit) -> float:
    if (seconds := scalar_seconds("tof", tof, orbit.epoch)) <= 0:
        raise ValueError(f"tof must end after the orbit's epoch, but is {seconds:.9g} s from it")
    return seconds


def rendezvous(
    orbit: Orbit,
    target: Orbit | Body | Ephem,
    engine: Engine,
    tof: Moment,
    revolutions: int | None = None,
    forces: Sequence[AnyForce] = (),
    *,
    lowest: u.Quantity | None = None,
    progress: bool = False,
) -> Transfer:
    """The least propellant that matches a target's position and velocity at a given time.

    Parameters
    ----------
    target : Orbit, Body or Ephem
        An Orbit is carried from its own epoch to the arrival by two-body motion. A Body is where
        astropy puts it. An Ephem must be relative to the attractor.
    tof : Quantity, TimeDelta or Time
    revolutions : int, optional
        Those completed before the arrival; by default the search finds the best number.

    Raises
    ------
    Unreachable
    """
    request, seconds = Request(orbit, engine, forces, lowest), _duration(tof, orbit)
    if revolutions is not None:
        revolutions = check_count("revolutions", revolutions, 0)
        if revolutions > MOST_TURNS:
            raise ValueError(f"revolutions is {revolutions}, and the limit is {MOST_TURNS}")
    state = state_at_arrival(target, orbit, request.scene, seconds)
    check_curved("target", request.k, state)
    request.check_above_floor("target", math.hypot(*state[:3]))
    request.check_clear("target", seconds, state)
    return planned(request, Place(state), seconds, rendezvous_search(revolutions), progress)


def to_orbit(
    orbit: Orbit,
    target: Orbit,
    engine: Engine,
    tof: Moment | None = None,
    forces: Sequence[AnyForce] = (),
    *,
    lowest: u.Quantity | None = None,
    progress: bool = False,
) -> Transfer:
    """The least time to any place on an orbit or, with ``tof``, the least propellant.

    The osculating orbit at the arrival is the target as it is given, whatever its epoch.

    Raises
    ------
    Unreachable
    """
    request, state = Request(orbit, engine, forces, lowest), state_on(target, orbit)
    check_curved("target", request.k, state)
    request.check_above_floor("target", apoapsis_of(request.k, state))
    seconds = None if tof is None else _duration(tof, orbit)
    return planned(request, AnyPlace(state), seconds, orbit_search, progress)


def escape(
    orbit: Orbit,
    c3: u.Quantity,
    engine: Engine,
    forces: Sequence[AnyForce] = (),
    *,
    lowest: u.Quantity | None = None,
    progress: bool = False,
) -> Transfer:
    """The least time to a given C3, which is v² - 2k/r. One below the orbit's own is a capture.

    Raises
    ------
    Unreachable
    """
    request, energy = Request(orbit, engine, forces, lowest), scalar_in_units("c3", c3, KM_S**2)
    if energy < 0:
        request.check_above_floor("the highest orbit with that c3", -2 * request.k / energy)
    return planned(request, Energy(energy), None, escape_search, progress)
