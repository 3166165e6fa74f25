"""Warnings for an arc that comes too near another body."""

import numpy as np

from .._edge import AstropyPath, BodyPath
from .._flight import Caution, ConditionPlan, passes_inside
from ..core._models.orbit import above_radius

# Laplace's radius a (m/M)^0.4, in km, for the planets that astropy's built-in theory places roughly
_SPHERES_OF_INFLUENCE = {
    "mercury": 1.12e5,
    "venus": 6.16e5,
    "mars": 5.77e5,
    "jupiter": 4.82e7,
    "saturn": 5.45e7,
    "uranus": 5.18e7,
    "neptune": 8.66e7,
}
_BELOW_SURFACE = 1 - 1e-9  # so that the user's own event at the surface comes first


def _within(distance: float, path: BodyPath, message: str) -> Caution:
    return Caution(ConditionPlan(above_radius, "", np.array([distance]), centre=path), message)


def cautions_near(name: str, radius: float, path: BodyPath) -> tuple[Caution, ...]:
    """The number of each condition is the distance within which it warns."""
    cautions = []
    if radius > 0:
        cautions.append(_within(_BELOW_SURFACE * radius, path, passes_inside(name)))
    if isinstance(path, AstropyPath) and path.is_rough and name.lower() in _SPHERES_OF_INFLUENCE:
        message = (
            f"the arc enters the sphere of influence of {name}, which astropy's built-in ephemeris "
            "places thousands of km off; set solar_system_ephemeris to a JPL kernel"
        )
        cautions.append(_within(_SPHERES_OF_INFLUENCE[name.lower()], path, message))
    return tuple(cautions)
