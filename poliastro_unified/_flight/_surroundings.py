"""An engine's conditions and the third bodies, for compiled code that flies a model of its own."""

import math

from ..core._forces import Model
from ..core._models.third_body import third_body
from ..core._simd import Shared
from ._descriptions import AnyPlan, LawPlan, TermPlan
from ._plan import Plan
from ._tables import Tables
from ._turns import turn_for

_AHEAD = 1.3  # a search lengthens its path by less than this in one step


def is_third_body(force: AnyPlan) -> bool:
    return isinstance(force, TermPlan) and force.model is third_body


class Surroundings:
    """``models`` has the conditions of a plan's one law, and its third bodies as the terms."""

    def __init__(self, plan: Plan, k: float) -> None:
        plan = plan.unwatched()
        plan.forces = [x for x in plan.forces if isinstance(x, LawPlan) or is_third_body(x)]
        self._tables, self._shared = Tables(plan, 1.0), Shared(Model)
        self.models, self._model = self._shared.table, self._shared.rows[0]
        self.turn = turn_for(self._tables.functions)
        self._tables.attach_to_model(self._model)
        self._model.mu, self._asked = k, 0.0
        self._model.latest = self._tables.load_whole_sky(0.0)

    def cover(self, seconds: float) -> None:
        if math.isfinite(self._model.latest) and _AHEAD * seconds > self._asked:
            self._asked = _AHEAD**2 * seconds
            self._model.latest = self._tables.load_whole_sky(self._asked)

    def check(self) -> None:
        if self._tables.errors:
            raise self._tables.errors[0]
