"""Errors over a grid of eccentricities and times."""

import numpy as np

from .._edge import Classical, Progress, Propagator, preferred_host, with_units
from ..core._checks import Floats
from ._table import outcomes_of, stacked
from ._worker import Worker

_PERIAPSIS = 7000.0  # km, about the Earth
_ANGLES = 0.5, 0.3, 0.2, -1.0  # inc, raan, argp, nu


def error_grids(
    methods: dict[str, Propagator],
    eccentricities: Floats,
    times: Floats,
    timeout: float,
    progress: bool,
) -> Floats:
    """Relative position errors, shaped (methods, times, eccentricities)."""
    host, columns = preferred_host(), []
    with Worker(timeout) as worker, Progress("Mapping", progress, delay=2) as bar:
        for i, ecc in enumerate(eccentricities):
            elements = with_units(Classical(_PERIAPSIS * (1 + ecc), ecc, *_ANGLES))
            state = host.ClassicalState(host.Earth, elements, host.Planes.EARTH_EQUATOR)

            def tell(share: float, note: str, done: int = i) -> None:
                bar.update((done + share) / len(eccentricities), note)

            truth, outcomes = outcomes_of(
                worker, host.Orbit(state, host.J2000), times, methods, None, tell
            )
            miss = np.linalg.norm((stacked(outcomes, truth) - truth)[..., :3], axis=-1)
            columns.append(miss / np.linalg.norm(truth[:, :3], axis=-1))
        bar.update(1.0)
    return np.stack(columns, axis=-1)
