"""Reading CelesTrak's files of space weather: text in fixed columns, or CSV."""

import calendar
import csv
import gzip
import math
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

import numpy as np

from ._weather import COLUMNS, DAILY_AP, FLUX, MEAN_FLUX, DailyWeather, date_of

GREATEST_AP = 400.0  # the end of its scale
GREATEST_FLUX = 400.0  # more is a radio burst during the measurement, which heats no air
_GREATEST_BURST = 10_000.0
_MOST_BYTES = 32 << 20  # ten times the record since 1957
_LONGEST_LINE = 2000
_YEARS = range(1900, 2200)
_MJD_ZERO = date(1858, 11, 17).toordinal()
_SHEET_ZERO = date(1899, 12, 30)  # from which spreadsheets count days
_LONGEST_LEAD = 31  # days between the last daily prediction and the first monthly one

_NAMES = "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", *(f"AP{i}" for i in range(1, 9))
# FORMAT(I4,I3,I3,I5,I3,8I3,I4,8I4,I4,F4.1,I2,I4,F6.1,I2,5F6.1), in the order of those names
_FIELDS = (112, 118), (118, 124), (78, 82), *((i, i + 4) for i in range(46, 78, 4))
_ROW_LENGTH = 130
_WORDS_OF_MONTH, _WORDS_OF_DAY = 12, 32  # and one more with the flux's qualifier

_TEXT_ROW = re.compile(r"\s*\d{4}\s+\d\d?\s+\d\d?\s+\d{4}\s")
_TEXT_NOTE = re.compile(r"\s*(#|(DATATYPE|VERSION|UPDATED|BEGIN|END|NUM_\w+)\b)")
_TIME_OF_DAY = re.compile(r"[T ]+(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)(Z|\+00:?00)?$", re.I)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905

_Lines: TypeAlias = Sequence[tuple[int, str]]


class _Row(NamedTuple):
    line: int
    date: str
    cells: Sequence[str]  # in the order of `_NAMES`
    kind: str = ""  # of the flux, where the file tells


class _Fault(Exception):
    """Its arguments are the line and the cause."""


def _text_of(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        is_packed = file.peek(2)[:2] == b"\x1f\x8b"
        try:
            content = (gzip.GzipFile(fileobj=file) if is_packed else file).read(_MOST_BYTES + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise _Fault(0, f"is a damaged or cut gzip file ({error})") from None
    if len(content) > _MOST_BYTES:
        raise _Fault(0, f"is over {_MOST_BYTES >> 20} MB, the limit for space weather")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise _Fault(0, "is a workbook or a zip archive; save or unpack it as CSV")
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if is_wide else "utf-8-sig", "replace").replace("\xa0", " ")


def _lines_of(text: str) -> _Lines:
    lines = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip()]


def _text_cells(number: int, line: str) -> Sequence[str]:
    """By its columns or, if an editor has changed the spaces, by its words."""
    if len(line) == _ROW_LENGTH and line[4] == line[7] == " " and line[-2] == line[-8] == ".":
        return [line[begin:end] for begin, end in _FIELDS]
    words = line.split()
    fluxes = words[-6:] if len(words) <= _WORDS_OF_DAY else [words[-7], *words[-5:]]
    if all(re.fullmatch(r"\d+\.\d+", word) for word in fluxes):
        if len(words) == _WORDS_OF_MONTH:
            return [*words[-3:-1], *[""] * (COLUMNS - DAILY_AP)]
        if len(words) in (_WORDS_OF_DAY, _WORDS_OF_DAY + 1):
            return [*words[-3:-1], words[22], *words[14:22]]
    raise _Fault(number, f"the row is cut short or out of its {_ROW_LENGTH} columns")


def _text_rows(lines: _Lines) -> Iterator[_Row]:
    has_begun, kind = False, ""
    for number, line in lines:
        if _TEXT_ROW.match(line):
            has_begun, day = True, "-".join(line.split(maxsplit=3)[:3])
            yield _Row(number, day, _text_cells(number, line.strip()), kind)
        elif line.split()[0] == "BEGIN":
            has_begun, kind = True, "PRM" if "MONTHLY" in line else "daily"
        elif has_begun and not _TEXT_NOTE.match(line):
            raise _Fault(number, f"{line[:40]!r} is no whole row of space weather")


def _cells(number: int, line: str, delimiter: str) -> list[str]:
    if len(line) > _LONGEST_LINE or "\0" in line:
        raise _Fault(number, "this is no row of space weather")
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _csv_rows(lines: _Lines) -> Iterator[_Row]:
    """The first line is the header."""
    (number, header), delimiter = lines[0], max(",;\t|", key=lines[0][1].count)
    names = [name.upper().replace(" ", "_") for name in _cells(number, header, delimiter)]
    for name in "DATE", *_NAMES:
        if names.count(name) != 1:
            raise _Fault(number, f"the header must have one column {name}")
    when, *columns = map(names.index, ("DATE", *_NAMES))
    kind = names.index("F10.7_DATA_TYPE") if "F10.7_DATA_TYPE" in names else None
    width = max(index for index, name in enumerate(names) if name) + 1
    for number, line in lines[1:]:
        if line == header or line.startswith("#"):
            continue
        if not any(cells := _cells(number, line, delimiter)):
            continue
        if len(cells) < width or any(cells[len(names) :]):
            cause = "is cut short" if len(cells) < width else "is too long"
            raise _Fault(number, f"the row {cause}: it has {len(cells)} cells, not {width}")
        told = "" if kind is None else cells[kind].upper()
        yield _Row(number, cells[when], [cells[column] for column in columns], told)


def _rows_of(lines: _Lines) -> list[_Row]:
    for index, (_, line) in enumerate(lines):
        if _TEXT_ROW.match(line) or line.startswith("BEGIN OBSERVED"):
            return list(_text_rows(lines[index:]))
        if line[0] != "#" and re.search(r"F10\.7[_ ]OBS|AP[_ ]AVG", line, re.I):
            return list(_csv_rows(lines[index:]))
    raise _Fault(0, "is not CelesTrak's space weather, as text or as CSV with its header")


def _date(text: str, order: str) -> date:
    """As a spreadsheet may have rewritten it. ``order`` is such as "dmy"."""
    if re.fullmatch(r"\d{5}(\.0*)?", text):
        return _SHEET_ZERO + timedelta(float(text))
    packed = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    parts = packed.groups() if packed else re.split(r"[-/., ]+", _TIME_OF_DAY.sub("", text))
    named = dict(zip(order, parts, strict=True))
    month, year = named["m"].lower(), int(named["y"])
    if len(named["y"]) == 2 and order != "ymd":
        year += 1900 if year >= 57 else 2000  # the record starts in 1957
    if year not in _YEARS or len(named["d"]) > 2 or not (month.isalpha() or len(month) <= 2):
        raise ValueError(text)
    return date(
        year, _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(named["d"])
    )


def _days_in_order(rows: Sequence[_Row], order: str) -> list[int]:
    """As far as they can be read in that order."""
    days = []
    for row in rows:
        try:
            days.append(_date(row.date, order).toordinal() - _MJD_ZERO)
        except ValueError:
            break
    return days


def _days_of(rows: Sequence[_Row]) -> list[int]:
    """Day and month are told apart by which reading makes the days follow each other."""
    readings = [_days_in_order(rows, order) for order in ("ymd", "dmy", "mdy")]
    if (most := max(map(len, readings))) < len(rows):
        raise _Fault(
            rows[most].line, f"{rows[most].date[:40]!r} is no date; write it as 2024-01-31"
        )
    whole = {tuple(days) for days in readings if len(days) == most}
    if len(whole) > 1:
        whole = {days for days in whole if (np.abs(np.diff(days)) == 1).any()}
    if len(whole) != 1:
        raise _Fault(
            rows[0].line, f"{rows[0].date!r} may have day or month first; write it as 2024-01-31"
        )
    return list(whole.pop())


def _number(line: int, column: int, cell: str) -> float:
    """NaN for a blank, and for the marks of one: a negative number, or no flux."""
    if not (cell := cell.strip()):
        return math.nan
    try:
        value = float(cell.replace(",", ".").replace("_", " "))
    except ValueError:
        value = math.inf
    most = (
        GREATEST_AP if column >= DAILY_AP else _GREATEST_BURST if column == FLUX else GREATEST_FLUX
    )
    if abs(value) > most:
        raise _Fault(line, f"{_NAMES[column]} is {cell[:40]!r}, not a number up to {most:g}")
    return value if value > 0 or (value == 0 and column >= DAILY_AP) else math.nan


def _values_of(row: _Row) -> list[float]:
    values = [_number(row.line, column, cell) for column, cell in enumerate(row.cells)]
    if values[FLUX] > GREATEST_FLUX:
        values[FLUX] = values[MEAN_FLUX]
    return values


def _table_of(rows: Sequence[_Row], ap: float) -> DailyWeather:
    days, by_day, months = _days_of(rows), dict[int, list[float]](), dict[int, list[float]]()
    for row, day in zip(rows, days, strict=True):
        values = _values_of(row)
        is_monthly = row.kind == "PRM" or not (row.kind or "".join(row.cells[DAILY_AP:]).strip())
        if is_monthly and date.fromordinal(day + _MJD_ZERO).day == 1:
            months[day] = values[:DAILY_AP] + [
                ap if math.isnan(x) else x for x in values[DAILY_AP:]
            ]
        elif (known := by_day.setdefault(day, values)) is not values and str(known) != str(values):
            raise _Fault(row.line, f"{date_of(day)} comes twice, with different numbers")
    last_daily = max(by_day, default=-math.inf)
    for day, values in sorted(months.items()):
        start = date.fromordinal(day + _MJD_ZERO)
        lead = int(day - last_daily - 1) if 0 < day - last_daily <= _LONGEST_LEAD else 0
        for other in range(day - lead, day + calendar.monthrange(start.year, start.month)[1]):
            by_day.setdefault(other, values)
    first = min(by_day)
    table = np.full((max(by_day) - first + 1, COLUMNS), np.nan)
    table[np.array(list(by_day)) - first] = list(by_day.values())
    return DailyWeather(first, table)


def read_weather(path: str | os.PathLike[str], ap: float) -> DailyWeather:
    """``ap`` is for the monthly predictions, which have none."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a str or a Path, got {type(path).__name__}")
    try:
        if not (rows := _rows_of(_lines_of(_text_of(path)))):
            raise _Fault(0, "has no rows of space weather")
        return _table_of(rows, ap)
    except _Fault as fault:
        line, cause = fault.args
        where = f", line {line}:" if line else ""
        raise ValueError(f"path {os.fspath(path)!r}{where} {cause}") from None
