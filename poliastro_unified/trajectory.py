"""The result of a perturbed arc."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from ._flight import Flight
from ._hosts import Orbit, state_of
from ._states import Setting, coordinates
from ._units import KM_S, finite_seconds, shifted
from .core._checks import Floats, refuse
from .core._dense import node_times, parabolic_crossings, states_at
from .core._elements import EPS, conic_vectors
from .elements import Elements

__all__ = ["PropagationError", "Trajectory"]

_TIME_ROUNDING = 1e-10  # s; what arithmetic with a Time can lose
_EPHEM_RESOLUTION = 1e-3  # s; the host interpolates in single-float Julian dates


class Trajectory:
    """An arc from `OsculatingPropagator.solve`, known at every time to the same accuracy.

    ``tofs`` is a Quantity or TimeDelta counted from the orbit's epoch, or a Time, of any shape and
    within the arc.
    """

    def __init__(
        self,
        orbit: Orbit,
        flight: Flight,
        segments: Floats | Callable[[], Floats],
        is_keplerian: bool,
    ) -> None:
        self._orbit, self._setting = orbit, Setting.of(state_of(orbit))
        self._start, self._schedule = flight.start, flight.schedule
        self._end, self._end_state, self._force_calls = flight.t, flight.state, flight.force_calls
        self._event_times = [[t for t, _ in found] for found in flight.watch.crossings]
        self._source, self._is_keplerian = segments, is_keplerian

    @property
    def tof(self) -> u.Quantity:
        """How long the arc lasts: less than was asked after a terminal event or a failure."""
        return self._end * u.s

    @property
    def final(self) -> Orbit:
        """The Orbit at the end of the arc, at its true epoch."""
        r, v = self._states(np.array(self._end))
        return type(self._orbit)(
            self._setting.vector_state(r, v), shifted(self._orbit.epoch, self._end)
        )

    @property
    def force_calls(self) -> int:
        """At how many states the force was evaluated."""
        return 0 if self._is_keplerian else self._force_calls

    @property
    def event_times(self) -> list[u.Quantity]:
        """For each event, in the order given, the times of its crossings."""
        return [times * u.s for times in self._event_times]

    @property
    def parabolic_crossings(self) -> u.Quantity:
        """Every time at which e crosses 1, in the order flown.

        A start at e = 1 is no crossing, nor is the touch when the angular momentum passes zero.
        """
        if self._is_keplerian:
            return [] * u.s
        times = parabolic_crossings(self._segments, math.hypot(*self._start.v))
        return times[np.abs(times) <= abs(self._end)] * u.s

    def rv(self, tofs: u.Quantity | TimeDelta | Time) -> tuple[u.Quantity, u.Quantity]:
        """Position and velocity, shaped (..., 3)."""
        r, v = self._states(self._within(tofs))
        return r << u.km, v << KM_S

    def elements(self, tofs: u.Quantity | TimeDelta | Time) -> Elements:
        """The osculating elements."""
        k = self._start.k
        return Elements._from_vectors(k, *conic_vectors(k, *self._states(self._within(tofs))))

    def mass(self, tofs: u.Quantity | TimeDelta | Time) -> u.Quantity:
        """The spacecraft's mass. It is known only with a `thrust.Engine`."""
        if not self._schedule.has_mass:
            raise ValueError("the mass is unknown, because the acceleration holds no thrust.Engine")
        return self._schedule.mass(self._within(tofs)) * u.kg

    def to_ephem(self, tofs: u.Quantity | TimeDelta | Time | None = None) -> Any:
        """The host's Ephem, by default at enough times to plot or interpolate the whole arc."""
        times = self._sample_times() if tofs is None else self._within(tofs).reshape(-1)
        epochs = shifted(self._orbit.epoch, times)
        return self._setting.host.Ephem(
            coordinates(*self.rv(times * u.s)), epochs, self._orbit.plane
        )

    def __repr__(self) -> str:
        orbit = self._orbit
        return f"<Trajectory about {orbit.attractor.name}: {self.tof:.9g} from {orbit.epoch}>"

    @cached_property
    def _segments(self) -> Floats:
        return self._source() if callable(self._source) else self._source

    def _within(self, tofs: Any) -> Floats:
        times = finite_seconds("tofs", tofs, self._orbit.epoch)
        clipped = np.asarray(np.clip(times, min(0, self._end), max(0, self._end)))
        outside = np.abs(times - clipped) > _TIME_ROUNDING + 4 * EPS * abs(self._end)
        refuse(outside, "tofs", f"is outside the arc (0 to {self._end:.9g} s)")
        return clipped

    def _states(self, times: Floats) -> list[Floats]:
        if self._is_keplerian:
            return self._start.after(times)
        states = np.empty((*times.shape, 6))
        states[times == self._end] = self._end_state
        states[times == 0] = np.concatenate([self._start.r, self._start.v])
        if (inside := (times != 0) & (times != self._end)).any():
            states[inside] = states_at(self._segments, times[inside])
        return [states[..., :3].copy(), states[..., 3:].copy()]

    def _sample_times(self) -> Floats:
        """The nodes and the midpoints between them, so the times are dense where the arc bends."""
        nodes, reach = np.abs(node_times(self._segments)), abs(self._end)
        if not reach:
            return np.zeros(1)
        tick = min(_EPHEM_RESOLUTION, reach / 64)
        ticks = np.unique(np.rint(np.concatenate([nodes, (nodes[1:] + nodes[:-1]) / 2]) / tick))
        return np.copysign(np.append(tick * ticks[tick * (ticks + 1) <= reach], reach), self._end)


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

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (*self.args, self.trajectory)
