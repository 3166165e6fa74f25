"""Drives an arc from Python: its plan, users' functions, events and failures."""

from ._arc import Arc, HoldsArc, arc_of, solved_arc
from ._descriptions import (
    AnyEvent,
    AnyForce,
    ConditionPlan,
    Craft,
    Event,
    Force,
    LawPlan,
    TermPlan,
    checked_events,
    craft_of,
    indices_of,
    plan_of_event,
    plan_of_force,
)
from ._flight import Flight, leave_last_times
from ._functions import Function, answer_in_python, name_of
from ._members import checked_members, fly_members, fly_orbits
from ._plan import Plan, Settings
from ._stops import Stops, ends_of

__all__ = [
    "AnyEvent",
    "AnyForce",
    "Arc",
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
    "Stops",
    "TermPlan",
    "answer_in_python",
    "arc_of",
    "checked_events",
    "checked_members",
    "craft_of",
    "ends_of",
    "fly_members",
    "fly_orbits",
    "indices_of",
    "leave_last_times",
    "name_of",
    "plan_of_event",
    "plan_of_force",
    "solved_arc",
]
