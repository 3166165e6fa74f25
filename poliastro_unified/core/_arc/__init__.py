"""A perturbed arc: one segment, its length, the march, and reading solved segments."""

from ._crossings import MOST_SAMPLES
from ._dense import fractions_at, masses_at, node_times, parabolic_crossings, segments_at, states_at
from ._jacobians import DIRECTIONS, FIRST_TERM, TOTAL, fill_jacobians, fill_switch_gradient
from ._march import march
from ._nodes import NODES, TO_LEGENDRE
from ._segments import ELAPSED, Segment
from ._state import (
    AT_SWITCH,
    CHATTERING,
    EMPTY,
    NOT_CONVERGING,
    NOT_FINITE,
    STOPPED,
    Index,
    Law,
    Note,
    Run,
    Sample,
    Watch,
)
from ._tangents import STATE_SIZE, Linearised

__all__ = [
    "AT_SWITCH",
    "CHATTERING",
    "DIRECTIONS",
    "ELAPSED",
    "EMPTY",
    "FIRST_TERM",
    "MOST_SAMPLES",
    "NODES",
    "NOT_CONVERGING",
    "NOT_FINITE",
    "STATE_SIZE",
    "STOPPED",
    "TOTAL",
    "TO_LEGENDRE",
    "Index",
    "Law",
    "Linearised",
    "Note",
    "Run",
    "Sample",
    "Segment",
    "Watch",
    "fill_jacobians",
    "fill_switch_gradient",
    "fractions_at",
    "march",
    "masses_at",
    "node_times",
    "parabolic_crossings",
    "segments_at",
    "states_at",
]
