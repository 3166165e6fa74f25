"""Two families of functions of s that are closed under products and integration.

Both hold the Gₙ of one conic at half the angle, and so every coefficient of the solution.
"""

import math
from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.polynomial import polynomial as powers
from numpy.typing import NDArray

from .._checks import Floats

Element: TypeAlias = NDArray[np.inexact]

NEAR = 8.0
"""The |b| s² below which `PowerRing` serves, and above which `WaveRing` does."""


class Ring(Protocol):
    @property
    def g0(self) -> Element: ...

    @property
    def g1(self) -> Element: ...

    def constant(self, value: float) -> Element: ...

    def sum(self, terms: Sequence[Element]) -> Element: ...

    def product(self, a: Element, b: Element) -> Element: ...

    def integral(self, a: Element) -> Element:
        """From 0."""

    def evaluator(self, functions: Sequence[Element]) -> Callable[[Floats], Floats]:
        """From N values of s to the values of the functions, shaped (functions, N)."""


class PowerRing:
    """Power series in s, to as many terms as rounding can tell; on a parabola, polynomials."""

    def __init__(self, b: float, order: int) -> None:
        self._terms = 32 + 14 * order
        self.g0, self.g1 = np.zeros((2, self._terms))
        for n in range(self._terms):
            (self.g1 if n % 2 else self.g0)[n] = (-b / 4) ** (n // 2) / math.factorial(n)

    def constant(self, value: float) -> Element:
        return np.pad([value], (0, self._terms - 1))

    def sum(self, terms: Sequence[Element]) -> Element:
        return sum(terms[1:], terms[0])

    def product(self, a: Element, b: Element) -> Element:
        return np.convolve(a, b)[: self._terms]

    def integral(self, a: Element) -> Element:
        return np.append(0.0, a[:-1] / np.arange(1, self._terms))

    def evaluator(self, functions: Sequence[Element]) -> Callable[[Floats], Floats]:
        table = np.array(functions, float)

        def values(s: Floats) -> Floats:
            # In units of the largest s, so that no power overflows while its term is still small
            twos = np.frexp(np.abs(s).max(initial=1.0))[1]
            scaled = np.ldexp(table, twos * np.arange(self._terms))
            sizes = np.abs(scaled)
            (matter,) = np.nonzero((sizes > 1e-20 * sizes.max(axis=1, keepdims=True)).any(axis=0))
            count = matter[-1] + 1 if len(matter) else self._terms
            return np.asarray(
                scaled[:, :count] @ powers.polyvander(np.ldexp(s, -twos), count - 1).T
            )

        return values


class WaveRing:
    """Sums of xᵏ exp(m λ x), with x = ω s and ω² = |b|/4; λ is i on an ellipse, 1 on a hyperbola.

    An element has a row for each k, and a column for every other m from -M to M.
    """

    def __init__(self, b: float) -> None:
        self._omega = math.sqrt(abs(b)) / 2
        self._rate = 1j if b > 0 else 1.0
        self.g0: Element = np.array([[0.5, 0.5]]) + 0 * self._rate
        self.g1: Element = np.array([[-0.5, 0.5]]) / (self._rate * self._omega)

    def constant(self, value: float) -> Element:
        return np.array([[value]], self.g0.dtype)

    def sum(self, terms: Sequence[Element]) -> Element:
        rows, columns = (max(term.shape[axis] for term in terms) for axis in (0, 1))
        total = np.zeros((rows, columns), self.g0.dtype)
        for term in terms:
            margin = (columns - term.shape[1]) // 2
            total[: len(term), margin : columns - margin] += term
        return total

    def product(self, a: Element, b: Element) -> Element:
        """With rows as wide as the result's, one convolution serves both axes."""
        width = a.shape[1] + b.shape[1] - 1
        wide = np.zeros((len(a) + len(b), width), a.dtype)
        wide[: len(a), : a.shape[1]], wide[len(a) :, : b.shape[1]] = a, b
        first, second = wide[: len(a)].reshape(-1), wide[len(a) :].reshape(-1)
        ends = len(first) - b.shape[1] + 1, len(second) - a.shape[1] + 1
        return np.convolve(first[: ends[0]], second[: ends[1]]).reshape(-1, width)

    def integral(self, a: Element) -> Element:
        """By parts, from the highest power down. Only even m occur."""
        middle = a.shape[1] // 2
        rates = self._rate * 2 * (np.arange(a.shape[1]) - middle)
        rates[middle] = 1
        total = np.zeros((len(a) + 1, a.shape[1]), a.dtype)
        for k in reversed(range(len(a))):
            total[k] = (a[k] - (k + 1) * total[k + 1]) / rates
        total[:, middle] = np.append(0, a[:, middle] / np.arange(1, len(a) + 1))
        total[0, middle] = -total[0].sum()
        return (total if total[-1].any() else total[:-1]) / self._omega

    def evaluator(self, functions: Sequence[Element]) -> Callable[[Floats], Floats]:
        rows, highest = max(map(len, functions)), max(f.shape[1] for f in functions) - 1
        table = np.zeros((len(functions), rows, 2 * highest + 1), self.g0.dtype)
        for row, f in zip(table, functions, strict=True):
            row[: len(f), highest - f.shape[1] + 1 : highest + f.shape[1] : 2] = f
        if self._rate == 1j:  # real functions: of cos mx and sin mx, for m >= 0
            doubled = table[..., highest:] * np.where(np.arange(highest + 1), 2, 1)
            table = np.concatenate([doubled.real, -doubled.imag], axis=-1)
        flat = table.reshape(-1, table.shape[-1])

        def values(s: Floats) -> Floats:
            x = self._omega * s
            if self._rate == 1j:
                turns = powers.polyvander(np.exp(1j * x), highest).T
                waves = np.concatenate([turns.real, turns.imag])
            else:
                waves = np.exp(np.arange(-highest, highest + 1)[:, None] * x)
            by_power = (flat @ waves).reshape(len(functions), rows, len(x))
            total = by_power[:, -1]
            for k in reversed(range(rows - 1)):
                total = total * x + by_power[:, k]
            return np.asarray(total)

        return values
