"""Times at which to tabulate an arc for a reader that interpolates within blocks."""

import math
from itertools import pairwise

import numpy as np

from ..core._checks import Floats
from ._arc import Arc

BLOCK_DEGREE = 7
_STEP = 0.1  # radians of motion
_ERROR = 1e-9
_MAX_DOUBLINGS = 10
_SHORTEST = 1e-4  # s; a block must hold its states a microsecond apart


def _misses(arc: Arc, times: Floats) -> bool:
    """Whether a spline of the reader's degree is too far off between the times."""
    from scipy.interpolate import make_interp_spline

    sign, middles = math.copysign(1.0, arc.end), (times[1:] + times[:-1]) / 2
    spline, r = (
        make_interp_spline(times, arc.states(sign * times)[0], BLOCK_DEGREE),
        arc.states(sign * middles)[0],
    )
    return bool(
        (np.linalg.norm(spline(middles) - r, axis=1) > _ERROR * np.linalg.norm(r, axis=1)).any()
    )


def _even_block(arc: Arc, spaced: Floats, first: float, last: float) -> Floats:
    ranks = np.arange(len(spaced))
    low, high = np.interp([first, last], spaced, ranks)
    count = max(math.ceil(high - low), BLOCK_DEGREE)
    for _ in range(_MAX_DOUBLINGS):
        times = np.interp(np.linspace(low, high, count + 1), ranks, spaced)
        times[[0, -1]], count = (first, last), 2 * count
        if np.diff(times).min() < _SHORTEST or not _misses(arc, times):
            break
    return times


def blocks_of(arc: Arc, given: Floats | None) -> list[Floats]:
    """Increasing times for each stretch between switches, with the switch at both its ends."""
    times = arc.spaced_times(_STEP) if given is None else np.unique(np.abs(given))
    if not len(times):
        raise ValueError("tofs is empty")
    edges = [times[0]]
    for t in arc.switch_times():
        if edges[-1] + _SHORTEST < t < times[-1] - _SHORTEST:
            edges.append(t)
    blocks = []
    for first, last in pairwise([*edges, times[-1]]):
        inner = times[times.searchsorted(first + _SHORTEST) : times.searchsorted(last - _SHORTEST)]
        if given is None and first < last:
            blocks.append(_even_block(arc, times, first, last))
        elif len(edges) > 1 and len(inner) + 1 < BLOCK_DEGREE:  # a switch has left it too few
            filling = np.linspace(first, last, BLOCK_DEGREE + 1)
            gaps = np.abs(filling[1:-1, None] - inner).min(axis=1, initial=math.inf)
            apart = np.argsort(-gaps)[: BLOCK_DEGREE - 1 - len(inner)]
            blocks.append(np.unique([first, *inner, *filling[1:-1][apart], last]))
        else:
            blocks.append(np.unique([first, *inner, last]))
    return blocks if arc.end >= 0 else [0.0 - block[::-1] for block in reversed(blocks)]
