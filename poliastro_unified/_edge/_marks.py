"""What a state remembers of the arc that ended there, which the host's Orbit has no place for."""

import math
from typing import NamedTuple

from ._protocols import State

_NAME = "_unified_mark"
_SAME_MASS = 1e-12  # relative; above the rounding of a change of units


class Mark(NamedTuple):
    is_at_event: bool = False  # a terminal event ended an arc here, so the next goes past it
    start_masses: tuple[float, ...] = ()  # kg, of the first and the latest arc that burnt any
    mass: float = math.nan  # what the latest left

    def after(self, t: float, is_stopped: bool = False, *masses: float) -> "Mark":
        """At the end of an arc from here; ``masses`` are those at its start and end, if known."""
        is_at_event = is_stopped or (self.is_at_event and not t)
        if masses and masses[0] != masses[1]:
            return Mark(is_at_event, (*self.start_masses[:1], masses[0]), masses[1])
        return Mark(is_at_event, self.start_masses, self.mass)

    def is_refilled_by(self, mass: float) -> bool:
        """Whether an arc from here with this mass would burn the same propellant again."""
        is_old = any(math.isclose(mass, old, rel_tol=_SAME_MASS) for old in self.start_masses)
        return is_old and not math.isclose(mass, self.mass, rel_tol=_SAME_MASS)


UNMARKED = Mark()


def marked(state: State, mark: Mark) -> State:
    """Mark a new state of vectors, and its position too, which outlives it in a maneuver."""
    if mark.is_at_event or mark.start_masses:
        setattr(state, _NAME, mark)
        setattr(state.r, _NAME, mark)
    return state


def mark_of(state: State) -> Mark:
    """Of a state of vectors."""
    return vars(state).get(_NAME) or vars(state.r).get(_NAME, UNMARKED)
