"""One convex step: the least linearised cost and miss, near the present course.

It minimises cost + ρ/2 Σ w |Δu|² + |miss|² / (2ε), where w is an interval's Δv at full thrust. The
dual has one unknown a row. Given those, each control is known in closed form, and Newton's method
finds them.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Floats
from ._duals import BOUND, EQUATION, IGNORED, Dual, solve_dual
from ._dynamics import CONTROL, FACTORS, FORCE, SPAN, STATE, THROTTLE
from ._goals import COST, DRY, ENDS, FIRST_FLOOR, Least, Rules
from ._shooting import ROWS, sweep
from ._tasks import Course, Shot


class Step(NamedTuple):
    multipliers: Floats
    controls: Floats
    growth: Floats  # of the factors' logarithms
    change: Floats  # of the rows, to first order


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
        sweep(
            task.physics,
            task.surroundings.models,
            *course[:3],
            *flown,
            *seeded,
            work,
            self.by_control,
            self.by_factor,
        )
        if rules.goal.least is Least.FORCE:
            self.by_factor[FORCE, COST] = self.rows[COST]
        self.by_factor[~course.is_free] = 0.0

        self._weights = task.full_burns(shot)
        self.full_burn = float(self._weights.sum())
        self._factor_weights = np.full(FACTORS, self.full_burn)
        if course.is_free[SPAN]:
            self._factor_weights[SPAN] = _span_weight(course, self._weights)
        self.stiffness = np.zeros(FACTORS)
        row_count = ROWS if len(seeds) else FIRST_FLOOR
        self._kinds, self._dual = np.full(ROWS, IGNORED), Dual.zeros()
        self._kinds[ENDS], self._kinds[DRY:row_count] = EQUATION * rules.is_asked, BOUND
        self._dual["kinds"], self._dual["row_count"] = self._kinds, row_count
        self._dual["by_factor"] = self.by_factor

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
        dual, chosen = self._dual, np.empty_like(self.shot.course.controls)
        dual["rows"], dual["multipliers"] = rows, guess * (self._kinds != IGNORED)
        dual["multipliers"][0, COST] = 1.0
        dual["reaches"] = 1 / (damping * self._factor_weights + self.stiffness)
        dual["damping"], dual["give"], dual["rest"] = damping, give, rest
        solve_dual(dual, self.by_control, self._weights, self.shot.course.controls, chosen)
        (answer,) = dual.copy()
        return Step(answer["multipliers"], chosen, answer["growth"], answer["change"])


def best_gains(primer: Floats, price: Floats) -> Floats:
    return np.asarray(np.maximum(np.sqrt(np.einsum("ij,ij->i", primer, primer)) - price, 0))


def _span_weight(course: Course, weights: Floats) -> float:
    """Stretching intervals moves their burns, which counts as a turn of the controls by as much."""
    is_elastic = course.mesh["is_elastic"]
    moved = np.cumsum(course.mesh["span"][is_elastic]) * course.factors[SPAN]
    return float(weights[is_elastic] @ (1 + moved**2 / 4))
