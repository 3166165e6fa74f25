"""Power series in the thrust, whose coefficients lie in a ring and are worked out when needed.

An equation that defines each order by the lower ones can therefore be written just as it reads.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ._rings import Element, Ring


class Expansion:
    """A coefficient of None is zero."""

    def __init__(self, ring: Ring, coefficient: Callable[[int], Element | None]) -> None:
        self._ring, self._coefficient = ring, coefficient
        self._known: dict[int, Element | None] = {}

    @classmethod
    def of(cls, ring: Ring, zeroth: Element | float) -> "Expansion":
        """Of something that the thrust does not change."""
        element = (
            zeroth if isinstance(zeroth, np.ndarray) else ring.constant(zeroth) if zeroth else None
        )
        return cls(ring, lambda n: None if n else element)

    @classmethod
    def starting(cls, ring: Ring, zeroth: float, rest: Callable[[], "Expansion"]) -> "Expansion":
        """``zeroth`` + ε ``rest``, which may itself depend on the result."""
        return cls(
            ring, lambda n: rest()[n - 1] if n else ring.constant(zeroth) if zeroth else None
        )

    def __getitem__(self, order: int) -> Element | None:
        if order not in self._known:
            self._known[order] = self._coefficient(order)
        return self._known[order]

    def up_to(self, order: int) -> Element | None:
        return self._total(self[n] for n in range(order + 1))

    def _total(self, terms: Iterable[Element | None]) -> Element | None:
        present = [term for term in terms if term is not None]
        return self._ring.sum(present) if len(present) > 1 else next(iter(present), None)

    def _each(self, change: Callable[[Element], Element]) -> "Expansion":
        return Expansion(self._ring, lambda n: None if (term := self[n]) is None else change(term))

    def __add__(self, other: "Expansion") -> "Expansion":
        return Expansion(self._ring, lambda n: self._total([self[n], other[n]]))

    def __sub__(self, other: "Expansion") -> "Expansion":
        return self + -1.0 * other

    def __rmul__(self, factor: float) -> "Expansion":
        return self._each(lambda term: factor * term) if factor else Expansion.of(self._ring, 0.0)

    def __mul__(self, other: "Expansion") -> "Expansion":
        def products(n: int) -> Iterator[Element]:
            for i in range(n + 1):
                if (a := self[i]) is not None and (b := other[n - i]) is not None:
                    yield self._ring.product(a, b)

        return Expansion(self._ring, lambda n: self._total(products(n)))

    def integral(self) -> "Expansion":
        return self._each(self._ring.integral)
