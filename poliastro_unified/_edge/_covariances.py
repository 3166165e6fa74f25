"""Covariances of position and velocity, in the units that users hold them in."""

from collections.abc import Callable

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from ..core._checks import Floats, as_floats, check_finite, check_in_range, common_shape, refuse
from ._units import KM_S


def _component_sizes(units: tuple[u.UnitBase, u.UnitBase]) -> Floats:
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


def carried_covariance(
    cov0: ArrayLike,
    units: tuple[u.UnitBase, u.UnitBase],
    name: str,
    elapsed: Floats,
    stm_at: Callable[[Floats], Floats],
    allow_nan: bool = False,
) -> Floats:
    """Φ cov0 Φᵀ. ``name`` is that of the argument that gave the seconds ``elapsed``."""
    sizes, cov = _component_sizes(units), _checked_covariance(cov0, allow_nan)
    common_shape(cov0=cov.shape[:-2], **{name: elapsed.shape})
    stm = stm_at(elapsed) * (sizes / sizes[:, None])
    with np.errstate(over="ignore", invalid="ignore"):
        half = 0.5 * (stm @ cov @ stm.swapaxes(-1, -2))
    given_nan = np.isnan(elapsed) | np.isnan(cov).any(axis=(-2, -1))
    check_in_range("the covariance", np.where(given_nan[..., None, None], 0, half), (-2, -1))
    return half + half.swapaxes(-1, -2)
