"""The result of a perturbed arc."""

import math
import os
import pickle
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from ._edge import (
    KM_S,
    Ephem,
    Moment,
    Orbit,
    Setting,
    carried_covariance,
    coordinates,
    finite_seconds,
    marked,
    on_julian_dates,
    osculating_fields,
    pickled,
    shifted,
    state_of,
    state_table,
    write_oem,
)
from ._flight import (
    BLOCK_DEGREE,
    AnyForce,
    Arc,
    Force,
    HoldsArc,
    blocks_of,
    indices_of,
    interpolable_times,
    key_of,
)
from .core._arc import parabolic_crossings
from .core._checks import Floats, refuse
from .core._kepler import EPS
from .elements import Elements

if TYPE_CHECKING:
    from astropy.table import QTable

__all__ = ["PropagationError", "Trajectory"]

_TIME_ROUNDING = 1e-10  # s; what arithmetic with a Time can lose
_EPHEM_ERROR = 1e-8


class Trajectory(HoldsArc):
    """An arc from `OsculatingPropagator.solve`, known at every time to the same accuracy.

    ``tofs`` is a Quantity or TimeDelta counted from the orbit's epoch, or a Time, of any shape and
    within the arc.
    """

    def __init__(self, orbit: Orbit, arc: Arc) -> None:
        self._orbit, self._arc = orbit, arc

    @property
    def tof(self) -> u.Quantity:
        """How long the arc lasts: less than was asked after a terminal event or a failure."""
        return self._arc.end * u.s

    @property
    def final(self) -> Orbit:
        """The Orbit at the end of the arc, at its true epoch.

        After a terminal event, an arc from this Orbit goes on to the next crossing. The mass
        is no part of an Orbit: give the next Engine ``arc.mass(arc.tof)``.
        """
        arc, orbit = self._arc, self._orbit
        state = Setting.of(state_of(orbit)).vector_state(*arc.states(np.array(arc.end)))
        return type(orbit)(marked(state, arc.mark), shifted(orbit.epoch, arc.end))

    @property
    def force_calls(self) -> int:
        """At how many states the force was evaluated, apart from any sensitivities."""
        return self._arc.force_calls

    @property
    def event_times(self) -> list[u.Quantity]:
        """For each event, in the order given, the times of its crossings."""
        return [times * u.s for times in self._arc.event_times]

    @property
    def parabolic_crossings(self) -> u.Quantity:
        """Every time at which e crosses 1, in the order flown.

        A start at e = 1 is no crossing, nor is the touch when the angular momentum passes zero.
        """
        if (arc := self._arc).is_keplerian:
            return [] * u.s
        times = parabolic_crossings(arc.kept.segments, math.hypot(*arc.start.v))
        return np.clip(times, min(0, arc.end), max(0, arc.end)) * u.s

    def burns(self, law: Force | None = None) -> u.Quantity:
        """When a thrust law was on, or by default any: (N, 2) times, in the order flown."""
        arc = self._arc
        found = arc.laws if law is None else indices_of("law", law, arc.keys)
        if not set(found) <= set(arc.laws):
            raise TypeError(f"law must be a thrust law, got {law!r}")
        return arc.burns(found) * u.s

    def rv(self, tofs: Moment) -> tuple[u.Quantity, u.Quantity]:
        """Position and velocity, shaped (..., 3)."""
        r, v = self._arc.states(self._within(tofs))
        return r << u.km, v << KM_S

    def elements(self, tofs: Moment) -> Elements:
        """The osculating elements."""
        return Elements(
            *osculating_fields(float(self._arc.start.k), *self._arc.states(self._within(tofs)))
        )

    def mass(self, tofs: Moment) -> u.Quantity:
        """The spacecraft's mass. It is known if a force gave it, as a `thrust.Engine` does."""
        return self._arc.masses(self._within(tofs)) * u.kg

    def stm(self, tofs: Moment) -> Floats:
        """The derivative of (r, v) by (r0, v0) in km and km/s, shaped (..., 6, 6).

        The time is held fixed, at a terminal event too. At a switch it is the matrix just before.
        """
        return self._arc.stm(self._within(tofs))

    def covariance(
        self, cov0: ArrayLike, tofs: Moment, units: tuple[u.UnitBase, u.UnitBase] = (u.km, KM_S)
    ) -> Floats:
        """Φ cov0 Φᵀ, with the arguments of `propagate_covariance`."""
        return carried_covariance(cov0, units, "tofs", self._within(tofs), self._arc.stm)

    def jacobian(self, force: AnyForce, parameter: str | None = None) -> Floats:
        """The derivative of r, v and the mass at the end (km, km/s, kg), whose time is held fixed.

        Returns
        -------
        ndarray
            For a `thrust.Profile`, shaped (7, N, 3): by each of its forces, per newton. Where one
            is zero, the flow has no derivative and adds none. For any other force, shaped (7,): by
            a factor on its size, at 1. With ``parameter``, a keyword of the `forces.Formula` that
            ``force`` is or holds, by that: shaped (7, ...) like its value.
        """
        if parameter is not None:
            return self._arc.by_parameter(key_of(force), parameter)
        return self._arc.jacobian(indices_of("force", force, self._arc.keys))

    def to_ephem(self, tofs: Moment | None = None) -> Ephem:
        """The host's Ephem, by default at enough times for it to interpolate to 1e-8.

        The host reads an epoch as one Julian date, which rounds it by up to 20 µs.
        """
        times, orbit = self._times(tofs), self._orbit
        ephem = Setting.of(state_of(orbit)).host.Ephem
        return ephem(coordinates(*self.rv(times * u.s)), shifted(orbit.epoch, times), orbit.plane)

    def to_table(self, tofs: Moment | None = None) -> "QTable":
        """Columns epoch, tof, r, v, the elements and any mass; by default at `to_ephem`'s times."""
        times, orbit = self._times(tofs) * u.s, self._orbit
        (r, v), elements = self.rv(times), self.elements(times)
        columns = {"epoch": shifted(orbit.epoch, times.value), "tof": times, "r": r, "v": v}
        columns |= {
            name: getattr(elements, name) for name in ("a", "p", "ecc", "inc", "raan", "argp", "nu")
        }
        if self._arc.start_mass is not None:
            columns["mass"] = self.mass(times)
        return state_table(columns, orbit)

    def to_oem(
        self,
        path: str | os.PathLike[str],
        tofs: Moment | None = None,
        name: str = "SPACECRAFT",
        object_id: str = "UNKNOWN",
    ) -> None:
        """Write a CCSDS Orbit Ephemeris Message, in ICRF axes. Needs the ``oem`` extra.

        Each switch of a thrust law starts a new block, with a state of its own on both sides. By
        default the states are close enough to interpolate to 1e-8. A file that exists is replaced
        only once the new one is whole.
        """
        given = None if tofs is None else self._within(tofs).reshape(-1)
        blocks, names = blocks_of(self._arc, given), {"name": name, "object_id": object_id}
        write_oem(path, self._orbit, blocks, BLOCK_DEGREE, self._arc.states, names)

    def __repr__(self) -> str:
        orbit = self._orbit
        return f"<Trajectory about {orbit.attractor.name}: {self.tof:.9g} from {orbit.epoch}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (pickled(self._orbit), self._arc)

    def _within(self, tofs: Moment) -> Floats:
        times, end = finite_seconds("tofs", tofs, self._orbit.epoch), self._arc.end
        clipped = np.asarray(np.clip(times, min(0, end), max(0, end)))
        outside = np.abs(times - clipped) > _TIME_ROUNDING + 4 * EPS * abs(end)
        refuse(outside, "tofs", f"is outside the arc (0 to {end:.9g} s)")
        return clipped

    def _times(self, tofs: Moment | None) -> Floats:
        if tofs is None:
            return interpolable_times(
                self._arc, partial(on_julian_dates, self._orbit.epoch), _EPHEM_ERROR
            )
        return self._within(tofs).reshape(-1)


def _restored(orbit: bytes, arc: Arc) -> Trajectory:
    return Trajectory(pickle.loads(orbit), arc)


class PropagationError(RuntimeError):
    """An arc could not be finished. The message gives the time and the cause.

    Attributes
    ----------
    trajectory : Trajectory
        The arc as far as it got.
    """

    def __init__(self, message: str, trajectory: Trajectory) -> None:
        super().__init__(message)
        self.trajectory = trajectory

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (*self.args, self.trajectory)
