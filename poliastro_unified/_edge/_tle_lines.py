"""Finding two-line element sets in pasted text, and putting each line back into its columns."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_MOST_CHARACTERS = 2**26  # ten times the public catalogue
_WIDTH = 69
_AS_TYPED = str.maketrans("\u2212\u2010\u2011\u2013", "----", "\ufeff\u200b\x1a")
_MARK_AS_LATIN_1 = "\xef\xbb\xbf"
_WRAPPING = " \t\"'`,>"  # of a line copied from code or from a mail
_START = re.compile(r"[12] +[A-Z]?\d{1,5}[A-Z]?( |$)", re.ASCII)
_NUMBER = r"(?P<number>[A-HJ-NP-Z]\d{4}|\d{1,5})"  # Alpha-5 has no I and no O
_POWER = r"[-+]?\d{5}[-+ 0]\d"
_ANGLE = r"\d{0,3}\.\d{4}"
_LAUNCH = r"(?:\S{1,8} |\d{2,5} \w{1,3} (?:\w{1,2} )?)??"
# Web pages run spaces together, so the fields are found by their form and not by their columns.
_FORMS = {
    "1": rf"1 {_NUMBER}[A-Z]? {_LAUNCH}(?P<year>\d\d) ?(?P<day>\d{{1,3}}\.\d{{8}}) "
    rf"(?:[-+0]?\.\d{{8}}) (?:{_POWER} )?(?P<drag>{_POWER}) (?:(?P<model>\d) )?\d{{1,5}}",
    "2": rf"2 {_NUMBER} (?P<inc>{_ANGLE}) (?P<node>{_ANGLE}) (?P<ecc>\d{{7}}) "
    rf"(?P<argp>{_ANGLE}) (?P<anomaly>{_ANGLE}) (?P<motion>\d{{0,2}}\.\d{{8}}) ?\d{{1,6}}",
}
# What SGP4 does not use is left blank or zero.
_LAYOUTS = {
    "1": "1 {number:0>5}U          {year}{day:0>12}  .00000000  00000-0 {drag:>8} 0    0",
    "2": "2 {number:0>5} {inc:0>8} {node:0>8} {ecc} {argp:0>8} {anomaly:0>8} {motion:0>11}    0",
}
_MOST = {"inc": 180, "node": 360, "argp": 360, "anomaly": 360, "day": 367}


class Line(NamedTuple):
    place: int  # in the text, from 1
    text: str
    columns: str = ""  # as SGP4 reads it, once it is checked


def refusal(line: Line, cause: str) -> ValueError:
    return ValueError(f"line {line.place} of text {cause}: {line.text[:80]!r}")


def _joined(text: object) -> str:
    if isinstance(text, os.PathLike):
        raise TypeError("text must be the lines themselves, not a path; pass path.read_text()")
    given = text if isinstance(text, Iterable) and not isinstance(text, str | bytes) else [text]
    parts, size = [], 0
    for part in given:
        if isinstance(part, bytes):
            is_wide = part.startswith((b"\xff\xfe", b"\xfe\xff"))
            part = part.decode("utf-16" if is_wide else "utf-8", "replace")
        if not isinstance(part, str):
            raise TypeError(f"text must be a string or a list of lines, got {type(part).__name__}")
        parts.append(part.removesuffix("\n").removesuffix("\r"))
        if (size := size + len(part) + 1) > _MOST_CHARACTERS:
            raise ValueError(f"text is beyond the limit of {_MOST_CHARACTERS:,} characters")
    return "\n".join(parts).removeprefix(_MARK_AS_LATIN_1)


def _lines(text: object) -> Iterator[Line]:
    for place, line in enumerate(_joined(text).splitlines(), 1):
        if not line.isascii():
            line = unicodedata.normalize("NFKC", line).translate(_AS_TYPED)
        if line := line.replace("\t", " ").strip(_WRAPPING):
            yield Line(place, line)


def _checksum(text: str) -> int:
    return (sum(digit * text.count(str(digit)) for digit in range(10)) + text.count("-")) % 10


def _fields(line: Line, is_spaced: bool) -> dict[str, str]:
    """Unless its spaces were run together, a line has its full width."""
    # Some files go on after the last column, as with the times of a test.
    goes_on = re.match(r".{63}[ \d]{5}\d +\S\S", line.text)
    text = line.text[:_WIDTH] if goes_on else line.text
    found = re.fullmatch(_FORMS[text[0]], " ".join(text.split()), re.ASCII)
    if len(text) < _WIDTH and (is_spaced or not found):
        raise refusal(line, f"is cut short, with {len(text)} of {_WIDTH} characters")
    if len(text) > _WIDTH:
        raise refusal(line, f"is too long, with {len(text)} characters for {_WIDTH}")
    if not found:
        raise refusal(line, f"is not laid out as line {text[0]} of a TLE")
    if (checksum := _checksum(text[:-1])) != int(text[-1]):
        raise refusal(line, f"has a wrong checksum, {text[-1]} where its digits give {checksum}")
    return found.groupdict("")


def _in_columns(line: Line, is_spaced: bool) -> Line:
    fields = _fields(line, is_spaced)
    for name in _MOST.keys() & fields.keys():
        if float(fields[name]) > _MOST[name]:
            raise refusal(line, f"has {fields[name]} where at most {_MOST[name]} can stand")
    if fields.get("model") == "4":
        raise refusal(line, "is of ephemeris type 4, for SGP4-XP, which SGP4 would misread")
    columns = _LAYOUTS[line.text[0]].format(**fields)
    return line._replace(columns=f"{columns}{_checksum(columns)}")


def _is_name(line: Line) -> bool:
    """Not a line of elements that has lost its start, or the rest of one that was wrapped."""
    return len(re.findall(r"\d\.\d{4}|\d{5}[-+]\d", line.text)) < 2


def element_sets(text: object) -> list[tuple[Line, Line]]:
    """The checked lines 1 and 2 of each set. Other lines are names, titles or comments."""
    sets: list[tuple[Line, Line]] = []
    first, is_spaced = None, True
    for line in _lines(text):
        if line.text.startswith("#"):
            continue
        if first is not None:
            if not line.text.startswith("2 "):
                raise refusal(line, "should be line 2 of the TLE that starts before it")
            second = _in_columns(line, is_spaced)
            if (number := first.columns[2:7]) != second.columns[2:7]:
                raise refusal(line, f"is of another satellite than {number} on the line before")
            sets.append((first, second))
            first = None
        elif not _START.match(line.text):
            if not _is_name(line):
                raise refusal(line, "holds elements, but does not start as a line of a TLE")
        elif line.text[0] == "2":
            raise refusal(line, "is line 2 of a TLE, with no line 1 before it")
        else:
            is_spaced = "  " in line.text
            first = _in_columns(line, is_spaced)
    if first is not None:
        raise refusal(first, "is line 1 of a TLE, with no line 2 after it")
    if not sets:
        raise ValueError(
            "text holds no TLE, whose lines start with 1 and 2; for a file, pass what it contains"
        )
    return sets
