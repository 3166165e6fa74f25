"""One convex step: the least linearised cost and miss, near the present course.

It minimises cost + ρ/2 Σ w |Δu|² + |miss|² / (2ε), where w is an interval's Δv at full thrust. The
dual has one unknown a row. Given those, each control is known in closed form, and Newton's method
finds them.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Bools, Floats
from ._cones import choose_controls
from ._dynamics import CONTROL, FACTORS, FORCE, SPAN, STATE, THROTTLE
from ._goals import COST, ENDS, FIRST_FLOOR, IS_BOUND, Least, Rules
from ._shooting import ROWS, sweep
from ._tasks import Course, Shot

_LARGEST_FACTOR = 0.4  # the logarithm of a factor's change in one step
_MOST_NEWTON_STEPS, _MOST_TRIALS = 30, 30
_FLAT = 0.4  # a line search ends when the slope is down to this share


class Step(NamedTuple):
    multipliers: Floats
    controls: Floats
    growth: Floats  # of the factors' logarithms
    change: Floats  # of the rows, to first order
    curvature: Floats  # of the dual


class Linearised:
    """``rows`` are those of a shot, with their slopes ``by_control`` and ``by_factor``.

    ``stiffness`` is what is known of the cost's curvature in each factor, and adds to its damping.
    """

    def __init__(self, rules: Rules, shot: Shot) -> None:
        task, course, count = rules.task, shot.course, len(shot.course.mesh)
        share_slopes = np.zeros((count, STATE))
        if task.is_gated:
            shot = task.shoot(course, share_slopes) or shot
        self.rules, self.shot, self.rows = rules, shot, rules.rows(shot)
        self.by_control, self.by_factor = (
            np.empty((count, CONTROL, ROWS)),
            np.zeros((FACTORS, ROWS)),
        )
        work, seeds = np.empty((3, STATE, ROWS)), rules.floor.seeds(shot.path)
        work[0], flown = rules.by_end(shot.end), (shot.path, shot.shares, share_slopes)
        seeded = seeds, FIRST_FLOOR + rules.floor.runs
        sweep(task.physics, *course[:3], *flown, *seeded, work, self.by_control, self.by_factor)
        if rules.goal.least is Least.FORCE:
            self.by_factor[FORCE, COST] = self.rows[COST]
        self.by_factor[~course.is_free] = 0.0

        self._weights = task.full_burns(shot)
        self.full_burn = float(self._weights.sum())
        self._factor_weights = np.full(FACTORS, self.full_burn)
        if course.is_free[SPAN]:
            self._factor_weights[SPAN] = _span_weight(course, self._weights)
        self.stiffness = np.zeros(FACTORS)
        self._is_equation = np.zeros(ROWS, bool)
        self._is_equation[ENDS] = rules.is_asked
        self._row_count = ROWS if len(seeds) else FIRST_FLOOR

    def course_after(self, step: Step) -> Course:
        course = self.shot.course
        return course._replace(controls=step.controls, factors=course.factors * np.exp(step.growth))

    def gains(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """What each unit of force gains, which is the primer vector, and the throttle's price."""
        slopes = np.einsum("icr,r->ic", self.by_control, multipliers)
        return -slopes[:, :THROTTLE], slopes[:, THROTTLE]

    def gap(self, multipliers: Floats) -> float:
        """How much lower Pontryagin's best controls, and the free factors, would make the cost."""
        (primer, price), controls = self.gains(multipliers), self.shot.course.controls
        present = np.einsum("ic,ic", primer, controls[:, :THROTTLE]) - np.einsum(
            "i,i", price, controls[:, THROTTLE]
        )
        by_factor = (self.by_factor @ multipliers) ** 2 / (self._factor_weights + self.stiffness)
        return float(best_gains(primer, price).sum() - present + by_factor.sum())

    def step(self, rows: Floats, damping: float, give: float, guess: Floats, rest: float) -> Step:
        """For these values of the rows, with ρ and ε. The dual's slope is left below ``rest``."""
        multipliers = np.where(self._is_equation | IS_BOUND, guess, 0.0)
        multipliers[COST], multipliers[self._row_count :] = 1.0, 0.0
        step = self._chosen(multipliers, damping)
        for _ in range(_MOST_NEWTON_STEPS):
            slope = rows + step.change - give * step.multipliers
            is_free = self._is_equation | (IS_BOUND & ((step.multipliers > 0) | (slope > 0)))
            is_free[self._row_count :] = False
            if math.hypot(*slope[is_free].tolist()) <= rest:
                break
            direction = _newton_direction(step, slope, is_free, give)
            if (better := self._searched(step, direction, rows, damping, give)) is step:
                break
            step = better
        return step

    def _chosen(self, multipliers: Floats, damping: float) -> Step:
        course = self.shot.course
        controls, change, curvature = (
            np.empty_like(course.controls),
            np.empty(ROWS),
            np.zeros((ROWS, ROWS)),
        )
        given = self.by_control, self._weights, course.controls, multipliers, damping
        choose_controls(*given, self._row_count, controls, change, curvature)
        growth = np.zeros(FACTORS)
        for which in np.flatnonzero(course.is_free).tolist():
            slopes = self.by_factor[which]
            reach = 1 / (damping * self._factor_weights[which] + self.stiffness[which])
            wanted = -reach * float(slopes @ multipliers)
            growth[which] = taken = min(max(wanted, -_LARGEST_FACTOR), _LARGEST_FACTOR)
            change += taken * slopes
            if taken == wanted:
                curvature += reach * slopes * slopes[:, None]
        return Step(multipliers, controls, growth, change, curvature)

    def _searched(
        self, step: Step, direction: Floats, rows: Floats, damping: float, give: float
    ) -> Step:
        """Where the concave dual stops rising along a line, by false position with bisection."""

        def rise(at: Step) -> float:
            return float(direction @ (rows + at.change - give * at.multipliers))

        falling = IS_BOUND & (direction < 0)
        length = float(np.min(step.multipliers[falling] / -direction[falling], initial=1.0))
        best, first = step, rise(step)
        (low, at_low), (high, at_high) = (0.0, first), (length, 0.0)
        for trial in range(_MOST_TRIALS if first > 0 else 0):
            multipliers = step.multipliers + length * direction
            multipliers[falling & (multipliers < 1e-12 * step.multipliers)] = 0.0
            slope = rise(tried := self._chosen(multipliers, damping))
            if abs(slope) <= _FLAT * first or (slope > 0 and not trial):
                return tried
            if slope > 0:
                best, low, at_low = tried, length, slope
            else:
                high, at_high = length, slope
            share = at_low / (at_low - at_high)
            length = low + (high - low) * min(max(share, 0.2), 0.8)
        return best


def best_gains(primer: Floats, price: Floats) -> Floats:
    return np.asarray(np.maximum(np.sqrt(np.einsum("ij,ij->i", primer, primer)) - price, 0))


def _span_weight(course: Course, weights: Floats) -> float:
    """Stretching intervals moves their burns, which counts as a turn of the controls by as much."""
    is_elastic = course.mesh["is_elastic"]
    moved = np.cumsum(course.mesh["span"][is_elastic]) * course.factors[SPAN]
    return float(weights[is_elastic] @ (1 + moved**2 / 4))


def _newton_direction(step: Step, slope: Floats, is_free: Bools, give: float) -> Floats:
    """A multiplier of a bound that is zero, and would fall, stays out of it."""
    direction = np.zeros(ROWS)
    for _ in range(ROWS):
        free = np.flatnonzero(is_free)
        matrix = step.curvature[free[:, None], free]
        matrix.flat[:: len(free) + 1] = matrix.diagonal() * (1 + 1e-13) + give
        direction[:] = 0.0
        direction[free] = np.linalg.solve(matrix, slope[free])
        is_stuck = IS_BOUND & (step.multipliers <= 0) & (direction < 0)
        if not is_stuck.any():
            break
        is_free = is_free & ~is_stuck
    return direction
