"""Many states and many times at once, with units."""

from collections.abc import Iterable

import numpy as np
from astropy import units as u
from astropy.time import Time
from numpy.typing import ArrayLike

from ._edge import (
    KM3_S2,
    KM_S,
    Duration,
    Initial,
    Moment,
    Orbit,
    Propagator,
    as_instants,
    carried_covariance,
    check_method,
    host_of,
    in_units,
    initial_of,
    initials_of,
    sampled,
    seconds,
    spans,
    state_of,
)
from .core._checks import Floats, NanPolicy, allows_nan
from .core._kepler import propagate_floats
from .propagator import UnifiedPropagator, unified

__all__ = ["propagate", "propagate_covariance", "rv_at"]


def propagate(
    k: u.Quantity,
    r0: u.Quantity,
    v0: u.Quantity,
    tof: Duration,
    nan_policy: NanPolicy = "raise",
    *,
    workers: int | None = None,
) -> tuple[u.Quantity, u.Quantity]:
    """Propagate two-body states given as Quantities or table columns, in any compatible units.

    The arguments, their broadcasting and the errors are those of `core.propagate`.

    Returns
    -------
    r, v : Quantity, shape (..., 3)
        In km and km/s.
    """
    r, v = propagate_floats(
        in_units("k", k, KM3_S2),
        in_units("r0", r0, u.km),
        in_units("v0", v0, KM_S),
        seconds("tof", tof),
        workers=workers,
        nan_policy=nan_policy,
    )
    return r << u.km, v << KM_S


def rv_at(
    orbits: Iterable[Orbit],
    epochs: Time,
    *,
    workers: int | None = None,
    method: Propagator = unified,
) -> tuple[u.Quantity, u.Quantity]:
    """Take many orbits, each from its own epoch, to common epochs.

    Each row is about its own orbit's attractor and in its own orbit's plane. With an
    `OsculatingPropagator` as ``method``, an orbit that fails or meets a terminal event costs no
    other: it is NaN from then on, and a RuntimeWarning gives its index and the cause.

    Returns
    -------
    r, v : Quantity, shape ``(len(orbits), *epochs.shape, 3)``
    """
    if not isinstance(orbits, Iterable):
        hint = "; put a single orbit in a list" if host_of(orbits, "Orbit") else ""
        raise TypeError(f"orbits must be a list of Orbits, got {type(orbits).__name__}{hint}")
    check_method(method)
    orbits, epochs = list(orbits), as_instants("epochs", epochs)
    starts, tof = initials_of(orbits), spans([orbit.epoch for orbit in orbits], epochs)
    if type(method) is UnifiedPropagator:
        rows = (slice(None),) + (None,) * epochs.ndim
        r, v = Initial(*(field[rows] for field in starts)).after(tof, workers=workers)
    else:
        states = sampled(method, orbits, tof.reshape(len(orbits), epochs.size), workers)
        r, v = np.split(states.reshape(*tof.shape, 6), 2, axis=-1)
    return r << u.km, v << KM_S


def propagate_covariance(
    orbit: Orbit,
    cov0: ArrayLike,
    tof: Moment,
    units: tuple[u.UnitBase, u.UnitBase] = (u.km, KM_S),
    *,
    nan_policy: NanPolicy = "raise",
) -> Floats:
    """Carry a covariance of position and velocity along an orbit: Φ cov0 Φᵀ.

    Parameters
    ----------
    orbit : Orbit
    cov0 : array_like, shape (..., 6, 6)
        At the orbit's epoch, in the orbit's axes. Plain numbers, since its units are mixed.
    tof : Quantity, TimeDelta or Time, shape (...)
        Broadcasts against ``cov0``.
    units : (unit of length, unit of speed)
        Of ``cov0`` and of the result.
    nan_policy : {"raise", "propagate"}
        As in `core.propagate`.

    Returns
    -------
    ndarray, shape (..., 6, 6)
    """
    start = initial_of(state_of(orbit))

    def stm_at(elapsed: Floats) -> Floats:
        return start.after(elapsed, with_stm=True, nan_policy=nan_policy)[2]

    elapsed = seconds("tof", tof, orbit.epoch)
    return carried_covariance(cov0, units, "tof", elapsed, stm_at, allows_nan(nan_policy))
