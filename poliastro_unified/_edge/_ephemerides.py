"""Where other bodies are, as polynomials fitted piece by piece to astropy's ephemerides."""

import math
from functools import lru_cache
from typing import Protocol, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from ..core._checks import Floats
from ..core._forces import SKY_DEGREE, Piece
from ..core._simd import Table
from ._ephemeris_setting import Ephemeris, current_ephemeris
from ._solar_system import bodies_in, covered_dates, is_placed_roughly, positions_of

# The pieces lie on one grid of TDB for all arcs, so their fits are shared. It is the grid of JPL's
# kernels too, whose polynomials they then reproduce.
_ORIGIN = 2451536.5
_DAYS_A_PIECE = {"earth": 4, "moon": 4, "mercury": 8, "earth-moon-barycenter": 16}
_DAYS_OTHERWISE = 32
_PIECES_A_BLOCK = 8
_DAY = 86400.0
_TIME_ROUNDING = 1e-3  # s; more than any date rounds by, so that a stretch always reaches further
_OVERHANG = 1e-4  # s; an arc to the very last date may round beyond it

ICRS_AXES = np.eye(3)
ICRS_AXES.flags.writeable = False

NODES = chebyshev.chebpts2(SKY_DEGREE + 1)
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, SKY_DEGREE))
_TO_POWERS = np.array(
    [
        np.pad(chebyshev.cheb2poly(row), (0, SKY_DEGREE - n))
        for n, row in enumerate(np.eye(len(NODES)))
    ]
).T


Days: TypeAlias = tuple[float, float]
"""A Julian date in two parts."""


class BodyPath(Protocol):
    """A body's position relative to the attractor, at seconds from an epoch."""

    def stretch(self, t: float, sign: float) -> tuple[Table, float]:
        """Pieces that hold just after t, or just before if ``sign`` is -1, and how far they reach.

        Raises ValueError where there are none.
        """


def powers_through(vectors: Floats) -> Floats:
    """Of the polynomials through vectors at the `NODES`, shaped (..., nodes, 3)."""
    return np.asarray(_TO_POWERS @ (TO_CHEBYSHEV @ vectors))


def pieces_between(edges: Floats, powers: Floats) -> Table:
    pieces, begins, ends = Piece.zeros(len(powers)), edges[:-1], edges[1:]
    pieces["begin"], pieces["middle"] = begins, (begins + ends) / 2
    pieces["per_half"] = 2 / (ends - begins)
    pieces["powers"][:, : powers.shape[1]] = powers
    return pieces


def date_text(epoch: Days, t: float) -> str:
    year = 2000 + (sum(epoch) - 2451545 + t / _DAY) / 365.25
    return f"t = {t:.9g} s (in the year {math.floor(year)})"


@lru_cache(maxsize=2048)
def _fitted_block(
    ephemeris: Ephemeris, names: tuple[str, str], days: int, block: int, dates: tuple[float, float]
) -> tuple[Table, float, float]:
    """Its pieces within ``dates``, their beginning and their end, in seconds from the origin."""
    grid = _ORIGIN + days * (_PIECES_A_BLOCK * block + np.arange(_PIECES_A_BLOCK + 1))
    edges = np.unique(np.clip(grid, *dates))
    whole, part = np.broadcast_arrays(edges[:-1, None], np.diff(edges)[:, None] * (NODES + 1) / 2)
    positions = positions_of(ephemeris, *names, whole.ravel(), part.ravel())
    if not np.isfinite(positions).all():
        raise ValueError(f"the kernel {ephemeris.setting!r} is damaged, or has changed in flight")
    powers = powers_through(positions.reshape(*whole.shape, 3))
    edges = (edges - _ORIGIN) * _DAY
    return pieces_between(edges, powers), float(edges[0]), float(edges[-1])


class AstropyPath:
    """Geometric positions, by default under the user's ``solar_system_ephemeris`` setting."""

    def __init__(
        self, name: str, centre: str, epoch: Days, axes: Floats, ephemeris: Ephemeris | None = None
    ) -> None:
        self._ephemeris = ephemeris = ephemeris or current_ephemeris()
        for role, body in ("body", name), ("the attractor", centre):
            if body not in (known := bodies_in(ephemeris)):
                raise ValueError(
                    f"{role} {body!r} is not in astropy's ephemeris {ephemeris.setting!r}, which "
                    f"has {', '.join(known)}; ThirdBody also takes an Ephem as positions="
                )
        self._names, self._epoch = (name, centre), epoch
        self._turn = None if axes is ICRS_AXES else axes.T.copy()
        self._days = min(_DAYS_A_PIECE.get(body, _DAYS_OTHERWISE) for body in self._names)
        self._start = (epoch[0] - _ORIGIN) * _DAY, epoch[1] * _DAY
        self._covered = covered_dates(ephemeris, name, centre)
        self._last: tuple[Table, Table] | None = None  # a block, and its pieces for this epoch

    @property
    def is_rough(self) -> bool:
        """Whether astropy's built-in theory of the planets places the body."""
        return is_placed_roughly(self._ephemeris, self._names[0])

    def stretch(self, t: float, sign: float) -> tuple[Table, float]:
        whole, part = self._start
        for dates in self._covered:
            low, high = (dates[0] - _ORIGIN) * _DAY, (dates[1] - _ORIGIN) * _DAY
            first, last = low - whole - part - _OVERHANG, high - whole - part + _OVERHANG
            if first <= t < last if sign > 0 else first < t <= last:
                break
        else:
            raise ValueError(
                f"the dates of the arc lie outside the ephemeris {self._ephemeris.setting!r}, "
                f"which has no position of {self._names[0]} at {date_text(self._epoch, t)}"
            )
        ahead = whole + part + t + sign * (_TIME_ROUNDING + 1e-14 * abs(t))
        ahead = min(max(ahead, low + _TIME_ROUNDING), high - _TIME_ROUNDING)
        block = math.floor(ahead / (_DAY * self._days * _PIECES_A_BLOCK))
        shared, begin, end = _fitted_block(self._ephemeris, self._names, self._days, block, dates)
        if (known := self._last) is None or known[0] is not shared:
            self._last = known = shared, self._own_pieces(shared)
        pieces = known[1]
        if sign > 0:
            return pieces, last if end == high else end - whole - part
        return pieces, first if begin == low else begin - whole - part

    def _own_pieces(self, shared: Table) -> Table:
        pieces = np.frombuffer(bytearray(shared.tobytes()), shared.dtype)  # faster than its copy()
        for field in "begin", "middle":
            pieces[field] = shared[field] - self._start[0] - self._start[1]
        if self._turn is not None:
            pieces["powers"] = shared["powers"] @ self._turn
        return pieces
