"""One parameter and one set of formulas for every orbit, for poliastro, boinor and hapsira."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import core, distributed, events, forces, host, thrust, transfers
from .analytical import (
    AnalyticalPropagator,
    AnalyticalSolution,
    analytical_solution,
    first_approximation,
)
from .b_plane import BPlane
from .batch import propagate, propagate_covariance, rv_at
from .conic import Conic
from .default import use_as_default
from .elements import Elements
from .ensemble import Ensemble
from .ground_track import GroundTrack
from .osculating import OsculatingPropagator
from .propagator import UnifiedPropagator, propagate_orbit, unified
from .sampling import XiBounds
from .tle import from_tle
from .trajectory import AppliedImpulse, PropagationError, Trajectory

if _TYPE_CHECKING:
    from . import plotting
    from .comparison import compare

__version__ = "0.1.0"

__all__ = [
    "AnalyticalPropagator",
    "AnalyticalSolution",
    "AppliedImpulse",
    "BPlane",
    "Conic",
    "Elements",
    "Ensemble",
    "GroundTrack",
    "OsculatingPropagator",
    "PropagationError",
    "Trajectory",
    "UnifiedPropagator",
    "XiBounds",
    "analytical_solution",
    "compare",
    "core",
    "distributed",
    "events",
    "first_approximation",
    "forces",
    "from_tle",
    "host",
    "plotting",
    "propagate",
    "propagate_covariance",
    "propagate_orbit",
    "rv_at",
    "thrust",
    "transfers",
    "unified",
    "use_as_default",
]


def __getattr__(name: str) -> object:
    # These bring in mpmath and astropy's tables, which mere propagation can do without.
    if name == "compare":
        return _import_module(".comparison", __name__).compare
    if name == "plotting":
        return _import_module(".plotting", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
