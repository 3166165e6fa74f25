"""The Sun's flux and the geomagnetic activity, by day, and as an arc meets them."""

import math
from typing import Protocol

import erfa
import numpy as np

from ..core._checks import Floats
from ..core._simd import Table
from ._clocks import part_in
from ._ephemerides import Days, pieces_between

FLUX, MEAN_FLUX, DAILY_AP, FIRST_AP = range(4)
"""The columns of a day: F10.7, its 81-day mean, Ap, and the eight 3-hourly values of ap."""
PERIODS = 8
COLUMNS = FIRST_AP + PERIODS

_DAY, _MJD_ZERO, _TT_MINUS_TAI = 86400.0, 2400000.5, 32.184
_PERIOD = _DAY / PERIODS
_HISTORY, _DAYS_BACK = 20, 3  # MSIS takes the ap of this period and the 19 before it
_RECENT = PERIODS * _DAYS_BACK + np.arange(PERIODS)[:, None] - np.arange(_HISTORY)
_SLACK = 0.01  # s; TDB and TT drift apart by less, so an arc may span the weather exactly


def date_of(day: int) -> str:
    """Of a Modified Julian Date."""
    return str(np.datetime64("1858-11-17") + np.timedelta64(day, "D"))


class Weather(Protocol):
    def indices(self, day: int) -> Floats:
        """For each period of a UTC day, the two fluxes and the seven ap of MSIS; NaN if unknown."""

    def lack(self, day: int) -> str:
        """Why some are unknown."""


class SteadyWeather:
    def __init__(self, flux: float, ap: float) -> None:
        self._indices = np.tile([flux] * 2 + [ap] * 7, (PERIODS, 1))

    def indices(self, day: int) -> Floats:
        return self._indices

    def lack(self, day: int) -> str:
        return "it is no date"


class DailyWeather:
    """One row of ``days`` for each day from ``first`` on, with NaN for what is unknown."""

    def __init__(self, first: int, days: Floats) -> None:
        self.first, self.last = first, first + len(days) - 1
        self._days = np.vstack([np.full((_DAYS_BACK, COLUMNS), np.nan), days])

    def indices(self, day: int) -> Floats:
        indices = np.full((PERIODS, 9), np.nan)
        if self.first <= day <= self.last:
            days = self._days[day - self.first :][: _DAYS_BACK + 1]
            recent = days[:, FIRST_AP:].ravel()[_RECENT]
            indices[:, :3] = days[-2, FLUX], days[-1, MEAN_FLUX], days[-1, DAILY_AP]
            indices[:, 3:7] = recent[:, :4]
            indices[:, 7:] = recent[:, 4:].reshape(PERIODS, 2, PERIODS).sum(axis=2) / PERIODS
        return indices

    def lack(self, day: int) -> str:
        if self.first + _DAYS_BACK <= day <= self.last:
            return "its row, or one of the three before it, is missing or has blanks"
        span = f"its rows run from {date_of(self.first)} to {date_of(self.last)}"
        is_early = self.first <= day <= self.last
        return span + (", and MSIS needs the 57 hours before" if is_early else "")


class WeatherPath:
    """A track that holds the second of the UTC day, and the number of its 3-hour period.

    Each stretch ends where the indices or the day change. So no segment holds a jump, and an arc
    of any length needs the memory of one.
    """

    def __init__(self, weather: Weather, scale: str, epoch: Days) -> None:
        part = float(part_in("tt", scale, *map(np.asarray, epoch)))
        self._weather, self._epoch = weather, (epoch[0] - _MJD_ZERO, part)
        self._last: tuple[float, Floats] = math.nan, np.empty(0)

    def indices(self, period: int) -> Floats:
        return np.asarray(self._of_day(period // PERIODS)[period % PERIODS])

    def _of_day(self, day: int) -> Floats:
        if (last := self._last)[0] != day:
            self._last = last = day, self._weather.indices(day)
        return last[1]

    def _midnight(self, day: int) -> float:
        # The bare ufuncs neither warn of future years nor make astropy look for new leap seconds.
        year, month, date, *_ = erfa.ufunc.jd2cal(_MJD_ZERO, float(day))
        leaps = float(erfa.ufunc.dat(year, month, date, 0.0)[0])
        return ((day - self._epoch[0]) - self._epoch[1]) * _DAY + _TT_MINUS_TAI + leaps

    def stretch(self, t: float, sign: float) -> tuple[Table, float]:
        ahead = t + sign * (2 * _SLACK + 1e-14 * abs(t))
        day = math.floor(sum(self._epoch) + ahead / _DAY)
        day -= ahead < self._midnight(day)
        midnight, indices = self._midnight(day), self._of_day(day)
        first = last = min(max(int((ahead - midnight) // _PERIOD), 0), PERIODS - 1)
        if math.isnan(indices[first].sum()):
            raise ValueError(
                f"the weather does not cover {date_of(day)}: {self._weather.lack(day)}"
            )
        if (indices == indices[first]).all():
            first, last = 0, PERIODS - 1
        begin = midnight + first * _PERIOD
        end = midnight + (last + 1) * _PERIOD if last + 1 < PERIODS else self._midnight(day + 1)
        half, period = (end - begin) / 2, PERIODS * day + first
        line = np.array([[[begin - midnight + half, period, 0.0], [half, 0.0, 0.0]]])
        beyond = PERIODS * day + (last + 1 if sign > 0 else first - 1)
        overhang = _SLACK if math.isnan(self.indices(beyond).sum()) else 0.0
        reach = end + overhang if sign > 0 else begin - overhang
        return pieces_between(np.array([begin, end]), line), reach
