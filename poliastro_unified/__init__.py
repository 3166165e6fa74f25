"""One parameter and one set of formulas for every orbit, for poliastro, boinor and hapsira."""

from . import core, distributed, host, plotting, thrust
from .analytical import first_approximation
from .batch import propagate, propagate_covariance, rv_at
from .comparison import compare
from .conic import Conic
from .default import use_as_default
from .elements import Elements
from .osculating import OsculatingPropagator
from .propagator import UnifiedPropagator, propagate_orbit, unified
from .sampling import XiBounds
from .trajectory import PropagationError, Trajectory

__version__ = "0.1.0"

__all__ = [
    "Conic",
    "Elements",
    "OsculatingPropagator",
    "PropagationError",
    "Trajectory",
    "UnifiedPropagator",
    "XiBounds",
    "compare",
    "core",
    "distributed",
    "first_approximation",
    "host",
    "plotting",
    "propagate",
    "propagate_covariance",
    "propagate_orbit",
    "rv_at",
    "thrust",
    "unified",
    "use_as_default",
]
