"""The result of a perturbed arc, or of a journey of several."""

import os
import pickle
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from ._edge import (
    KM_S,
    Body,
    Ephem,
    Moment,
    Orbit,
    Propagator,
    Setting,
    carried_covariance,
    coordinates,
    element_fields,
    finite_seconds,
    is_instant,
    marked,
    on_julian_dates,
    osculating_fields,
    pickled,
    positive_in_units,
    shifted,
    state_table,
    warn_user,
    write_oem,
)
from ._flight import (
    BLOCK_DEGREE,
    AnyForce,
    Flight,
    Force,
    Journey,
    checked_averages,
    interpolable_times,
    journey_blocks,
    leave_last_times,
    mean_conics,
    next_leg,
    settings_of,
    turn_between,
    warn_stopped_at_once,
)
from .b_plane import BPlane, b_plane_of
from .core._checks import Floats, refuse
from .core._kepler import EPS
from .elements import Elements
from .ground_track import GroundTrack, ground_track_of

if TYPE_CHECKING:
    from astropy.table import QTable

__all__ = ["AppliedImpulse", "PropagationError", "Trajectory"]

_TIME_ROUNDING = 1e-10  # s; what arithmetic with a Time can lose
_EPHEM_ERROR = 1e-8


class AppliedImpulse(NamedTuple):
    """One item of `Trajectory.impulses`.

    ``tof`` is when it acted, ``dv`` the change of velocity in the orbit's axes, and ``propellant``
    what it spent. A backward arc gives the last two as they are forward in time.
    """

    tof: u.Quantity
    dv: u.Quantity
    propellant: u.Quantity


class Trajectory:
    """An arc from `OsculatingPropagator.solve`, known at every time to the same accuracy.

    `then` adds further legs. ``tofs`` is a Quantity or TimeDelta counted from the first orbit's
    epoch, or a Time, of any shape and within the arc. At an impulse or a joint, a result is that
    just before it. States are about the first attractor, unless ``about`` names another Body.
    """

    def __init__(self, orbit: Orbit, journey: Journey) -> None:
        self._orbit, self._journey = orbit, journey

    @property
    def tof(self) -> u.Quantity:
        """How long the arc lasts: less than was asked after a terminal event or a failure."""
        return self._journey.end * u.s

    @property
    def final(self) -> Orbit:
        """The Orbit at the end of the arc, at its true epoch and about the last attractor.

        After a terminal event, an arc from this Orbit goes on to the next crossing. The mass is no
        part of an Orbit, so go on with `then` to keep it.
        """
        last, orbit = self._journey.last, self._orbit
        setting = Setting.about(last.scene.attractor, orbit.plane)
        state = setting.vector_state(last.end_state[:3], last.end_state[3:])
        return type(orbit)(marked(state, last.arc.mark), shifted(orbit.epoch, self._journey.end))

    def then(
        self,
        method: Propagator,
        tof: Moment,
        about: Body | None = None,
        drop: u.Quantity | None = None,
        progress: bool = False,
    ) -> "Trajectory":
        """Fly on from the end, with its mass, its epoch and any sensitivities.

        Parameters
        ----------
        method : OsculatingPropagator, or unified for a coast
            Its durations, and the ``t`` of its functions, count from the start of this leg. Its
            forces may give no mass, the journey's first or the present one.
        tof : Quantity, TimeDelta or Time
            How long this leg lasts, or the instant at which it ends.
        about : Body, optional
            The attractor from here on; by default that of the last leg.
        drop : Quantity, optional
            A mass to shed first, such as a stage.
        progress : bool

        Returns
        -------
        Trajectory
            Of all legs so far. This one is unchanged, so it can be the start of several.

        Raises
        ------
        PropagationError
            If the leg cannot be finished; its ``trajectory`` is the journey so far.
        """
        journey, orbit, settings = self._journey, self._orbit, settings_of(method)
        seconds = journey.last.scene.seconds_after("tof", tof, journey.last.arc.end)
        shed = 0.0 if drop is None else positive_in_units("drop", drop, u.kg, or_zero=True)
        centre = self._centre(about, journey.last.scene.attractor).attractor
        leg, flight = next_leg(
            journey.last,
            settings,
            seconds,
            is_instant(tof),
            centre,
            shed,
            orbit.attractor,
            progress,
        )
        longer = Trajectory(orbit, Journey(leg))
        conclude([flight], longer)
        return longer

    @property
    def legs(self) -> list["Trajectory"]:
        """Each leg as a Trajectory of its own: from its own epoch, and about its own attractor."""
        legs, orbit = [], self._orbit
        for leg in self._journey.legs:
            if leg.previous:
                setting, start = Setting.about(leg.scene.attractor, orbit.plane), leg.arc.start
                epoch = shifted(self._orbit.epoch, leg.begin)
                orbit = type(orbit)(setting.vector_state(start.r, start.v), epoch)
            mass = leg.arc.start_mass
            alone = replace(leg, previous=None, begin=0.0, first_mass=mass, joint=None, entry=None)
            legs.append(Trajectory(orbit, Journey(alone)))
        return legs

    @property
    def impulses(self) -> list[AppliedImpulse]:
        """Each impulse that acted, in the order flown: when, its Δv and its propellant."""
        found, journey = [], self._journey
        for leg in journey.legs:
            turn = turn_between(leg.scene, self._orbit.attractor)
            for kick in leg.arc.kicks:
                change = leg.arc.sign * (kick.after - kick.before)
                t, dv, spent = leg.begin + kick.t, turn @ change[3:6], 0.0 - change[6]
                found.append(AppliedImpulse(t * u.s, dv * KM_S, spent * u.kg))
        return found

    @property
    def force_calls(self) -> int:
        """At how many states the force was evaluated, apart from any sensitivities."""
        return sum(leg.arc.force_calls for leg in self._journey.legs)

    @property
    def event_times(self) -> list[u.Quantity]:
        """For each event, in the order given, the times of its crossings.

        Those of later legs follow. An event that several legs share is listed once.
        """
        return [times * u.s for times in self._journey.event_times()]

    @property
    def parabolic_crossings(self) -> u.Quantity:
        """Every time at which e crosses 1 about the attractor of its leg, in the order flown.

        An impulse can cross. A start at e = 1 or a change of attractor does not, nor does the
        touch when the angular momentum passes zero.
        """
        return self._journey.parabolic_crossings() * u.s

    def burns(self, law: Force | None = None) -> u.Quantity:
        """When a thrust law was on, or by default any: (N, 2) times, in the order flown."""
        return self._journey.burns(law) * u.s

    def rv(self, tofs: Moment, about: Body | None = None) -> tuple[u.Quantity, u.Quantity]:
        """Position and velocity, shaped (..., 3)."""
        r, v = self._journey.states(self._within(tofs), self._centre(about).attractor)
        return r << u.km, v << KM_S

    def elements(self, tofs: Moment, about: Body | None = None) -> Elements:
        """The osculating elements."""
        centre = self._centre(about)
        states = self._journey.states(self._within(tofs), centre.attractor)
        return Elements(*osculating_fields(centre.k, *states))

    def mean_elements(self, tofs: Moment, about: Body | None = None) -> Elements:
        """The elements averaged in time over the revolution around each time.

        That takes out their short periods, to first order in the forces. The revolution holds no
        impulse: near one, or near an end of the arc, the nearest means are continued along their
        drift. Where impulses leave less than a revolution, that part is averaged, with a warning.
        ``nu`` is that of the averaged mean anomaly. These are not the mean elements of a TLE.

        Raises
        ------
        ValueError
            If the orbit is open, or the arc is shorter than a revolution.
        """
        centre = self._centre(about)
        means = checked_averages(self._journey, centre.attractor, centre.k, self._within(tofs))
        return Elements(*element_fields(centre.k, *mean_conics(centre.k, means)))

    def ground_track(self, tofs: Moment, about: Body | None = None) -> GroundTrack:
        """Longitude, geodetic latitude and altitude, on the body as it truly turns."""
        times, body = self._within(tofs), self._centre(about).attractor
        r, _ = self._journey.states(times, body)
        return ground_track_of(self._journey.legs[0].scene, body, times, r)

    def b_plane(self, about: Body | None = None) -> BPlane:
        """Where the hyperbola at the end of the arc aims, by default about the last attractor."""
        centre = self._centre(about, self._journey.last.scene.attractor)
        r, v = self._journey.states(np.array(self._journey.end), centre.attractor)
        return b_plane_of(centre.k, r, v, str(centre.attractor.name))

    def mass(self, tofs: Moment) -> u.Quantity:
        """The spacecraft's mass. It is known if a force gave it, as a `thrust.Engine` does."""
        return self._journey.masses(self._within(tofs)) * u.kg

    def stm(self, tofs: Moment, mass: bool = False, follow: bool = False) -> Floats:
        """The derivative of (r, v) by (r0, v0) in km and km/s, shaped (..., 6, 6).

        The time is held fixed, at a terminal event too. At a switch it is the matrix just before.
        With ``mass``, the mass in kg is a seventh row and column. With ``follow``, ``tofs`` must be
        the end, which then moves as in `jacobian`; its time is one more row.
        """
        times, journey, size = self._within(tofs), self._journey, 7 if mass else 6
        if mass:
            journey.masses(np.zeros(0))  # refuses a mass that is unknown
        if not follow:
            return journey.matrices(times, self._orbit.attractor)[..., :size, :size].copy()
        is_end = np.abs(times - journey.end) <= self._rounding
        refuse(~is_end, "tofs", "is not the end of the arc, which alone can follow its event,")
        matrix = journey.followed_matrix(journey.last.scene.attractor)[[*range(size), -1], :size]
        return np.tile(matrix, (*times.shape, 1, 1))

    def covariance(
        self, cov0: ArrayLike, tofs: Moment, units: tuple[u.UnitBase, u.UnitBase] = (u.km, KM_S)
    ) -> Floats:
        """Φ cov0 Φᵀ, with the arguments of `propagate_covariance`."""
        times = self._within(tofs)
        return carried_covariance(cov0, units, "tofs", times, lambda t: self.stm(t * u.s))

    def jacobian(
        self,
        force: AnyForce,
        parameter: str | None = None,
        *,
        follow: bool = False,
        about: Body | None = None,
    ) -> Floats:
        """The derivative of r, v and the mass at the end (km, km/s, kg), whose time is held fixed.

        Parameters
        ----------
        force
            One of the objects in the list of any leg.
        parameter : str, optional
            A keyword of the `forces.Formula` that ``force`` is or holds.
        follow : bool
            Let the end move with its terminal event, or with an earlier one from which the last
            legs count their durations. Its time in seconds is then an eighth row.
        about : Body, optional
            By default the last attractor, as in `final`. It matters only with ``follow``.

        Returns
        -------
        ndarray
            For a `thrust.Impulse`, shaped (7, 3): by its components, per km/s; and (7, N, 3) for a
            Maneuver. For a `thrust.Profile`, (7, N, 3): by each of its forces, per newton. Where
            one of those is zero, the mass has no derivative and gets none. For a parameter,
            (7, ...) like its value. For any other force, (7,): by a factor on its size, at 1.
        """
        centre = self._centre(about, self._journey.last.scene.attractor)
        return self._journey.jacobian(force, parameter, follow, centre.attractor)

    def to_ephem(self, tofs: Moment | None = None, about: Body | None = None) -> Ephem:
        """The host's Ephem, by default at enough times for it to interpolate to 1e-8.

        The host reads an epoch as one Julian date, which rounds it by up to 20 µs.
        """
        times, orbit = self._times(tofs, about), self._orbit
        rows = coordinates(*self.rv(times * u.s, about))
        return self._centre(about).host.Ephem(rows, shifted(orbit.epoch, times), orbit.plane)

    def to_table(self, tofs: Moment | None = None, about: Body | None = None) -> "QTable":
        """Columns epoch, tof, r, v, the elements and any mass; by default at `to_ephem`'s times."""
        times, orbit = self._times(tofs, about) * u.s, self._orbit
        (r, v), elements = self.rv(times, about), self.elements(times, about)
        columns = {"epoch": shifted(orbit.epoch, times.value), "tof": times, "r": r, "v": v}
        columns |= {
            name: getattr(elements, name) for name in ("a", "p", "ecc", "inc", "raan", "argp", "nu")
        }
        if self._journey.last.first_mass is not None:
            columns["mass"] = self.mass(times)
        return state_table(columns, self._centre(about))

    def to_oem(
        self,
        path: str | os.PathLike[str],
        tofs: Moment | None = None,
        name: str = "SPACECRAFT",
        object_id: str = "UNKNOWN",
    ) -> None:
        """Write a CCSDS Orbit Ephemeris Message, in ICRF axes. Needs the ``oem`` extra.

        Each switch of a thrust law, each impulse and each leg starts a new block, with a state of
        its own on both sides, about the attractor of its leg. By default the states are close
        enough to interpolate to 1e-8. A file that exists is replaced only by a whole one.
        """
        given = None if tofs is None else self._within(tofs).reshape(-1)
        blocks, names = journey_blocks(self._journey, given), {"name": name, "object_id": object_id}
        write_oem(path, self._orbit, blocks, BLOCK_DEGREE, names)

    def __repr__(self) -> str:
        legs = self._journey.legs
        centres = ", ".join(dict.fromkeys(str(leg.scene.attractor.name) for leg in legs))
        count = f" in {len(legs)} legs" if len(legs) > 1 else ""
        return f"<Trajectory about {centres}: {self.tof:.9g}{count} from {self._orbit.epoch}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (pickled((self._orbit, self._journey)),)

    def _centre(self, about: Body | None, default: Body | None = None) -> Setting:
        orbit = self._orbit
        if about is None:
            about = orbit.attractor if default is None else default
        return Setting.about(about, orbit.plane, "about")

    @property
    def _rounding(self) -> float:
        return _TIME_ROUNDING + 4 * EPS * abs(self._journey.end)

    def _within(self, tofs: Moment) -> Floats:
        times, end = finite_seconds("tofs", tofs, self._orbit.epoch), self._journey.end
        clipped = np.asarray(np.clip(times, min(0, end), max(0, end)))
        outside = np.abs(times - clipped) > self._rounding
        refuse(outside, "tofs", f"is outside the arc (0 to {end:.9g} s)")
        return clipped

    def _times(self, tofs: Moment | None, about: Body | None) -> Floats:
        if tofs is not None:
            return self._within(tofs).reshape(-1)
        snapped = partial(on_julian_dates, self._orbit.epoch)
        centre = self._centre(about).attractor
        return interpolable_times(self._journey, centre, snapped, _EPHEM_ERROR)


def _restored(parts: bytes) -> Trajectory:
    return Trajectory(*pickle.loads(parts))


def journey_of(arc: Trajectory) -> Journey:
    """For the other modules of this package."""
    return arc._journey


def conclude(flights: Sequence[Flight], arc: Trajectory | None) -> None:
    """Give the warnings that flights have earned, and set their events' last times.

    ``arc`` is needed if the last one failed, which raises.
    """
    for caution in dict.fromkeys(text for flight in flights for text in flight.cautions):
        warn_user(caution)
    if arc and (failure := flights[-1].failure):
        legs = len(journey_of(arc).legs)
        where = f"in leg {legs}, from whose start the time counts, " if legs > 1 else ""
        raise PropagationError(f"propagation failed {where}{failure}", arc)
    leave_last_times(flights)
    if any(flight.has_stopped_at_once for flight in flights):
        warn_stopped_at_once()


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
