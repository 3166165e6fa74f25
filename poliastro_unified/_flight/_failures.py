"""Saying why an arc cannot go on."""

import math

import numpy as np
from astropy import units as u

from ..core._arc import CHATTERING, EMPTY, NOT_FINITE
from ..core._checks import Floats
from ..core._forces import DENSITY, MASS, NORMAL, POSITION, TANGENTIAL, TIME, TRANSVERSE
from ._functions import Halt
from ._plan import Plan
from ._tables import Tables

GROUNDED = (
    "the arc has reached the ground; to end it there or higher, "
    "add events.Altitude(..., terminal=True)"
)
_PATIENCE = 100  # segments


def is_sinking(plan: Plan, k: float, state: Floats, segments: int) -> bool:
    """Whether drag in a function has all but stopped the arc below the surface."""
    if segments < _PATIENCE:
        return False
    radius = math.hypot(*state[:3])
    is_slow = math.hypot(*state[3:]) < 0.1 * math.sqrt(k / radius)
    return is_slow and bool(radius < plan.attractor.R.to_value(u.km))


def _undefined_direction(run: np.void, r: Floats, v: Floats) -> str | None:
    thrust = run["segment"]["thrust"]
    needed = (thrust["acceleration"] != 0) | (thrust["force"] != 0)
    radius = math.hypot(*r)
    speed, small = math.hypot(*v), 1e-6 * math.sqrt(run["model"]["mu"] / radius)
    if needed[TANGENTIAL] and speed < small:
        return "the velocity is zero"
    h = math.hypot(*np.cross(r, v))
    if (needed[TRANSVERSE] or needed[NORMAL]) and h < radius * max(small, 1e-6 * speed):
        return "the angular momentum is zero"
    return None


def _bad_answer(tables: Tables, node: int) -> str | None:
    for function, answer in tables.answers_at(node):
        if not np.isfinite(answer).all():
            if function.smooth and function.form == DENSITY:
                return f"{function.name} returned NaN, infinity or a negative number"
            return f"{function.role} returned NaN or infinity: {answer}"
        if function.unit is None and not answer.any():
            return f"the thrust direction is undefined, because {function.name} returned zero"
    return None


def diagnosis(
    status: int, run: np.void, tables: Tables, plan: Plan, t: float, state: Floats
) -> Halt:
    """For a status with which `march` gave up, at the end of its last segment."""
    if status == EMPTY:
        last_drops = plan.least_mass - plan.settings.craft.dry_mass
        return Halt(t + last_drops / run["segment"]["thrust"]["flow"], "the propellant runs out")
    if status == CHATTERING:
        return Halt(
            t,
            f"the condition {tables.conditions[run['switches']['culprit']].name} switches without "
            "end: the thrust that it turns on or off reverses it at once",
        )
    if status == NOT_FINITE:
        node = run["clock"]["bad_node"]
        t, state = (
            run["answers"]["places"][TIME, node],
            run["answers"]["places"][POSITION:MASS, node],
        )
        if cause := _bad_answer(tables, node):
            return Halt(t, cause)
    if reason := _undefined_direction(run, state[:3], state[3:]):
        return Halt(t, f"the thrust direction is undefined, because {reason}")
    return Halt(
        t,
        "the iteration does not converge on any useful segment: the force is singular, stiff, "
        "noisy or switching without end, or the state is leaving the range of float64",
    )
