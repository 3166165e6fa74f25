"""Models of how bodies turn, each as a pole, an origin on the equator, and (angle, x, y)."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import erfa
import numpy as np
from numpy.polynomial.polynomial import polyval

from ..core._checks import Floats
from ._clocks import part_in
from ._ephemerides import NODES
from ._iers import earth_parameters
from ._series_in_time import at_nodes_sparingly, fitted

_EARTH_RATE = 2 * math.pi * 1.00273781191135448  # rad a day of UT1 (IERS Conventions 2010, 5.15)
_LONGEST_PIECE = 4.0  # days; the angle of a fast body then still rounds by under 1e-14 rad
_MOST_PHASE = 2.0  # rad of a periodic term in a piece, which the fit matches to 1e-14


def _powers(
    pole: Floats, origin: Floats, angles: list[Floats], at_middles: Floats, half_turn: float
) -> Floats:
    """The steady part of the angle is added after the fit, which would round it."""
    powers = fitted([pole, origin, np.stack(np.broadcast_arrays(*angles), axis=-1)])
    powers[2, :, 0, 0] += at_middles
    powers[2, :, 1, 0] += half_turn
    return powers


@dataclass(frozen=True)
class EarthRotation:
    """IAU 2006/2000A from the celestial intermediate origin (IERS Conventions 2010, chapter 5)."""

    scale: str  # of the dates
    days = 1.0  # as in the IERS's table
    rate = _EARTH_RATE / erfa.DAYSEC

    def _smooth_parts(self, whole: Floats, part: Floats) -> Floats:
        tt = part_in("tt", self.scale, whole, part)
        x, y, s = erfa.xys06a(whole, tt)
        return np.array([x, y, s, np.broadcast_to(tt - part, x.shape)])

    def powers(self, middles: Floats) -> Floats:
        whole, part = middles[:, None], NODES * self.days / 2
        x, y, s, to_tt = at_nodes_sparingly(self._smooth_parts, middles, self.days)
        x_pole, y_pole, ut1_less_tt, dx, dy = earth_parameters(whole, part + to_tt)
        axes = erfa.c2ixys(x + dx, y + dy, s)
        to_ut1 = 0.0 if self.scale == "ut1" else to_tt + ut1_less_tt / erfa.DAYSEC
        angles = [_EARTH_RATE * to_ut1 + erfa.sp00(whole, part), x_pole, y_pole]
        steady = erfa.era00(middles, 0.0), _EARTH_RATE * self.days / 2
        return _powers(axes[..., 2, :], axes[..., 0, :], angles, *steady)


class _Elements(NamedTuple):
    """The columns are described in the table's file."""

    polynomials: Floats  # (3, 3)
    waves: Floats  # (N, 6)
    days: float


def _elements(rows: list[list[float]]) -> _Elements:
    waves = np.reshape(rows[1:], (-1, 6))
    fastest = np.radians(np.abs(waves[:, 1]).max(initial=1.0)) / erfa.DJC
    days = min(_LONGEST_PIECE, 2.0 ** math.floor(math.log2(_MOST_PHASE / fastest)))
    return _Elements(np.reshape(rows[0], (3, 3)), waves, days)


@cache
def iau_elements() -> dict[str, _Elements]:
    bodies: dict[str, list[list[float]]] = {}
    for line in (files(__package__) / "iau_rotations.txt").read_text("utf-8").splitlines():
        name, *numbers = line.split()
        if name not in "#+":
            rows = bodies[name] = []
        if name != "#":
            rows.append([float(number) for number in numbers])
    return {name: _elements(rows) for name, rows in bodies.items()}


@dataclass(frozen=True)
class IauRotation:
    """The report of the IAU's working group for 2015 (Archinal et al., 2018)."""

    scale: str  # of the dates
    name: str

    @property
    def days(self) -> float:
        return iau_elements()[self.name].days

    @property
    def rate(self) -> float:
        return math.radians(iau_elements()[self.name].polynomials[2, 1]) / erfa.DAYSEC

    def _to_tdb(self, whole: Floats, part: Floats) -> Floats:
        return part_in("tdb", self.scale, whole, part) - part + 0.0 * whole

    def powers(self, middles: Floats) -> Floats:
        (ra, dec, (start, spin, growth)), waves, days = iau_elements()[self.name]
        to_tdb, since = at_nodes_sparingly(self._to_tdb, middles, days), middles - erfa.DJ00
        d = since[:, None] + (NODES * days / 2 + to_tdb)
        phases = np.radians(polyval(d[..., None] / erfa.DJC, waves[:, :3].T, tensor=False))
        sines, cosines = np.sin(phases), np.cos(phases)
        alpha = np.radians(polyval(d / erfa.DJC, ra) + sines @ waves[:, 3])
        delta = np.radians(polyval(d / erfa.DJC, dec) + cosines @ waves[:, 4])
        angle = np.radians(start + spin * to_tdb + growth * d * d + sines @ waves[:, 5])
        # Exactly, since millions of degrees round by 1e-11 rad, and the pieces would not join.
        turned = np.radians([float(Fraction(spin) * Fraction(day) % 360) for day in since])
        pole, node, none = erfa.s2c(alpha, delta), erfa.s2c(alpha + math.pi / 2, 0.0), 0 * angle
        return _powers(pole, node, [angle, none, none], turned, math.radians(spin) * days / 2)
