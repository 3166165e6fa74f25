"""Built-in thrust laws laid out in time: which act when, and what mass is left."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from astropy.time import Time

from .core._accelerations import COEFFICIENTS
from .thrust import Engine, _Law

# The acceleration has no bound as the mass vanishes, so an arc stops with this share left.
_LEAST_MASS = 1e-6


def check_one_spacecraft(laws: Sequence[_Law]) -> None:
    masses = [law._mass for law in laws if isinstance(law, Engine)]
    if not all(math.isclose(mass, masses[0], rel_tol=1e-12) for mass in masses):
        raise ValueError(
            "the Engines in acceleration drain one spacecraft, so each must give its mass at the "
            f"orbit's epoch; got {masses} kg"
        )


class Schedule:
    def __init__(self, laws: Sequence[_Law], epoch: Time | None) -> None:
        self._windows = [(law, *law._window(epoch)) for law in laws]
        self._engines = [
            (law, start, stop) for law, start, stop in self._windows if isinstance(law, Engine)
        ]

    @property
    def has_mass(self) -> bool:
        return bool(self._engines)

    def mass(self, t: Any) -> Any:
        burnt = sum(
            engine._flow * (np.clip(t, start, stop) - min(max(0.0, start), stop))
            for engine, start, stop in self._engines
        )
        return self._engines[0][0]._mass - burnt

    def legs(self, tof: float) -> list[tuple[float, float]]:
        """The stretches from 0 to ``tof`` between switches, in the order flown."""
        switches = {
            t for _, *window in self._windows for t in window if min(0, tof) < t < max(0, tof)
        }
        return list(pairwise(sorted({0.0, tof, *switches}, key=abs)))

    def _acting(self, leg: tuple[float, float]) -> list[_Law]:
        return [law for law, start, stop in self._windows if start <= min(leg) and max(leg) <= stop]

    def _flow(self, leg: tuple[float, float]) -> float:
        return sum(law._flow for law in self._acting(leg) if isinstance(law, Engine))

    def thrust(self, leg: tuple[float, float]) -> tuple[Any, ...]:
        """The fields of `THRUST` during a leg."""
        acceleration, force = np.zeros((2, COEFFICIENTS))
        for law in self._acting(leg):
            total = force if isinstance(law, Engine) else acceleration
            total += law._coefficients
        return (
            acceleration,
            force,
            leg[0],
            self.mass(leg[0]) if self.has_mass else 1.0,
            self._flow(leg),
        )

    def burnout(self, tof: float) -> tuple[float, float] | None:
        """If the propellant runs out before ``tof``: how far an arc can go, and when it does."""
        if not self.has_mass:
            return None
        full, dry = self.mass(0.0), max(engine._dry_mass for engine, _, _ in self._engines)
        least = max(dry, _LEAST_MASS * full)
        for leg in self.legs(tof):
            if self.mass(leg[1]) < least - 1e-14 * full:
                mass, flow = self.mass(leg[0]), self._flow(leg)
                return leg[0] + max(mass - least, 0) / flow, leg[0] + (mass - dry) / flow
        return None
