"""Finding the node beside which a rough force has a jump, a kink or a short burn."""

from .._checks import Floats
from .._simd import compiled
from ._nodes import LAST, NODES

_STANDS_OUT = 3.0  # over the bends two nodes away, which a smooth force seldom does (tuned)
_FAINTEST = 1e-5  # of the sharpest bend; fainter ones are rounding, or can wait


@compiled
def _bend(acceleration: Floats, node: int) -> float:
    """The size of the acceleration's second derivative at an inner node, or else 0."""
    if not 0 < node < LAST:
        return 0.0
    before, after = NODES[node] - NODES[node - 1], NODES[node + 1] - NODES[node]
    turn = 0.0
    for row in range(3):
        here = acceleration[row, node]
        turn += abs(
            (acceleration[row, node + 1] - here) / after
            - (here - acceleration[row, node - 1]) / before
        )
    return float(turn / (before + after))


@compiled
def first_bend(acceleration: Floats) -> int:
    """The first such node, or 0."""
    sharpest = 0.0
    for node in range(1, LAST):
        sharpest = max(sharpest, _bend(acceleration, node))
    for node in range(1, LAST):
        around = max(
            max(_bend(acceleration, node - 2), _bend(acceleration, node + 2)), _FAINTEST * sharpest
        )
        if _bend(acceleration, node) > _STANDS_OUT * around:
            return node
    return 0
