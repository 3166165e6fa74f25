"""The acceleration over the last revolution, kept as a free first guess for the next.

It saves users' functions about one approximation a segment. The phase is the eccentric anomaly
swept since the start of the arc, in bins.
"""

import math
from typing import Any

from ._approximations import ACCELERATION
from ._jit import inlined
from ._lanes import WIDTH, sum_of_lanes
from ._nodes import NODES, interpolation_weights
from ._segments import HEADER, LENGTH, B, row_of

_BINS = 256
MEMORY_SHAPE = _BINS, 3


@inlined
def _swept(segment: Any) -> float:
    return float(math.sqrt(segment[B, 0]) * abs(segment[HEADER, LENGTH]) * _BINS / (2 * math.pi))


@inlined
def remember(memory: Any, phase: float, segment: Any, work: Any) -> float:
    """Store the acceleration of a solved elliptic segment; returns the phase at its end."""
    swept = _swept(segment)
    for index in range(math.ceil(phase), math.ceil(phase + swept)):
        weights = interpolation_weights((index - phase) / swept)
        for c in range(3):
            memory[index % _BINS, c] = sum_of_lanes(weights * row_of(work, ACCELERATION + c))
    return (phase + swept) % _BINS


@inlined
def recall(memory: Any, phase: float, segment: Any, work: Any) -> None:
    swept = _swept(segment)
    for node in range(WIDTH):
        place = phase + swept * NODES[node]
        index = math.floor(place)
        for c in range(3):
            before, after = memory[index % _BINS, c], memory[(index + 1) % _BINS, c]
            work[ACCELERATION + c, node] = before + (place - index) * (after - before)
