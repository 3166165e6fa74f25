"""The attractor's gravity beyond Newton's."""

from astropy.constants import c

from .._edge import KM_S, Scene
from .._flight import Force, TermPlan
from ..core._models.relativity import schwarzschild

_PER_C2 = c.to_value(KM_S) ** -2


class Relativity(Force):
    """The attractor's first correction from general relativity: the Schwarzschild term."""

    def __init__(self) -> None:
        super().__init__("")

    def _plan(self, scene: Scene) -> TermPlan:
        return TermPlan(schwarzschild, _PER_C2)
