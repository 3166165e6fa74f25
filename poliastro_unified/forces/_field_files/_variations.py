"""ICGEM's coefficients that vary with time: a value, a trend and waves, each for an interval."""

import math
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core._checks import Floats, Indices
from ._text import FileFault

VALUE, _TREND, _COSINE, _SINE = range(4)
KINDS = {"gfct": VALUE, "trnd": _TREND, "dot": _TREND, "acos": _COSINE, "asin": _SINE}
_YEAR = 365.25
_ORDINAL_ZERO = 1721424.5  # the Julian date of the day before 0001-01-01
_LEAST_DATE = 1e6  # tells yyyymmdd from an error bar or a period
_SHORTEST_PERIOD = 1e-6  # years


@lru_cache(maxsize=1024)
def _julian_date(stamp: float) -> float:
    """From yyyymmdd.hhmm. Published files have minutes of 60."""
    try:
        day, clock = divmod(round(stamp * 1e4), 10_000)
        midnight = date(day // 10_000, day // 100 % 100, day % 100).toordinal() + _ORDINAL_ZERO
        if clock <= 2400:
            return midnight + (clock // 100 + clock % 100 / 60) / 24
    except (ValueError, OverflowError):
        pass
    raise FileFault(f"has {stamp:.12g} where a date belongs, as yyyymmdd or yyyymmdd.hhmm")


def timing(kind: int, extras: list[float], has_intervals: bool) -> tuple[float, ...]:
    """Origin, start, stop and period, from what follows S: pairs of errors, dates and a period."""
    period = 1.0
    if kind in (_COSINE, _SINE):
        *extras, period = extras or [math.nan]
        if not _SHORTEST_PERIOD < period < _LEAST_DATE:
            raise FileFault("has no period at its end; is the file cut?")
    dates = [_julian_date(number) for number in extras if number > _LEAST_DATE]
    least = 2 if has_intervals else int(kind == VALUE)
    if not least <= len(dates) <= 2 or (len(extras) - len(dates)) % 2:
        raise FileFault("lacks a column, such as a date or a period; is the file cut?")
    if len(dates) < 2:
        return dates[0] if dates else math.nan, -math.inf, math.inf, period
    if dates[1] < dates[0]:
        raise FileFault("has an interval that ends before it starts")
    return dates[0], dates[0], dates[1], period


def _day(julian_date: float) -> str:
    return date.fromordinal(min(int(julian_date - _ORDINAL_ZERO), date.max.toordinal())).isoformat()


class Variations(NamedTuple):
    """One entry for each row, sorted by coefficient, kind, period and start."""

    line: Floats
    n: Floats
    m: Floats
    c: Floats
    s: Floats
    kind: Floats
    origin: Floats  # Julian dates, as are the next two
    start: Floats
    stop: Floats
    period: Floats  # years

    def _places(self, size: int) -> Indices:
        return (self.n * size + self.m).astype(np.intp)

    def fill(self, both: Floats) -> None:
        """Put the latest value of each coefficient, with no trend or wave, among C and S."""
        size = both.shape[1]
        rows = np.flatnonzero(self.kind == VALUE)[::-1]
        places, latest = np.unique(self._places(size)[rows], return_index=True)
        both.reshape(2, -1)[:, places] = self.c[rows[latest]], self.s[rows[latest]]

    def at(self, julian_date: float, c: Floats, s: Floats) -> Floats:
        """C and S at a date, from those that `fill` made."""
        size, both = len(c), np.array([c, s])
        places, is_value = self._places(size), self.kind == VALUE
        is_last = (julian_date == self.stop) & (julian_date == self.stop.max())
        holds = (self.start <= julian_date) & ((julian_date < self.stop) | is_last)
        if len(lacking := np.setdiff1d(places[is_value], places[is_value & holds])):
            own = is_value & (places == lacking[0])
            raise ValueError(
                f"epoch is outside the field's intervals, which for degree {lacking[0] // size} "
                f"and order {lacking[0] % size} lie between {_day(self.start[own].min())} and "
                f"{_day(self.stop[own].max())}; use field.at(epoch) with an epoch inside"
            )
        years = (julian_date - self.origin) / _YEAR
        phase = 2 * np.pi * years / self.period
        weights = holds * np.choose(self.kind.astype(int), [1, years, np.cos(phase), np.sin(phase)])
        for flat, values in zip(both.reshape(2, -1), (self.c, self.s), strict=True):
            flat[places[is_value]] = 0.0
            np.add.at(flat, places, weights * values)
        return both


def variations_of(table: Floats) -> Variations:
    """From rows in the order of the fields. One with no date takes that of its gfct row."""
    rows = Variations(*table.T)
    order = np.lexsort((rows.stop, rows.start, rows.period, rows.kind, rows.m, rows.n))
    rows = Variations(*table.T[:, order])
    goes_on = (np.diff(rows.n) == 0) & (np.diff(rows.m) == 0)
    alike = goes_on & (np.diff(rows.kind) == 0) & (np.diff(rows.period) == 0)
    if (overlaps := alike & (rows.start[1:] < rows.stop[:-1])).any():
        one, other = sorted(rows.line[np.argmax(overlaps) :][:2].astype(int))
        raise FileFault(f"gives again, for the same time, what line {one} gave", other)
    leads = np.maximum.accumulate(np.arange(len(order)) * np.append(True, ~goes_on))
    inherited = np.where(rows.kind[leads] == VALUE, rows.origin[leads], np.nan)
    origin = np.where(np.isnan(rows.origin), inherited, rows.origin)
    if np.isnan(origin).any():
        line = int(rows.line[np.isnan(origin)].min())
        raise FileFault("varies with time, but no gfct row gives its epoch", line)
    return rows._replace(origin=origin)
