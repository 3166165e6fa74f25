"""Densities as the layers of `core._models.drag.drag_numbers`, in km and kg/km³."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from astropy import units as u
from numpy.polynomial import chebyshev, polynomial

from ..core._checks import Floats
from ..core._models.drag import LAYER_DEGREE
from ._hosts import Host, host_of
from ._protocols import Atmosphere
from ._units import scalar_in_units

KG_KM3 = u.kg / u.km**3

# Where the hosts' COESA76 changes its fit, besides the levels that it lists
_UPPER_LEVELS = 86, 91, 100, 110, 120, 150, 200, 300, 500, 750
_JACCHIA_LEVELS = 90, 100, 112, 125, 150, 200, 300, 400, 500, 700, 1000, 1500, 2499


def straight_layers(floors: Floats, log_densities: Floats, slopes: Floats) -> Floats:
    layers = np.zeros((len(floors), 4 + LAYER_DEGREE))
    layers[:, :5] = np.column_stack([floors, floors, np.ones(len(floors)), log_densities, slopes])
    return layers


def _continued(layer: Floats, x: float) -> Floats:
    """An exponential that goes on from the floor (x = -1) or the ceiling (x = 1) of a layer."""
    curve = polynomial.Polynomial(layer[3:])
    ends = layer[1] + x / layer[2], curve(x), min(curve.deriv()(x) * layer[2], 0.0)
    return straight_layers(*np.array(ends)[:, None])


def _fitted(atmosphere: Atmosphere, floor: float, ceiling: float, in_whole_km: bool) -> Floats:
    middle, half = (floor + ceiling) / 2, (ceiling - floor) / 2
    altitudes = middle + half * chebyshev.chebpts1(LAYER_DEGREE + 1)
    if in_whole_km:
        altitudes = np.unique(np.rint(middle + half * chebyshev.chebpts2(LAYER_DEGREE + 1)))
    densities = [
        scalar_in_units("density", atmosphere.density(h * u.km), KG_KM3) for h in altitudes
    ]
    if min(densities) <= 0:
        raise ValueError(f"density is not positive between {floor} and {ceiling} km")
    powers = polynomial.polyfit((altitudes - middle) / half, np.log(densities), len(altitudes) - 1)
    return np.concatenate(
        [[floor, middle, 1 / half], powers, np.zeros(LAYER_DEGREE + 1 - len(powers))]
    )


def is_atmosphere(value: object) -> bool:
    return bool(host_of(value, "COESA") or host_of(value, "Jacchia77"))


def atmosphere_layers(atmosphere: Atmosphere) -> Floats:
    """Sample one of the host's atmospheres between the levels at which its formulas change."""
    listed = getattr(atmosphere, "zb_levels", None)
    levels = np.array(_JACCHIA_LEVELS, float) if listed is None else listed.to_value(u.km)
    if host_of(atmosphere, "COESA76"):
        levels = np.union1d(levels, _UPPER_LEVELS)
    layers = np.array([_fitted(atmosphere, *pair, listed is None) for pair in pairwise(levels)])
    below, above = _continued(layers[0], -1), _continued(layers[-1], 1)
    below[0, 0] = -math.inf
    return np.vstack([below, layers, above])


@cache
def standard_layers(host: Host) -> Floats:
    return atmosphere_layers(host.COESA76())
