"""Two-body motion: Stumpff, Kepler's equation, equation 8, elements, transition, sweeps."""

from ._batch import propagate_floats
from ._elements import (
    EPS,
    anomaly_that_carries,
    beta_squared,
    classical_from_equinoctial,
    conic_vectors,
    geometry_of,
    orientation,
    perifocal_axes,
    perifocal_state,
)
from ._entries import propagate, propagate_with_stm
from ._parametrization import (
    TWO_PI_REST,
    distance_at,
    planar_state,
    point_at,
    time_at,
    true_anomaly_at,
    xi_from_distance,
    xi_from_time,
    xi_from_true_anomaly,
)
from ._single import one_state
from ._stumpff import SERIES_LIMIT, g_functions, rough_anomaly

__all__ = [
    "EPS",
    "SERIES_LIMIT",
    "TWO_PI_REST",
    "anomaly_that_carries",
    "beta_squared",
    "classical_from_equinoctial",
    "conic_vectors",
    "distance_at",
    "g_functions",
    "geometry_of",
    "one_state",
    "orientation",
    "perifocal_axes",
    "perifocal_state",
    "planar_state",
    "point_at",
    "propagate",
    "propagate_floats",
    "propagate_with_stm",
    "rough_anomaly",
    "time_at",
    "true_anomaly_at",
    "xi_from_distance",
    "xi_from_time",
    "xi_from_true_anomaly",
]
