"""The Earth's measured orientation, from the IERS's daily tables that astropy bundles.

The final series, EOP C04, runs from 1962. Bulletin A follows it, and predicts a year ahead. They
are read here because astropy's own reader takes a second, and may download.
"""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import erfa
import numpy as np

from ..core._checks import Floats

_FADING_DAYS = 100  # a quarter of Chandler's wobble, so the pole moves as fast as it really does
_UT1 = 2
# The columns of the date, x, y, UT1 - UTC, dX and dY in finals2000A.all, and their units
_BULLETIN = (7, 15), (18, 27), (37, 46), (58, 68), (97, 106), (116, 125)
_BULLETIN_UNITS = 1, 1, 1, 1, 1e-3, 1e-3


def _daily_rows() -> Floats:
    """The modified Julian date in UTC, and values in arcseconds or seconds. NaN where blank."""
    from astropy_iers_data import IERS_A_FILE, IERS_B_FILE

    final = np.loadtxt(IERS_B_FILE, usecols=range(4, 10), encoding="latin-1")
    lines = Path(IERS_A_FILE).read_bytes().rstrip().splitlines()
    later = lines[int(final[-1, 0] - float(lines[0][slice(*_BULLETIN[0])])) + 1 :]
    cells = [[float(line[a:b].strip() or "nan") for a, b in _BULLETIN] for line in later]
    rows = np.vstack([final, np.reshape(cells, (-1, len(_BULLETIN))) * _BULLETIN_UNITS])
    return rows[np.isfinite(rows[:, 1 + _UT1])]


def _continued(column: Floats, is_held: bool) -> Floats:
    """Longer at both ends, and with its blanks filled: held, or faded to zero."""
    known = np.flatnonzero(np.isfinite(column))
    days = np.arange(-_FADING_DAYS, len(column) + _FADING_DAYS)
    held = np.interp(days, known, column[known])
    beyond = np.clip(np.maximum(known[0] - days, days - known[-1]) / _FADING_DAYS, 0, 1)
    return np.asarray(held if is_held else held * (1 + np.cos(np.pi * beyond)) / 2)


@cache
def _curves() -> tuple[Callable[[Floats], Floats], float, float]:
    from scipy.interpolate import CubicSpline

    rows = _daily_rows()
    dates, values = rows[:, 0], rows[:, 1:] * erfa.DAS2R
    leaps = erfa.ufunc.dat(*erfa.jd2cal(erfa.DJM0, dates))[0]
    # The table may know of leap seconds that ERFA does not.
    values[:, _UT1] = np.unwrap(rows[:, 1 + _UT1] - leaps - erfa.TTMTAI, period=1.0)
    dates = dates + (rows[:, 1 + _UT1] - values[:, _UT1]) / erfa.DAYSEC
    more = np.arange(1.0, _FADING_DAYS + 1)
    dates = np.concatenate([dates[0] - more[::-1], dates, dates[-1] + more])
    columns = [_continued(column, i == _UT1) for i, column in enumerate(values.T)]
    return CubicSpline(dates, columns, axis=1, bc_type="clamped"), dates[0], dates[-1]


def earth_parameters(whole: Floats, part: Floats) -> Floats:
    """The pole's x and y, UT1 - TT, dX and dY, in rad and s, at Julian dates in TT."""
    curves, first, last = _curves()
    return curves(np.clip(whole - erfa.DJM0 + part, first, last))
