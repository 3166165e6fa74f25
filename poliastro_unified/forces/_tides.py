"""The Earth's solid tides, as one more term of its gravity field."""

import numpy as np

from .._edge import Scene, permanent_tide, tide_paths
from .._flight import BY_POSITION, TermPlan
from ..core._models.tides import solid_tides

_STEEPNESS = 4.0  # the gradient of degree n is n + 2 times its acceleration


def tide_term(scene: Scene, k: float, radius: float, tide_system: str) -> TermPlan:
    """For a field of the Earth with that GM and radius, in km and s."""
    equator = scene.orientation("Gravity").paths[:2]
    paths = *equator, *tide_paths(*scene.clock("Gravity"), k, radius)
    numbers = np.array([radius, permanent_tide(tide_system)])
    return TermPlan(
        solid_tides, k, numbers, paths, reads=BY_POSITION, steepness=_STEEPNESS, waits=1
    )
