"""A perturbed arc: one segment, its length, the march, and reading solved segments."""

from ._costly import add_costly, prepare_costly, resolved_fraction
from ._crossings import MOST_SAMPLES
from ._dense import fractions_at, masses_at, node_times, parabolic_crossings, segments_at, states_at
from ._differences import difference
from ._discontinuities import bracket_discontinuity, locate_discontinuity
from ._jacobians import (
    DIRECTIONS,
    FIRST_TERM,
    TOTAL,
    Parameter,
    fill_gradient,
    fill_jacobians,
    next_switch,
)
from ._march import LAUNCHING, march
from ._nodes import NODES, TO_LEGENDRE
from ._opaque import ask_opaque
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
    Switches,
    Watch,
)
from ._switches import first_switch
from ._tangents import STATE_SIZE, Linearised
from ._watches import GRACE, first_stop

__all__ = [
    "AT_SWITCH",
    "CHATTERING",
    "DIRECTIONS",
    "ELAPSED",
    "EMPTY",
    "FIRST_TERM",
    "GRACE",
    "LAUNCHING",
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
    "Parameter",
    "Run",
    "Sample",
    "Segment",
    "Switches",
    "Watch",
    "add_costly",
    "ask_opaque",
    "bracket_discontinuity",
    "difference",
    "fill_gradient",
    "fill_jacobians",
    "first_stop",
    "first_switch",
    "fractions_at",
    "locate_discontinuity",
    "march",
    "masses_at",
    "next_switch",
    "node_times",
    "parabolic_crossings",
    "prepare_costly",
    "resolved_fraction",
    "segments_at",
    "states_at",
]
