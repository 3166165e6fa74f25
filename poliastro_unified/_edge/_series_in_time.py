"""Functions of the date as tracks, fitted on one grid so that all arcs share the fits."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..core._checks import Floats
from ..core._forces import SKY_DEGREE
from ..core._simd import Table
from ._ephemerides import NODES, TO_CHEBYSHEV, Days, date_text, pieces_between, powers_through

# Halfway between the joints of the ephemerides. Theirs are in TDB, and joints that are only
# milliseconds apart would leave slivers of segments.
_ORIGIN = 2451552.5
_PIECES_A_BLOCK = 32
_DAY = 86400.0
_TIME_ROUNDING = 1e-3  # s; more than any date rounds by, so that a stretch always reaches further
_COVERED = (2086295.0 - _ORIGIN) * _DAY, (2817152.5 - _ORIGIN) * _DAY  # years 1000 to 3000

_PIECES_A_SPAN = 8
_SPAN_NODES = (NODES + 1) / 2 * _PIECES_A_SPAN
_FINE_NODES = (np.arange(_PIECES_A_SPAN)[:, None] + (NODES + 1) / 2).ravel()
_REFINE = chebyshev.chebvander(2 * _FINE_NODES / _PIECES_A_SPAN - 1, SKY_DEGREE) @ TO_CHEBYSHEV


class Source(Hashable, Protocol):
    """Vectors that polynomials match on pieces of ``days``, which is a power of two."""

    @property
    def days(self) -> float: ...

    def powers(self, middles: Floats) -> Floats:
        """Shaped (tracks, pieces, powers, 3), for the pieces about those Julian dates."""


def fitted(tracks: list[Floats]) -> Floats:
    """The powers of vectors that are given at the nodes of each piece."""
    values = np.array(tracks)
    middle = values[:, :, len(NODES) // 2]
    powers = powers_through(values - middle[:, :, None])  # so that only the changes are rounded
    powers[:, :, 0] += middle
    return powers


def at_nodes_sparingly(
    function: Callable[[Floats, Floats], Floats], middles: Floats, days: float
) -> Floats:
    """At the nodes of each piece: a function of two-part dates that is smooth over eight."""
    values = function(middles[::_PIECES_A_SPAN, None], days * (_SPAN_NODES - 0.5))
    return (values @ _REFINE.T).reshape(*values.shape[:-2], len(middles), len(NODES))


@lru_cache(maxsize=256)
def _shared_block(source: Source, block: int) -> list[Table]:
    edges = source.days * (_PIECES_A_BLOCK * block + np.arange(_PIECES_A_BLOCK + 1.0))
    tracks = source.powers(_ORIGIN + edges[:-1] + source.days / 2)
    return [pieces_between(edges * _DAY, powers) for powers in tracks]


@lru_cache(maxsize=32)
def _own_block(source: Source, block: int, start: tuple[float, float]) -> list[Table]:
    shared = _shared_block(source, block)
    begin, middle = (shared[0][field] - start[0] - start[1] for field in ("begin", "middle"))
    tracks = [np.frombuffer(bytearray(x.tobytes()), x.dtype) for x in shared]  # faster than copy()
    for pieces in tracks:
        pieces["begin"], pieces["middle"] = begin, middle
    return tracks


class SeriesInTime:
    """The vectors of a source, at seconds from an epoch. ``name`` says what they are."""

    def __init__(self, source: Source, epoch: Days, name: str) -> None:
        self._source, self._epoch, self._name = source, epoch, name
        self._start = (epoch[0] - _ORIGIN) * _DAY, epoch[1] * _DAY
        self._length = _DAY * source.days * _PIECES_A_BLOCK
        self._first, self._last = (limit - sum(self._start) for limit in _COVERED)

    def _outside(self, t: float) -> ValueError:
        return ValueError(
            f"{self._name} is modelled from the year 1000 to 3000, and not at "
            f"{date_text(self._epoch, t)}"
        )

    def stretch(self, t: float, sign: float) -> tuple[list[Table], float]:
        """As that of a `BodyPath`, for every track."""
        if not (self._first <= t < self._last if sign > 0 else self._first < t <= self._last):
            raise self._outside(t)
        whole, part = self._start
        ahead = whole + part + t + sign * (_TIME_ROUNDING + 1e-14 * abs(t))
        block = math.floor(ahead / self._length)
        reach = (block + (sign > 0)) * self._length - whole - part
        return _own_block(self._source, block, self._start), min(
            max(reach, self._first), self._last
        )

    def values(self, seconds: Floats, tracks: int) -> Floats:
        """Shaped (tracks, times, 3), at a flat array of times."""
        if not (inside := (seconds >= self._first) & (seconds <= self._last)).all():
            raise self._outside(float(seconds[~inside][0]))
        counts = np.floor((seconds + sum(self._start)) / (_DAY * self._source.days)).astype(int)
        blocks, rows = np.divmod(counts, _PIECES_A_BLOCK)
        values, order = np.empty((tracks, len(seconds), 3)), np.argsort(blocks, kind="stable")
        for which in filter(len, np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)):
            own, row = _own_block(self._source, int(blocks[which[0]]), self._start), rows[which]
            along = (seconds[which] - own[0]["middle"][row]) * own[0]["per_half"][row]
            terms = polynomial.polyvander(along, SKY_DEGREE)[:, None]
            values[:, which] = [(terms @ pieces["powers"][row])[:, 0] for pieces in own]
        return values


@dataclass(frozen=True, eq=False)
class SeriesPath:
    """One track of a series, as a `BodyPath`."""

    series: SeriesInTime
    track: int

    def stretch(self, t: float, sign: float) -> tuple[Table, float]:
        tracks, reach = self.series.stretch(t, sign)
        return tracks[self.track], reach
