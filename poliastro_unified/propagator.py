"""The unified propagator, in the host's protocol."""

from typing import Any

from astropy import units as u
from astropy.time import Time, TimeDelta

from ._hosts import EveryKind, Orbit, State, host_of, state_of
from ._states import Setting, classical_elements, initial_of, perifocal_initial, with_units
from ._units import (
    KM_S,
    as_time_delta,
    finite_seconds,
    is_instant,
    scalar_seconds,
    seconds,
    shifted,
    single,
)

__all__ = ["UnifiedPropagator", "propagate_orbit", "unified"]


class UnifiedPropagator:
    """Two-body motion by equation 8 of Denisov and Denisova: one set of formulas for every conic.

    Pass it wherever the host takes ``method=``. It holds no state, so it can be pickled and
    shared between threads, and it answers in the classes of the host that asked.
    """

    kind: Any = EveryKind()

    def propagate(self, state: State, tof: u.Quantity | TimeDelta) -> State:
        """Advance one of the host's states by a single duration.

        Vectors give vectors. Classical and equinoctial elements give classical elements in which
        only the true anomaly has changed, unless a float64 anomaly cannot carry the position to
        1e-12; then they too give vectors.
        """
        setting, elements = Setting.of(state), classical_elements(state)
        elapsed = single("tof", seconds("tof", tof))
        if elements is None:
            return setting.vector_state(*initial_of(state).after(elapsed))
        r, v = perifocal_initial(setting.k, elements).after(elapsed)
        if not host_of(state, "ClassicalState"):
            return setting.state_on_conic(with_units(elements), elements, r, v)
        return state if elapsed == 0 else setting.state_on_conic(state.to_tuple(), elements, r, v)

    def propagate_many(
        self, state: State, tofs: u.Quantity | TimeDelta
    ) -> tuple[u.Quantity, u.Quantity]:
        """Positions and velocities, shaped (N, 3), at N durations in any order."""
        r, v = initial_of(state).after(finite_seconds("tofs", tofs).reshape(-1))
        return r << u.km, v << KM_S

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


unified = UnifiedPropagator()


def propagate_orbit(orbit: Orbit, dt: u.Quantity | TimeDelta | Time) -> Orbit:
    """``orbit.propagate(dt, method=unified)``, also where the host raises before it gets that far.

    The host first converts the state to elements, which divides by zero on vectors with e
    exactly 1 and fails on equinoctial states in poliastro and hapsira.

    Parameters
    ----------
    orbit : Orbit
    dt : Quantity, TimeDelta or Time
        A single duration, or the instant to reach. The span to an instant is measured in the
        scale of the orbit's epoch (TAI if that is UTC).
    """
    state = state_of(orbit)
    elapsed = scalar_seconds("dt", dt, orbit.epoch)
    if is_instant(dt):
        return type(orbit)(unified.propagate(state, elapsed * u.s), getattr(dt, orbit.epoch.scale))
    # Through a TimeDelta, as in the host, so that the two agree to the last bit.
    delta = dt if isinstance(dt, TimeDelta) else as_time_delta(u.Quantity(dt, dtype=float))
    return type(orbit)(unified.propagate(state, delta), shifted(orbit.epoch, delta))
