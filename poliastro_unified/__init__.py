"""One parameter and one set of formulas for every orbit, for poliastro, boinor and hapsira."""

from . import core, distributed, host, thrust
from .analytical import first_approximation
from .elements import Elements
from .osculating import OsculatingPropagator
from .trajectory import PropagationError, Trajectory
from .batch import propagate, propagate_covariance, rv_at
from .conic import Conic
from .default import use_as_default
from .propagator import UnifiedPropagator, propagate_orbit, unified
from .sampling import XiBounds

__version__ = "0.1.0"

__all__ = [
    "Conic",
    "Elements",
    "OsculatingPropagator",
    "PropagationError",
    "Trajectory",
    "first_approximation",
    "thrust",
    "UnifiedPropagator",
    "XiBounds",
    "core",
    "distributed",
    "host",
    "propagate",
    "propagate_covariance",
    "propagate_orbit",
    "rv_at",
    "unified",
    "use_as_default",
]
