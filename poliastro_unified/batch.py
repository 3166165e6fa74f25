"""Many states and many times at once, with units."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta
from numpy.typing import ArrayLike

from ._hosts import Orbit, host_of, state_of
from ._states import Initial, initial_of
from ._units import KM3_S2, KM_S, as_instants, in_units, seconds, span, uniform_scale
from .core._batch import NanPolicy, propagate_floats
from .core._checks import (
    Floats,
    allows_nan,
    as_floats,
    check_finite,
    check_in_range,
    common_shape,
    refuse,
)

__all__ = ["propagate", "propagate_covariance", "rv_at"]


def propagate(
    k: u.Quantity,
    r0: u.Quantity,
    v0: u.Quantity,
    tof: u.Quantity | TimeDelta,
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


def _initial_of_item(index: int, orbit: Orbit) -> Initial:
    state = state_of(orbit, f"orbits at index {index}")
    try:
        return initial_of(state)
    except ValueError as error:
        raise type(error)(f"orbits at index {index}: {error}") from None


def rv_at(
    orbits: Iterable[Orbit], epochs: Time, *, workers: int | None = None
) -> tuple[u.Quantity, u.Quantity]:
    """Take many orbits, each from its own epoch, to common epochs.

    Each row is about its own orbit's attractor and in its own orbit's plane.

    Returns
    -------
    r, v : Quantity, shape ``(len(orbits), *epochs.shape, 3)``
    """
    if not isinstance(orbits, Iterable):
        hint = "; put a single orbit in a list" if host_of(orbits, "Orbit") else ""
        raise TypeError(f"orbits must be a list of Orbits, got {type(orbits).__name__}{hint}")
    orbits, epochs = list(orbits), as_instants("epochs", epochs)
    starts = [_initial_of_item(index, orbit) for index, orbit in enumerate(orbits)]

    in_scale = {scale: getattr(epochs, scale) for scale in {uniform_scale(o.epoch) for o in orbits}}
    tof = np.empty((len(orbits), *epochs.shape))
    for row, orbit in enumerate(orbits):
        tof[row] = span(orbit.epoch, in_scale[uniform_scale(orbit.epoch)])

    rows = (len(orbits),) + (1,) * epochs.ndim
    k, r, v, b = (
        np.array([start[field] for start in starts], dtype=np.float64).reshape(rows + inner)
        for field, inner in enumerate([(), (3,), (3,), ()])
    )
    r, v = Initial(k, r, v, b).after(tof, workers=workers)
    return r << u.km, v << KM_S


def _component_sizes(units: Any) -> Floats:
    """The size in km or km/s of the unit of each of the six components."""
    try:
        length, speed = units
        return np.repeat([u.Unit(length).to(u.km), u.Unit(speed).to(KM_S)], 3)
    except (TypeError, ValueError):
        raise u.UnitConversionError(f"units must be a length and a speed, got {units!r}") from None


def _checked_covariance(cov0: ArrayLike, allow_nan: bool) -> Floats:
    cov = as_floats("cov0", cov0)
    if cov.shape[-2:] != (6, 6):
        raise ValueError(f"cov0 must have shape (..., 6, 6), got {cov.shape}")
    check_finite("cov0", cov, (-2, -1), allow_nan=allow_nan)
    variances = np.diagonal(cov, axis1=-2, axis2=-1)
    refuse((variances < 0).any(axis=-1), "cov0", "has a negative variance")
    deviations = np.sqrt(variances)
    allowed = 1e-5 * deviations[..., None] * deviations[..., None, :]
    refuse(
        (np.abs(cov - cov.swapaxes(-1, -2)) > allowed).any(axis=(-2, -1)),
        "cov0",
        "is not symmetric",
    )
    return cov


def propagate_covariance(
    orbit: Orbit,
    cov0: ArrayLike,
    tof: u.Quantity | TimeDelta | Time,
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
    start, sizes = initial_of(state_of(orbit)), _component_sizes(units)
    cov, elapsed = (
        _checked_covariance(cov0, allows_nan(nan_policy)),
        seconds("tof", tof, orbit.epoch),
    )
    common_shape(cov0=cov.shape[:-2], tof=elapsed.shape)
    stm = start.after(elapsed, with_stm=True, nan_policy=nan_policy)[2]
    stm *= sizes / sizes[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        half = 0.5 * (stm @ cov @ stm.swapaxes(-1, -2))
    given_nan = np.isnan(elapsed) | np.isnan(cov).any(axis=(-2, -1))
    check_in_range("the covariance", np.where(given_nan[..., None, None], 0, half), (-2, -1))
    return half + half.swapaxes(-1, -2)
