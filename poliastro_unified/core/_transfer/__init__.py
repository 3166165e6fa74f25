"""Optimal low-thrust transfers: a quick model, a search in it, and closing on the true flight."""

from ._arrivals import escape_search, orbit_search
from ._choice import LEAST_MASS, Shortfall, optima
from ._closing import Flown, closed, in_true_gravity
from ._dynamics import ELAPSED, LONGITUDE, MASS, THROTTLE
from ._frames import TURN, Frame, c3_of, eccentricity_of, periapsis_of
from ._goals import Goal, Least
from ._guesses import MOST_TURNS, TooLong, waits_for_node
from ._meetings import JUST_SHORT, rendezvous_search
from ._pulls import Physics
from ._searches import Search
from ._steps import Fit
from ._tasks import Shot, Task

__all__ = [
    "ELAPSED",
    "JUST_SHORT",
    "LEAST_MASS",
    "LONGITUDE",
    "MASS",
    "MOST_TURNS",
    "THROTTLE",
    "TURN",
    "Fit",
    "Flown",
    "Frame",
    "Goal",
    "Least",
    "Physics",
    "Search",
    "Shortfall",
    "Shot",
    "Task",
    "TooLong",
    "c3_of",
    "closed",
    "eccentricity_of",
    "escape_search",
    "in_true_gravity",
    "optima",
    "orbit_search",
    "periapsis_of",
    "rendezvous_search",
    "waits_for_node",
]
