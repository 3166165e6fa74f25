"""Telling a file's format by its first lines, and what these state."""

import math
import re
from string import ascii_letters
from typing import NamedTuple

from ._text import FileFault, numbers_of, words_of

# GM / R³ in 1/s², alike in m and in km, for mean densities from 0.04 to 400 g/cm³
_LEAST_DENSE, _DENSEST = 1e-8, 1e-4
_WIDEST = 1e5  # km, above Jupiter's radius; so a larger one is in metres
_LEAST_MIXED = 100  # km; with mixed units and any radius, most pairs would pass for a body
_NO_DEGREE = 1e5  # a first number this large is a GM or a radius
_ICGEM_TIDES = {"zerotide": "zero_tide", "meantide": "mean_tide", "tidefree": "tide_free"}
_ICGEM_NORMS = {"fullynormalized": True, "normalized": True, "unnormalized": False}
_ICGEM_KEYS = ("radius", "max_degree", "norm", "tide_system", "product_type", "format")
_FORMATS = "ICGEM, PDS SHADR, GMAT's .cof or a table of degree, order, C and S"


class Header(NamedTuple):
    length: int  # in lines
    key: str = ""  # the word that starts a row, in lower case
    k: float | None = None  # km³/s²
    radius: float | None = None  # km
    degree: int | None = None
    order: int | None = None
    is_normalised: bool = True
    tide_system: str = "tide_free"
    has_intervals: bool = False
    doubt: FileFault | None = None  # why k and radius are missing, if they should be there


def _numbers(words: list[str], line: int) -> list[float]:
    try:
        numbers = numbers_of(words)
    except FileFault as fault:
        raise FileFault(str(fault), line) from None
    if not all(map(math.isfinite, numbers)):
        raise FileFault("has a number that is not finite", line)
    return numbers


def _count(number: float, line: int) -> int:
    if number < 0 or number % 1:
        raise FileFault(f"has {number:g} where a degree or an order belongs", line)
    return int(number)


def _positive(number: float, line: int) -> float:
    if not 1e-30 < number < 1e30:
        raise FileFault(f"has {number:g} where a GM or a radius belongs", line)
    return number


def _icgem_entries(lines: list[str]) -> dict[str, tuple[list[str], int]]:
    """Each keyword's words and line. Free text comes first, so the last mention counts."""
    entries: dict[str, tuple[list[str], int]] = {}
    for number, line in enumerate(lines, 1):
        key, *words = line.lower().split() or [""]
        if key.startswith("begin_of_head"):
            entries.clear()
        elif words and key.endswith("gravity_constant"):
            entries["gravity_constant"] = words, number
        elif words and key in _ICGEM_KEYS:
            entries[key] = words, number
    return entries


def _icgem(lines: list[str]) -> Header:
    """Barthelmes and Förste, The ICGEM-format, versions 1.0 and 2.0."""
    entries = _icgem_entries(lines)

    def word(key: str, *choices: str) -> str:
        """One of the choices, of which the first is the default."""
        words, line = entries.get(key, ([choices[0]], 0))
        given = re.sub("[-_]", "", "".join(words)).replace("ised", "ized")
        for choice in choices:
            if given.startswith(choice):
                return choice
        raise FileFault(f"has the {key} {' '.join(words)[:40]!r}, which is not supported", line)

    def number(key: str) -> tuple[float, int]:
        words, line = entries[key]
        return _numbers(words_of(words[0].replace(",", ".")) or words, line)[0], line

    word("product_type", "gravityfield")
    lacking = [key for key in ("gravity_constant", "radius") if key not in entries]
    return Header(
        len(lines),
        "gfc",
        None if "gravity_constant" in lacking else _positive(*number("gravity_constant")) / 1e9,
        None if "radius" in lacking else _positive(*number("radius")) / 1e3,
        _count(*number("max_degree")) if "max_degree" in entries else None,
        is_normalised=_ICGEM_NORMS[word("norm", *_ICGEM_NORMS)],
        tide_system=_ICGEM_TIDES.get(word("tide_system", "unknown", *_ICGEM_TIDES), "tide_free"),
        has_intervals="format" in entries and entries["format"][0][0].startswith("icgem2"),
        doubt=FileFault(f"has no {' and no '.join(lacking)} in its header") if lacking else None,
    )


def cof_words(line: str) -> list[str]:
    """Those after the key. From 100 on, the degree and the order touch."""
    words = words_of(line.lstrip().lstrip(ascii_letters))
    if words and len(words[0]) in (6, 8) and words[0].isdecimal():
        half = len(words[0]) // 2
        words[:1] = words[0][:half], words[0][half:]
    return words


def _cof(text: str, line: int) -> Header:
    numbers = _numbers(cof_words(text), line)
    if len(numbers) not in (5, 6):
        raise FileFault("must give degree, order, a flag, GM and radius after POTFIELD", line)
    degree, order, _, k, radius, *scale = numbers
    if scale not in ([], [1.0]):
        raise FileFault(f"ends in {scale[0]:g}, where a normalised field has 1", line)
    k, radius = _positive(k, line) / 1e9, _positive(radius, line) / 1e3
    return Header(line, "recoef", k, radius, _count(degree, line), _count(order, line))


def _k_and_radius(first: float, second: float) -> tuple[float, float] | tuple[None, None]:
    """Tables give them in either order, and in m or km. The body's density tells which."""
    for is_mixed in False, True:
        for radius, k in (first, second), (second, first):
            if not (_LEAST_MIXED if is_mixed else 0) < radius < 1e30:
                continue
            in_metres = radius > _WIDEST
            k, radius = (
                k / (1e9 if in_metres != is_mixed else 1),
                radius / (1e3 if in_metres else 1),
            )
            if _LEAST_DENSE * radius**3 < k < _DENSEST * radius**3:
                return k, radius
    return None, None


def _table_header(numbers: list[float], line: int) -> Header:
    """SHADR has radius, GM, its error, degree, order, normalisation, longitude and latitude.

    Goddard's own files have GM, radius, degree and order.
    """
    k, radius = _k_and_radius(*numbers[:2])
    doubt = None
    if k is None:
        cause = "starts with neither a degree and an order nor a body's GM and radius"
        doubt = FileFault(cause, line)
        if len(numbers) != 8 or numbers[5] not in (0, 1):
            raise FileFault(f"{cause}, so this is not {_FORMATS}", line)
    header = Header(line, "", k, radius, doubt=doubt)
    if len(numbers) >= 6:
        degree, order, normalisation, *origin = numbers[3:]
        if normalisation not in (0, 1):
            raise FileFault(f"has the normalisation {normalisation:g}, and not 0 or 1", line)
        if any(origin[:2]):
            raise FileFault("has a reference longitude or latitude other than zero", line)
        header = header._replace(is_normalised=bool(normalisation))
    elif len(numbers) == 4 and not numbers[2] % 1 and numbers[2]:
        degree, order = numbers[2:]
    else:
        return header
    return header._replace(degree=_count(degree, line), order=_count(order, line))


def _starts_with_numbers(words: list[str]) -> bool:
    try:
        return len(numbers_of(words[:2])) >= 2
    except FileFault:
        return False


def _table(lines: list[str], start: int) -> Header | None:
    """Titles may come first."""
    for index in range(start, len(lines)):
        words = words_of(lines[index])
        if _starts_with_numbers(words):
            n, m = _numbers(words[:2], index + 1)[:2]
            if 0 <= m <= n < _NO_DEGREE and not (n % 1 or m % 1):
                return Header(index)
            return _table_header(_numbers(words, index + 1), index + 1)
    return None


def header_of(lines: list[str]) -> Header:
    starts = [line.strip()[:16].lower() for line in lines]

    def find(*keys: str) -> int:
        return next((i for i, start in enumerate(starts, 1) if start.startswith(keys)), 0)

    if not any(starts):
        raise FileFault("is empty")
    if end := find("end_of_head"):
        return _icgem(lines[:end])
    if line := find("potfield"):
        return _cof(lines[line - 1], line)
    if line := find("gfc ", "gfct ", "recoef "):
        raise FileFault("is a row, but no end_of_head or POTFIELD line comes before it", line)
    if find("pds_version_id", "ccsd3z"):
        if "end" in starts and (header := _table(lines, starts.index("end"))):
            return header
        raise FileFault("is a PDS label with no table; give the file that it describes")
    if not find("stk.v") and (header := _table(lines, 0)):
        return header
    raise FileFault(f"is not a gravity field in a known format: {_FORMATS}")
