"""An engine's conditions, for compiled code that asks them of a path of its own."""

import math

from ..core._forces import Model
from ..core._simd import Shared
from ._plan import Plan
from ._tables import Tables
from ._turns import turn_for

_AHEAD = 1.3  # a search lengthens its path by less than this in one step


class LawConditions:
    """``models`` has those of a plan whose only force is that law."""

    def __init__(self, plan: Plan, k: float) -> None:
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
