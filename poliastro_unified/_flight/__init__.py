"""Drives an arc from Python: its plan, users' functions, events and failures."""

from ._arc import Arc
from ._averages import Flaw, averages, checked_averages, mean_conics
from ._descriptions import (
    BY_POSITION,
    AnyEvent,
    AnyForce,
    Bulge,
    Caution,
    ConditionPlan,
    Craft,
    Event,
    Force,
    KickPlan,
    LawPlan,
    TermPlan,
    Waves,
    arguments,
    bulges_in,
    check_craft,
    checked_events,
    craft_of,
    has_closed_form,
    indices_of,
    key_of,
    plan_of_event,
    plan_of_force,
)
from ._event_options import options_of
from ._flight import Flight, leave_last_times
from ._functions import Function, Halt, Smooth, answer_in_python, name_of
from ._journey import Journey, turn_between
from ._legs import first_leg, lone_leg, next_leg, settings_of
from ._maneuvers import ManeuverImpulses
from ._members import checked_members, early_ends, fly_members, fly_orbits, member_count
from ._plan import UNDER_GROUND, Plan, Settings, passes_inside
from ._restarts import warn_if_refilled, warn_stopped_at_once
from ._samples import BLOCK_DEGREE, interpolable_times, journey_blocks, journey_times
from ._stops import Stops, ends_of
from ._surroundings import Surroundings, is_third_body

__all__ = [
    "BLOCK_DEGREE",
    "BY_POSITION",
    "UNDER_GROUND",
    "AnyEvent",
    "AnyForce",
    "Arc",
    "Bulge",
    "Caution",
    "ConditionPlan",
    "Craft",
    "Event",
    "Flaw",
    "Flight",
    "Force",
    "Function",
    "Halt",
    "Journey",
    "KickPlan",
    "LawPlan",
    "ManeuverImpulses",
    "Plan",
    "Settings",
    "Smooth",
    "Stops",
    "Surroundings",
    "TermPlan",
    "Waves",
    "answer_in_python",
    "arguments",
    "averages",
    "bulges_in",
    "check_craft",
    "checked_averages",
    "checked_events",
    "checked_members",
    "craft_of",
    "early_ends",
    "ends_of",
    "first_leg",
    "fly_members",
    "fly_orbits",
    "has_closed_form",
    "indices_of",
    "interpolable_times",
    "is_third_body",
    "journey_blocks",
    "journey_times",
    "key_of",
    "leave_last_times",
    "lone_leg",
    "mean_conics",
    "member_count",
    "name_of",
    "next_leg",
    "options_of",
    "passes_inside",
    "plan_of_event",
    "plan_of_force",
    "settings_of",
    "turn_between",
    "warn_if_refilled",
    "warn_stopped_at_once",
]
