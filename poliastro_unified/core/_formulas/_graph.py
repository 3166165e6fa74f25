"""A formula as a list of operations, each of which reads earlier ones. Nothing here recurses."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_OPERATIONS = 10_000
"""LLVM takes seconds for this many, and its time grows faster than their number."""
_MOST_RECORDED = 50 * MOST_OPERATIONS  # unused operations and derivatives count here too
_MOST_OPTIMISED = 2000  # nodes, for which the optimising back end takes up to a second
FIRST_PARAMETER = 8
"""Directions of a derivative: 0 is the time, 1 to 6 the state, 7 the mass, then the parameters."""
TOO_LARGE = (
    f"has more than {MOST_OPERATIONS:,} operations; split it into several Formulas, or pass the "
    "function itself"
)


class Refusal(TypeError):
    """Completes a sentence that starts with the function's name."""


class BadValue(ValueError):
    """Likewise, where a number or a size is at fault."""


class Node(NamedTuple):
    """An operation, by NumPy's name, or a leaf.

    The leaves are "k", a "constant" with its ``number``, and two that have a direction as their
    ``number``: an "input", and its "seed", which is 1 along that direction and 0 along others.
    """

    operation: str
    operands: tuple[int, ...] = ()
    number: float = 0.0


class Expression(NamedTuple):
    nodes: tuple[Node, ...]
    results: tuple[int, ...]

    @property
    def is_large(self) -> bool:
        """Whether to compile it quickly rather than well."""
        return len(self.nodes) > _MOST_OPTIMISED


class Graph:
    """Records each distinct node once."""

    def __init__(self) -> None:
        self._indices: dict[Node, int] = {}
        self.refusal: Refusal | None = None  # of a branch, in case the function swallows it

    def add(self, node: Node) -> int:
        if len(self._indices) > _MOST_RECORDED:
            raise BadValue(TOO_LARGE)
        return self._indices.setdefault(node, len(self._indices))

    def expression(self, results: Sequence[int]) -> Expression:
        """Of the nodes that the results need."""
        nodes, needed = list(self._indices), set(results)
        for index in reversed(range(len(nodes))):
            if index in needed:
                needed.update(nodes[index].operands)
        renumbered = {old: new for new, old in enumerate(sorted(needed))}
        kept = (
            nodes[old]._replace(operands=tuple(renumbered[i] for i in nodes[old].operands))
            for old in renumbered
        )
        return Expression(tuple(kept), tuple(renumbered[i] for i in results))
