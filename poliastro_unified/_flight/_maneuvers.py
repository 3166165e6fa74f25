"""The host's Maneuver as a force."""

import math

import numpy as np

from .._edge import KM_S, Maneuver, Scene, scalar_seconds, vector_in_units
from ._descriptions import Force, KickPlan


class ManeuverImpulses(Force):
    """Each delay counts from the impulse before, as in the host's ``apply_maneuver``."""

    def __init__(self, maneuver: Maneuver) -> None:
        pairs = list(maneuver.impulses)
        delays = [scalar_seconds("a delay of the Maneuver", delay) for delay, _ in pairs]
        if min(delays, default=0) < 0 < max(delays, default=0):
            raise ValueError("the delays of the Maneuver must not go both forward and backward")
        vectors = [vector_in_units("a dv of the Maneuver", dv, KM_S) for _, dv in pairs]
        dv, times = np.reshape(vectors, (-1, 3)), np.cumsum(delays)
        self._kick = KickPlan(times, dv, "inertial", math.inf, is_maneuver=True)
        super().__init__(f"{len(pairs)} impulses")
        self._key = maneuver

    def _plan(self, scene: Scene) -> KickPlan:
        return self._kick

    def __repr__(self) -> str:
        return f"Maneuver({self._described})"
