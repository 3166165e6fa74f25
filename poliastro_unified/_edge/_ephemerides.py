"""Where other bodies are, as polynomials fitted piece by piece to astropy or to an Ephem."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from typing import Protocol

import numpy as np
from astropy import units as u
from astropy.coordinates import get_body_barycentric, solar_system_ephemeris
from astropy.time import Time
from numpy.polynomial import chebyshev

from ..core._checks import Floats, Indices
from ..core._forces import SKY_DEGREE, Piece
from ..core._simd import Table
from ._hosts import required_host
from ._protocols import Ephem
from ._units import as_instants, finite_in_units, span

# The pieces lie on one grid of TDB for all arcs, so their fits are shared. It is the grid of JPL's
# kernels too, whose polynomials they then reproduce.
_ORIGIN = 2451536.5
_DAYS_A_PIECE = {"earth": 4, "moon": 4, "mercury": 8, "earth-moon-barycenter": 16}
_DAYS_OTHERWISE = 32
_PIECES_A_BLOCK = 8
_BUILTIN_DATES = 2086295.0, 2816795.0  # years 1000 to 3000, where ERFA's theory of the planets ends
_DAY = 86400.0
_TIME_ROUNDING = 1e-3  # s; more than any date rounds by, so that a stretch always reaches further

_CHOSEN: ContextVar[str | None] = ContextVar("ephemeris", default=None)
_ASTROPY_LOCK = threading.Lock()  # threads share an open kernel

_NODES = chebyshev.chebpts2(SKY_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, SKY_DEGREE))
_TO_POWERS = np.array(
    [
        np.pad(chebyshev.cheb2poly(row), (0, SKY_DEGREE - n))
        for n, row in enumerate(np.eye(len(_NODES)))
    ]
).T


class BodyPath(Protocol):
    """A body's position relative to the attractor, at seconds from an epoch."""

    def stretch(self, t: float, sign: float) -> tuple[Table, float]:
        """Pieces that hold just after t, or just before if ``sign`` is -1, and how far they reach.

        Raises ValueError where there are none.
        """


def ephemeris_setting() -> str:
    return _CHOSEN.get() or str(solar_system_ephemeris.get())


@contextmanager
def using_ephemeris(setting: str) -> Iterator[None]:
    """For this thread alone, where astropy's own setting is the whole process's."""
    token = _CHOSEN.set(setting)
    try:
        yield
    finally:
        _CHOSEN.reset(token)


@contextmanager
def _astropy_set_to(ephemeris: str) -> Iterator[None]:
    with _ASTROPY_LOCK:
        if ephemeris == str(solar_system_ephemeris.get()):
            yield
        else:
            with solar_system_ephemeris.set(ephemeris):
                yield


@lru_cache(maxsize=16)
def _bodies(ephemeris: str) -> tuple[str, ...]:
    with _astropy_set_to(ephemeris):
        return tuple(solar_system_ephemeris.bodies or ())


def _sampled(ephemeris: str, name: str, days: int, pieces: Indices) -> Floats:
    whole, part = np.broadcast_arrays(_ORIGIN + days * pieces[:, None], days * (_NODES + 1) / 2)
    with _astropy_set_to(ephemeris):
        where = get_body_barycentric(name, Time(whole, part, format="jd", scale="tdb"))
    return np.moveaxis(where.xyz.to_value(u.km), 0, -1)


@lru_cache(maxsize=2048)
def _block(ephemeris: str, name: str, days: int, block: int) -> Floats:
    """Barycentric positions, shaped (pieces, nodes, 3); NaN in pieces that the ephemeris lacks."""
    pieces = _PIECES_A_BLOCK * block + np.arange(_PIECES_A_BLOCK)
    positions = np.full((len(pieces), len(_NODES), 3), np.nan)
    if (
        ephemeris == "builtin"
        and not _BUILTIN_DATES[0] < _ORIGIN + days * pieces[0] < _BUILTIN_DATES[1]
    ):
        return positions
    with suppress(ValueError):
        return _sampled(ephemeris, name, days, pieces)
    for i in range(len(pieces)):
        with suppress(ValueError):
            positions[i] = _sampled(ephemeris, name, days, pieces[i : i + 1])[0]
    return positions


def _pieces(edges: Floats, powers: Floats) -> Table:
    pieces = Piece.zeros(len(powers))
    pieces["begin"], pieces["middle"] = edges[:-1], (edges[:-1] + edges[1:]) / 2
    pieces["per_half"] = 2 / np.diff(edges)
    pieces["powers"][:, : powers.shape[1]] = powers
    return pieces


def _date(epoch: Time, t: float) -> str:
    year = 2000 + (epoch.jd - 2451545 + t / _DAY) / 365.25
    return f"t = {t:.9g} s (in the year {math.floor(year)})"


class AstropyPath:
    """Geometric positions under the user's ``solar_system_ephemeris`` setting."""

    def __init__(self, name: str, centre: str, epoch: Time, axes: Floats) -> None:
        self._ephemeris = ephemeris_setting()
        for role, body in ("body", name), ("the attractor", centre):
            if body not in (known := _bodies(self._ephemeris)):
                raise ValueError(
                    f"{role} {body!r} is not in astropy's ephemeris {self._ephemeris!r}, which has "
                    f"{', '.join(known)}; ThirdBody also takes an Ephem as positions="
                )
        self._names, self._axes, self._epoch = (name, centre), axes, epoch.tdb
        self._days = min(_DAYS_A_PIECE.get(body, _DAYS_OTHERWISE) for body in self._names)
        self._start = float(self._epoch.jd1) - _ORIGIN, float(self._epoch.jd2)

    def _edges(self, block: int) -> Floats:
        pieces = _PIECES_A_BLOCK * block + np.arange(_PIECES_A_BLOCK + 1)
        return (self._days * pieces - self._start[0]) * _DAY - self._start[1] * _DAY

    def stretch(self, t: float, sign: float) -> tuple[Table, float]:
        days = min(
            max(sum(self._start) + (t + sign * (_TIME_ROUNDING + 1e-14 * abs(t))) / _DAY, -1e9), 1e9
        )
        block, here = divmod(math.floor(days / self._days), _PIECES_A_BLOCK)
        body, centre = (_block(self._ephemeris, name, self._days, block) for name in self._names)
        positions = (body - centre) @ self._axes.T
        (known,) = np.nonzero(np.isfinite(positions[:, 0, 0]))
        if here not in known:
            raise ValueError(
                f"the dates of the arc lie outside the ephemeris {self._ephemeris!r}, which has no "
                f"position of {self._names[0]} at {_date(self._epoch, t)}"
            )
        first, stop = known[0], known[-1] + 1
        edges = self._edges(block)[first : stop + 1]
        pieces = _pieces(edges, _TO_POWERS @ (_TO_CHEBYSHEV @ positions[first:stop]))
        return pieces, float(edges[-1] if sign > 0 else edges[0])


class EphemFit:
    """A spline through an Ephem's positions, of a degree that loses far less than the host's."""

    _DEGREE = 7

    def __init__(self, name: str, ephem: Ephem) -> None:
        from scipy.interpolate import make_interp_spline

        required_host(name, ephem, "Ephem")
        epochs, self.plane = as_instants(f"the epochs of {name}", ephem.epochs).tdb, ephem.plane
        self.first = epochs[0]
        self.edges, order = np.unique(span(self.first, epochs), return_index=True)
        if len(order) < 4:
            raise ValueError(f"{name} must hold at least 4 different epochs, got {len(order)}")
        self.positions = finite_in_units(name, ephem.sample().xyz.T, u.km)[order]
        degree = min(self._DEGREE, len(order) // 2 * 2 - 1)
        spline, halves = (
            make_interp_spline(self.edges, self.positions, degree),
            np.diff(self.edges) / 2,
        )
        self.powers = np.stack(
            [
                spline(self.edges[:-1] + halves, n) * (halves**n / math.factorial(n))[:, None]
                for n in range(degree + 1)
            ],
            axis=1,
        )


class EphemPath:
    def __init__(self, fit: EphemFit, epoch: Time, axes: Floats) -> None:
        self._epoch, self._edges = epoch, fit.edges + span(epoch.tdb, fit.first)
        self._pieces = _pieces(self._edges, fit.powers @ axes.T)

    def stretch(self, t: float, sign: float) -> tuple[Table, float]:
        # TDB runs up to 2 ms ahead of or behind the other scales, in which an Ephem may be given.
        first, last = self._edges[0] - 4e-3, self._edges[-1] + 4e-3
        if not (first <= t < last if sign > 0 else first < t <= last):
            raise ValueError(
                f"the dates of the arc lie outside the ephemeris in positions, which covers t = "
                f"{self._edges[0]:.9g} to {self._edges[-1]:.9g} s, but not {_date(self._epoch, t)}"
            )
        return self._pieces, float(last if sign > 0 else first)
