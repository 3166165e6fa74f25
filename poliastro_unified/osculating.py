"""Perturbed motion by the paper's successive approximations, in the host's protocol."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta
from numpy.typing import ArrayLike

from ._edge import (
    KM_S,
    KM_S2,
    Duration,
    EveryKind,
    Initial,
    Maneuver,
    Moment,
    Orbit,
    Scene,
    Setting,
    State,
    advanced,
    finite_seconds,
    host_of,
    in_units,
    initial_of,
    is_instant,
    kepler_state,
    marked,
    orbit_holding,
    sampled,
    scalar_in_units,
    scalar_seconds,
    state_of,
    warn_user,
)
from ._flight import (
    AnyEvent,
    AnyForce,
    Arc,
    Event,
    Flight,
    Force,
    Function,
    Journey,
    ManeuverImpulses,
    Plan,
    Settings,
    Stops,
    arguments,
    checked_events,
    checked_members,
    craft_of,
    early_ends,
    ends_of,
    first_leg,
    fly_members,
    fly_orbits,
    lone_leg,
    name_of,
    settings_of,
    warn_if_refilled,
)
from .core._checks import Floats, check_count, refuse
from .core._forces import RATE, VECTOR, UserFunction
from .core._threads import thread_count
from .ensemble import Ensemble
from .propagator import UnifiedPropagator
from .trajectory import Trajectory, conclude

__all__ = ["OsculatingPropagator"]


def _listed_forces(
    acceleration: AnyForce | Sequence[AnyForce] | None, f: UserFunction | None
) -> tuple[Force | Function, ...]:
    given = [] if acceleration is None else acceleration
    forces: list[Force | Function] = []
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, Force):
            forces.append(item)
        elif host_of(item, "Maneuver"):
            forces.append(ManeuverImpulses(cast(Maneuver, item)))
        elif callable(item) and not isinstance(item, type):
            forces.append(Function(item, VECTOR, "the force", KM_S2))
        else:
            raise TypeError(
                "acceleration must be a thrust law, a built-in force, a Maneuver, a function "
                f"a(t, u, k) or a list of these, got {item!r}"
            )
    if f is not None:
        if not callable(f):
            raise TypeError(f"f must be a function f(t, u, k), got {f!r}")
        forces.append(Function(f, RATE, "the force", KM_S2))
    return tuple(forces)


def _conclude(flights: Sequence[Flight], state: State) -> None:
    """For flights that kept nothing."""
    arc, last = None, flights[-1]
    if last.failure:
        orbit, settings = orbit_holding(state), last.plan.settings
        leg = lone_leg(Arc(last, None), Scene(state, orbit.epoch), settings)
        arc = Trajectory(orbit, Journey(leg))
    conclude(flights, arc)


class OsculatingPropagator:
    """Motion under thrust and perturbations, through e = 1 with no change of formulas.

    It stands in for the host's ``CowellPropagator``. The arc is cut into segments. On each, the
    zeroth approximation is the osculating conic, and each next one adds the change that the force
    makes along the last.

    Parameters
    ----------
    acceleration : force, function, or list of these, optional
        From `thrust` or `forces`, the host's Maneuver, or a function ``a(t, u, k)``: seconds from
        the orbit's epoch, the state in km and km/s, and the gravitational parameter give three
        numbers in km/s², without gravity. One that is jitted with numba runs in compiled code.
    rtol : float
        The relative error to aim at, anywhere on the arc. An arc that magnifies errors, such as a
        chaotic one, can end with more.
    events : list, optional
        From `events`, the host's events, or functions ``event(t, u, k)`` with optional ``terminal``
        and ``direction``.
    approximations : int, optional
        Stop at this approximation on every segment; 0 is Kepler motion. By default, iterate to
        ``rtol``.
    max_segments : int
        An arc that needs more raises `PropagationError`.
    f : function, optional
        Cowell's ``f(t, u, k)``, unchanged. It adds to ``acceleration``.
    max_step : Quantity, optional
        Longest duration of a segment. A function is sampled at gaps of up to about a twentieth of
        a segment, and a burn in it that is shorter than that can pass unseen.
    truncate : bool
        Have `propagate_many` leave out the times past a terminal event, and not refuse them.
    """

    kind = EveryKind()

    def __init__(
        self,
        acceleration: AnyForce | Sequence[AnyForce] | None = None,
        rtol: float = 1e-10,
        events: AnyEvent | Iterable[AnyEvent] | None = None,
        approximations: int | None = None,
        max_segments: int = 1_000_000,
        *,
        f: UserFunction | None = None,
        max_step: u.Quantity | None = None,
        truncate: bool = False,
    ) -> None:
        forces = _listed_forces(acceleration, f)
        if not 0 < (rtol := scalar_in_units("rtol", rtol, u.one)) < 1:
            raise ValueError(f"rtol must be between 0 and 1, got {rtol}")
        if approximations is not None:
            approximations = min(check_count("approximations", approximations, 0), 1000)
        longest = math.inf if max_step is None else scalar_seconds("max_step", max_step)
        if longest <= 0:
            raise ValueError(f"max_step must be positive, got {max_step}")
        self._truncates = bool(truncate)
        self._settings = Settings(
            forces=forces,
            events=checked_events("events", events),
            craft=craft_of(forces),
            rtol=rtol,
            approximations=approximations,
            max_segments=check_count("max_segments", max_segments, 1),
            max_step=longest,
        )

    def propagate(self, state: State, tof: Duration) -> State:
        """Advance one of the host's states by a single duration, or to a terminal event.

        After such an event it warns, since the host stamps the result with the epoch that was asked
        for; `solve` and `propagate_orbit` give the true one. Memory does not grow with the arc.
        """
        moved, stop = self._advanced(state, scalar_seconds("tof", tof), None)
        if stop is not None:
            warn_user(
                f"a terminal event ended the arc at t = {stop:.9g} s, but orbit.propagate stamps "
                "it with the epoch that was asked for; solve or propagate_orbit gives the true one"
            )
        return moved

    def propagate_many(self, state: State, tofs: Duration) -> tuple[u.Quantity, u.Quantity]:
        """Positions and velocities, shaped (N, 3), at N durations, from one arc each way."""
        times, start = finite_seconds("tofs", tofs).reshape(-1), self._start(state)
        plan = Plan(self._settings, Scene(state, None))
        states = np.tile(np.concatenate([start.r, start.v]), (len(times), 1))
        flights, reached = [], np.ones(len(times), bool)
        for end in () if plan.is_trivial else ends_of(times):
            flights.append(flight := Flight(plan, end))
            reached[Stops(times, end).fill(flight, start, states)] = False
            if flight.failure:
                _conclude([flight], state)
            if not self._truncates:
                cause = f"is past the terminal event at t = {flight.t:.9g} s"
                hint = "(solve stops there, and truncate=True leaves out such rows)"
                refuse(~reached, "tofs", f"{cause} {hint}")
        if flights:
            _conclude(flights, state)
        if plan.is_keplerian:
            states = np.hstack(start.after(times))
        return states[reached, :3] << u.km, states[reached, 3:6] << KM_S

    def solve(
        self, orbit: Orbit, tof: Moment, progress: bool = False, *, sensitivities: bool = False
    ) -> Trajectory:
        """Fly an orbit for a duration or to an instant, and keep the whole arc.

        With ``progress``, a bar shows on stderr. Ctrl-C stops the run either way. With
        ``sensitivities``, the arc also has `Trajectory.stm`, `Trajectory.covariance` and
        `Trajectory.jacobian`.

        Raises
        ------
        PropagationError
            If the arc cannot be finished; its ``trajectory`` is the part that was.
        """
        state, seconds = state_of(orbit), scalar_seconds("tof", tof, orbit.epoch)
        scene, start = Scene(state, orbit.epoch), self._start(state)
        leg, flight = first_leg(
            self._settings, scene, start, seconds, is_instant(tof), progress, sensitivities
        )
        conclude([flight], arc := Trajectory(orbit, Journey(leg)))
        return arc

    def ensemble(
        self,
        orbit: Orbit,
        tofs: Moment,
        r0: u.Quantity,
        v0: u.Quantity,
        scales: Mapping[AnyForce, ArrayLike] | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> Ensemble:
        """Fly many starts, each as `solve` would, on all cores.

        A member that fails or meets a terminal event is reported, and costs no other member.

        Parameters
        ----------
        orbit : Orbit
            Gives the attractor, the plane and the epoch.
        tofs : Quantity, TimeDelta or Time, shape (times,)
        r0, v0 : Quantity, shape (members, 3) or (3,)
        scales : dict, optional
            For any force in ``acceleration``, a factor on its size for each member. That of an
            Engine, a Profile or an Impulse scales its propellant too.
        workers : int, optional
            Most threads to use. Functions that are not jitted gain nothing from more than one.
        progress : bool
        """
        state, times = state_of(orbit), finite_seconds("tofs", tofs, orbit.epoch).reshape(-1)
        members = checked_members(
            self._settings, in_units("r0", r0, u.km), in_units("v0", v0, KM_S), scales
        )
        plan = Plan(self._settings, Scene(state, orbit.epoch))
        flown = fly_members(
            plan, initial_of(state), members, times, thread_count(workers), progress
        )
        r, v = flown.states[..., :3] << u.km, flown.states[..., 3:6] << KM_S
        mass = None if self._settings.craft.mass is None else flown.states[..., 6] << u.kg
        failures = dict(sorted(flown.failures.items()))
        return Ensemble(r, v, flown.reached, flown.ends << u.s, failures, mass)

    def __repr__(self) -> str:
        settings = self._settings
        forces = [
            name_of(force.function) if isinstance(force, Function) else repr(force)
            for force in settings.forces
        ]
        events = [
            repr(event) if isinstance(event, Event) else name_of(event) for event in settings.events
        ]
        listed = arguments(
            f"[{', '.join(forces)}]",
            rtol=settings.rtol,
            events=f"[{', '.join(events)}]" if events else None,
            approximations=settings.approximations,
            max_step=settings.max_step * u.s if settings.max_step < math.inf else None,
            truncate=self._truncates or None,
        )
        return f"{type(self).__name__}({listed})"

    def _start(self, state: State) -> Initial:
        start = initial_of(state)
        warn_if_refilled(self._settings, [start.mark])
        return start

    def _advanced(self, state: State, tof: float, epoch: Time | None) -> tuple[State, float | None]:
        """The state at the end; and the time of that, if a terminal event came before ``tof``."""
        start, plan = self._start(state), Plan(self._settings, Scene(state, epoch))
        if plan.is_trivial:
            return kepler_state(state, tof), None
        (flight := Flight(plan, tof)).fly(start)
        _conclude([flight], state)
        if not plan.is_keplerian:
            moved = marked(Setting.of(state).vector_state(*flight.state.reshape(2, 3)), flight.mark)
        elif flight.mark.is_at_event or flight.mark.start_masses:
            moved = marked(Setting.of(state).vector_state(*start.after(flight.t)), flight.mark)
        else:
            moved = kepler_state(state, flight.t)
        return moved, None if flight.t == tof else flight.t


@settings_of.register
def _settings(method: OsculatingPropagator) -> Settings:
    return method._settings


@settings_of.register
def _coasting(method: UnifiedPropagator) -> Settings:
    return OsculatingPropagator()._settings


@advanced.register
def _advanced(
    method: OsculatingPropagator, orbit: Orbit, tof: TimeDelta
) -> tuple[State, float | None]:
    return method._advanced(state_of(orbit), scalar_seconds("dt", tof), orbit.epoch)


@sampled.register
def _sampled(
    method: OsculatingPropagator, orbits: Sequence[Orbit], tofs: Floats, workers: int | None
) -> Floats:
    flown = fly_orbits(method._settings, orbits, tofs, thread_count(workers))
    if report := early_ends("orbits", flown.reached, flown.ends, flown.failures):
        warn_user(report, RuntimeWarning)
    return flown.states
