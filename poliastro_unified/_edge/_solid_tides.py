"""What the solid tides add to the Earth's coefficients (IERS Conventions 2010, section 6.2).

They are referred to the equator's origin that does not turn, where they change in weeks and not in
hours. ERFA's own Moon and Sun raise them, whatever the ephemeris: those are good to 1e-4 of the
tide, which is better than the Love numbers are known. The pole tide and the oceans' are left out.
"""

import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import erfa
import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

from ..core._checks import Floats
from ._clocks import part_in
from ._ephemerides import NODES, BodyPath, Days
from ._series_in_time import SeriesInTime, SeriesPath, at_nodes_sparingly, fitted

_Coefficients = dict[tuple[int, int], NDArray[np.complex128]]  # C - iS, by degree and order

_K_MOON, _K_SUN = 4902.800118, 132712440041.279  # km³/s², of JPL's DE440
# Table 6.3, for an anelastic Earth. The tide of degree 2 raises that of degree 4 too.
_LOVE_NUMBERS = {
    2: (0.30190, 0.29830 - 0.00144j, 0.30102 - 0.00130j),
    3: (0.093, 0.093, 0.093, 0.094),
    4: (-0.00089, -0.00080, -0.00057),
}
_PERMANENT = 4.4228e-8 * -0.31460  # the mean of the potential that raises C₂₀ (equation 6.14)
_TRACKS = 6


def permanent_tide(tide_system: str) -> float:
    """How much of the tide a field's own C₂₀ holds, unnormalised."""
    love = _LOVE_NUMBERS[2][0].real
    share = {"tide_free": 0.0, "zero_tide": love, "mean_tide": 1 + love}[tide_system]
    return _norm(2, 0) * _PERMANENT * share


def _norm(n: int, m: int) -> float:
    return math.sqrt((2 * n + 1) * (2 if m else 1) / math.perm(n + m, 2 * m))


@cache
def _legendre(n: int, m: int) -> Legendre:
    """Normalised, and without the cosine of the latitude to the power m."""
    return _norm(n, m) * Legendre.basis(n).deriv(m)


@cache
def _lines() -> Floats:
    return np.loadtxt((files(__package__) / "iers_tides.txt").read_text("utf-8").splitlines())


def _by_frequency(whole: Floats, tt: Floats) -> _Coefficients:
    """Step 2 (equations 6.8)."""
    centuries, lines = (whole - erfa.DJ00 + tt) / erfa.DJC, _lines()
    arguments = erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03, erfa.faom03
    delaunay = np.stack([argument(centuries) for argument in arguments], axis=-1)
    waves = np.exp(-1j * (delaunay @ lines[:, 1:6].T)) * (lines[:, 6:] @ [1e-12, 1e-12j])
    # Sidereal time counts from the equinox, and the Earth's angle from the origin.
    turn = -np.exp(1j * (erfa.gmst06(whole, tt, whole, tt) - erfa.era00(whole, tt)))
    return {
        (2, m): factor * turn**m * waves[..., lines[:, 0] == m].sum(axis=-1)
        for m, factor in enumerate([1, -1j, 1])
    }


@dataclass(frozen=True)
class _SolidTides:
    scale: str  # of the dates
    k: float
    radius: float
    days = 1.0

    def _smooth_parts(self, whole: Floats, part: Floats) -> Floats:
        """The Moon's position, the Sun's, and TT less the date."""
        tt = part_in("tt", self.scale, whole, part)
        moon, sun = erfa.ufunc.moon98(whole, tt)["p"], -erfa.ufunc.epv00(whole, tt)[0]["p"]
        on_equator = erfa.rxp(erfa.c2i00b(whole, tt), np.array([moon, sun])) * (erfa.DAU / 1000)
        return np.array([*np.concatenate(np.moveaxis(on_equator, -1, 1)), tt - part + 0 * whole])

    def _raised_by(self, k: float, position: Floats) -> _Coefficients:
        """Step 1 (equations 6.6 and 6.7)."""
        distance = np.linalg.norm(position, axis=0)
        (x, y, z), raised = position / distance, {}
        for degree, numbers in _LOVE_NUMBERS.items():
            n = 2 if degree == 4 else degree
            size = k / self.k * (self.radius / distance) ** (n + 1) / (2 * n + 1)
            for m, love in enumerate(numbers):
                raised[degree, m] = love * size * _legendre(n, m)(z) * (x - 1j * y) ** m
        return raised

    def powers(self, middles: Floats) -> Floats:
        smooth = at_nodes_sparingly(self._smooth_parts, middles, self.days)
        whole, tt = middles[:, None], NODES * self.days / 2 + smooth[6]
        total = self._raised_by(_K_MOON, smooth[:3])
        for more in self._raised_by(_K_SUN, smooth[3:6]), _by_frequency(whole, tt):
            total |= {key: total[key] + value for key, value in more.items()}
        rows = []
        for (n, m), value in total.items():
            rows += [_norm(n, m) * part for part in (value.real, value.imag)[: 2 if m else 1]]
        rows.append(0 * rows[0])
        return fitted([np.stack(rows[i : i + 3], axis=-1) for i in range(0, len(rows), 3)])


def tide_paths(scale: str, epoch: Days, k: float, radius: float) -> tuple[BodyPath, ...]:
    """Unnormalised C and -S, three a track, by degree and then by order. No S has order 0."""
    series = SeriesInTime(_SolidTides(scale, k, radius), epoch, "the Earth's tide")
    return tuple(SeriesPath(series, track) for track in range(_TRACKS))
