"""The unified propagator, in the host's protocol."""

from astropy import units as u
from astropy.time import TimeDelta

from ._edge import (
    KM_S,
    Duration,
    EveryKind,
    Moment,
    Orbit,
    Propagator,
    State,
    advanced,
    as_time_delta,
    check_method,
    finite_seconds,
    initial_of,
    is_instant,
    kepler_state,
    required_host,
    runs_differently,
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

    kind = EveryKind()

    def propagate(self, state: State, tof: Duration) -> State:
        """Advance one of the host's states by a single duration.

        Vectors give vectors. Classical and equinoctial elements give classical elements in which
        only the true anomaly has changed, unless a float64 anomaly cannot carry the position to
        1e-12; then they too give vectors.
        """
        return kepler_state(state, single("tof", seconds("tof", tof)))

    def propagate_many(self, state: State, tofs: Duration) -> tuple[u.Quantity, u.Quantity]:
        """Positions and velocities, shaped (N, 3), at N durations in any order."""
        r, v = initial_of(state).after(finite_seconds("tofs", tofs).reshape(-1))
        return r << u.km, v << KM_S

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


unified = UnifiedPropagator()


def propagate_orbit(orbit: Orbit, dt: Moment, method: Propagator = unified) -> Orbit:
    """``orbit.propagate(dt, method=method)``, with none of the host's own faults.

    The host first converts the state to elements, which divides by zero on vectors with e
    exactly 1 and fails on equinoctial states in poliastro and hapsira. And it stamps the result
    with the epoch that was asked for, where this gives the true one after a terminal event.

    Parameters
    ----------
    orbit : Orbit
    dt : Quantity, TimeDelta or Time
        A single duration, or the instant to reach. Motion is timed in the scale of the orbit's
        epoch (TAI if that is UTC), whatever scale ``dt`` has.
    method : propagator
    """
    required_host("orbit", orbit, "Orbit")
    check_method(method)
    elapsed, epoch = scalar_seconds("dt", dt, orbit.epoch), orbit.epoch
    if is_instant(dt):
        tof, end = as_time_delta(elapsed * u.s), getattr(dt, epoch.scale)
    else:
        # Through a TimeDelta, as in the host, so that the two agree to the last bit.
        tof = dt if isinstance(dt, TimeDelta) else as_time_delta(u.Quantity(dt, dtype=float))
        end = shifted(epoch, tof)
        tof = as_time_delta(elapsed * u.s) if runs_differently(tof, epoch) else tof
    state, stop = advanced(method, orbit, tof)
    return type(orbit)(state, end if stop is None else shifted(epoch, stop))
