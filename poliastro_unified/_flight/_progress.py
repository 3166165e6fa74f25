"""How a flight is getting on: how long between pauses, and whether it can ever arrive."""

import math
import time

import numpy as np

from ..core._arc import Switches
from ..core._checks import Floats
from ._descriptions import LawPlan, TermPlan
from ._plan import Plan

_BATCH_SECONDS = 0.1  # Ctrl-C waits for the end of a batch
_NUMBERS_A_BATCH = 100_000  # segments times a plan's numbers; a high Zonal does that in 0.02 s
_NUMBERS_A_FORCE = 10  # what any force costs, in coefficients of a Zonal
_FIRST_WITH_FUNCTIONS, _GROWTH = 2, 16

_SEGMENTS_A_CHECK = 2000
_SEGMENTS_A_PROBE = 64
_CRAWL = 0.01  # radians of a circular orbit; a check's segments cover less only in a stall
_FAR_OVER = 10  # times max_segments; a steady energy changes the period by a factor of 3 at most
_STEADY = 0.5  # of the energy, over max_segments segments
_SEGMENTS_TO_PROJECT = 10_000  # enough for the short periods of the energy to average out
_PATIENCE = 0.02  # of max_segments, flown before a refusal: a higher limit gets a longer look


class Batches:
    """How many segments to solve between returns to Python. Cheap plans need no clock."""

    def __init__(self, plan: Plan, has_functions: bool) -> None:
        terms = [x for y in plan.forces if isinstance(y, TermPlan) for x in (y, *y.more)]
        numbers = sum(len(term.numbers) for term in terms) + _NUMBERS_A_FORCE * len(plan.forces)
        self._first = _FIRST_WITH_FUNCTIONS if has_functions else _NUMBERS_A_BATCH // (numbers + 1)
        self._size, self._began = max(self._first, 1), math.nan

    def begin(self, most: int) -> int:
        if self._first >= most:
            return most
        self._size, self._began = min(self._size, most), time.perf_counter()
        return self._size

    def end(self, solved: int) -> None:
        if solved and (spent := time.perf_counter() - self._began) > 0:
            self._size = max(min(int(solved * _BATCH_SECONDS / spent), _GROWTH * self._size), 1)


def _energy(k: float, state: Floats) -> float:
    speed = math.hypot(*state[3:])
    return speed * speed / 2 - k / math.hypot(*state[:3])


def _is_foreseeable(plan: Plan) -> bool:
    """Whether no event can end the arc, and no impulse, condition or function can change it."""
    return not plan.may_stop and all(
        (isinstance(force, LawPlan) and not (force.gates or force.steering))
        or (isinstance(force, TermPlan) and not force.function)
        for force in plan.forces
    )


class Outlook:
    """Judges the pace at fixed counts of segments, so that no verdict depends on the clock.

    After a slow stretch, some segments are flown singly, to see what ends them. Those that a
    declared switch or ``max_step`` ends are short by request, and no sign of a stall.
    """

    def __init__(self, plan: Plan, tof: float, k: float, start: Floats) -> None:
        self._plan, self._tof, self._k, self._start = plan, abs(tof), k, start
        self.next_check, self.is_hopeless = _SEGMENTS_A_CHECK, False
        self._segments, self._t, self._next_switch = 0, 0.0, math.inf
        self._probed: list[float] | None = None  # durations, NaN where they were declared

    def is_stalled(
        self, segments: int, t: float, state: Floats, switches: Switches, is_kicked: bool
    ) -> bool:
        """To be asked at ``next_check`` segments."""
        count, gained, radius = segments - self._segments, abs(t - self._t), math.hypot(*state[:3])
        crawl = _CRAWL * radius * math.sqrt(radius / self._k) / _SEGMENTS_A_CHECK
        needed = (self._tof - abs(t)) / (self._plan.settings.max_segments - segments)
        is_stalled, slow = False, min(crawl, needed)
        if self._probed is None:
            self.is_hopeless = gained < needed * count
            self._probed = [] if gained < slow * count else None
        else:
            is_longest = gained >= self._plan.settings.max_step - 4 * math.ulp(t)
            is_declared = is_longest or is_kicked or t in (self._next_switch, switches.changed_at)
            self._probed.append(math.nan if is_declared else gained)
            if len(self._probed) == _SEGMENTS_A_PROBE:
                # A switch may bring a few short segments in its wake.
                is_free = np.isnan(self._probed).sum() <= 1
                is_stalled, self._probed = bool(is_free and np.nanmean(self._probed) < slow), None
        self._segments, self._t, self._next_switch = segments, t, float(switches.next_time)
        self.next_check = segments + (_SEGMENTS_A_CHECK if self._probed is None else 1)
        return is_stalled

    def segments_out_of_reach(self, state: Floats) -> float | None:
        """How many the arc needs, as of the last check, if that is surely far too many."""
        limit, segments, t = self._plan.settings.max_segments, self._segments, abs(self._t)
        is_early = segments < max(_SEGMENTS_TO_PROJECT, _PATIENCE * limit)
        if is_early or not t or not _is_foreseeable(self._plan):
            return None
        if segments * min(self._tof, abs(self._next_switch)) / t < _FAR_OVER * limit:
            return None
        first, now = _energy(self._k, self._start), _energy(self._k, state)
        is_steady = abs(now - first) * limit / segments < _STEADY * -first
        return segments * self._tof / t if is_steady else None
