"""Finding a jump or a kink that a function has not declared."""

from .._checks import Floats
from .._simd import compiled
from ._nodes import LAST, NODES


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
def first_break(acceleration: Floats) -> int:
    """The first node beside which the acceleration has a jump, a kink or a short burn, or 0."""
    sharpest = 0.0
    for node in range(1, LAST):
        sharpest = max(sharpest, _bend(acceleration, node))
    for node in range(1, LAST):
        around = max(
            max(_bend(acceleration, node - 2), _bend(acceleration, node + 2)), 1e-5 * sharpest
        )
        if _bend(acceleration, node) > 3.0 * around:
            return node
    return 0
