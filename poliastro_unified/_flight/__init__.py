"""Drives an arc from Python: its plan, users' functions, events and failures."""

from ._arc import Arc, HoldsArc, arc_of, solved_arc
from ._descriptions import (
    BY_POSITION,
    AnyEvent,
    AnyForce,
    Caution,
    ConditionPlan,
    Craft,
    Event,
    Force,
    LawPlan,
    TermPlan,
    arguments,
    checked_events,
    craft_of,
    has_closed_form,
    indices_of,
    key_of,
    plan_of_event,
    plan_of_force,
)
from ._flight import Flight, leave_last_times
from ._functions import Function, Smooth, answer_in_python, name_of
from ._members import checked_members, early_ends, fly_members, fly_orbits, member_count
from ._plan import Plan, Settings
from ._restarts import warn_if_refilled, warn_stopped_at_once
from ._samples import BLOCK_DEGREE, blocks_of, interpolable_times, spaced_times
from ._stops import Stops, ends_of

__all__ = [
    "BLOCK_DEGREE",
    "BY_POSITION",
    "AnyEvent",
    "AnyForce",
    "Arc",
    "Caution",
    "ConditionPlan",
    "Craft",
    "Event",
    "Flight",
    "Force",
    "Function",
    "HoldsArc",
    "LawPlan",
    "Plan",
    "Settings",
    "Smooth",
    "Stops",
    "TermPlan",
    "answer_in_python",
    "arc_of",
    "arguments",
    "blocks_of",
    "checked_events",
    "checked_members",
    "craft_of",
    "early_ends",
    "ends_of",
    "fly_members",
    "fly_orbits",
    "has_closed_form",
    "indices_of",
    "interpolable_times",
    "key_of",
    "leave_last_times",
    "member_count",
    "name_of",
    "plan_of_event",
    "plan_of_force",
    "solved_arc",
    "spaced_times",
    "warn_if_refilled",
    "warn_stopped_at_once",
]
