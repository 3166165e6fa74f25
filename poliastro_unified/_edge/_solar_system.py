"""Geometric positions in km and ICRS axes, from the sources that astropy reads.

A body's position is a chain of links, such as barycentre to Earth to Moon. The links that two
bodies share are never evaluated. Dates are Julian, in TDB.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, TypeAlias

import erfa
import numpy as np
from astropy.coordinates.solar_system import (
    BODY_NAME_TO_KERNEL_SPEC,
    PLAN94_BODY_NAME_TO_PLANET_INDEX,
)

from ..core._checks import Floats
from ._ephemeris_setting import BUILTIN, Ephemeris, missing_kernel

if TYPE_CHECKING:
    from jplephem.spk import Segment

Spans: TypeAlias = tuple[tuple[float, float], ...]
_Link: TypeAlias = tuple[int, int]  # NAIF's numbers of a centre and a target

BARYCENTRE = "solar-system-barycenter"
_AU = erfa.DAU / 1000
_BUILTIN_DATES = 2086295.0, 2817152.5  # years 1000 to 3000, as ERFA's theory of the planets
_SUN, _EARTH, _MOON = (0, 10), (10, 399), (399, 301)
_BUILTIN_CHAINS = {"earth": [_SUN, _EARTH], "sun": [_SUN], "moon": [_SUN, _EARTH, _MOON]} | {
    name: [_SUN, (10, index)] for name, index in PLAN94_BODY_NAME_TO_PLANET_INDEX.items()
}


def _chains(ephemeris: Ephemeris) -> dict[str, list[_Link]]:
    return _BUILTIN_CHAINS if ephemeris == BUILTIN else BODY_NAME_TO_KERNEL_SPEC


def _signed_links(ephemeris: Ephemeris, name: str, centre: str) -> dict[_Link, int]:
    ours, theirs = ([] if x == BARYCENTRE else _chains(ephemeris)[x] for x in (name, centre))
    return {x: 1 if x in ours else -1 for x in [*ours, *theirs] if (x in ours) != (x in theirs)}


@contextmanager
def _segments(ephemeris: Ephemeris) -> Iterator[dict[_Link, list["Segment"]]]:
    """Opened for each reading, so that threads share no handle and none outlives its file."""
    from jplephem.spk import SPK

    if not (file := ephemeris.found_here().file):
        raise missing_kernel(ephemeris)
    with SPK.open(file) as kernel:
        segments: dict[_Link, list[Segment]] = {}
        for segment in kernel.segments:
            if segment.data_type in (2, 3):  # Chebyshev series
                segments.setdefault((segment.center, segment.target), []).append(segment)
        yield segments


def _span_of(segment: "Segment") -> tuple[float, float]:
    """That of its polynomials. The header of an excerpt may claim more, or less."""
    first, days, coefficients = segment.load_array()
    return float(first), float(first + days * coefficients.shape[1])


def _joined(segments: list["Segment"]) -> Spans:
    spans: list[tuple[float, float]] = []
    for first, last in sorted(map(_span_of, segments)):
        if spans and first <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(last, spans[-1][1])
        else:
            spans.append((first, last))
    return tuple(spans)


def _overlaps(ours: Spans, theirs: Spans) -> Spans:
    spans = ((max(a, c), min(b, d)) for a, b in ours for c, d in theirs)
    return tuple((first, last) for first, last in spans if first < last)


@lru_cache(maxsize=16)
def bodies_in(ephemeris: Ephemeris) -> tuple[str, ...]:
    if ephemeris == BUILTIN:
        return tuple(_BUILTIN_CHAINS)
    with _segments(ephemeris) as segments:
        return tuple(name for name, chain in _chains(ephemeris).items() if {*chain} <= {*segments})


@lru_cache(maxsize=256)
def covered_dates(ephemeris: Ephemeris, name: str, centre: str) -> Spans:
    if ephemeris == BUILTIN:
        return (_BUILTIN_DATES,)
    with _segments(ephemeris) as segments:
        spans = [_joined(segments[link]) for link in _signed_links(ephemeris, name, centre)]
    return reduce(_overlaps, spans, ((-1e9, 1e9),))


def _from_theory(link: _Link, whole: Floats, part: Floats) -> Floats:
    if link == _MOON:
        return np.asarray(erfa.ufunc.moon98(whole, part)["p"] * _AU)
    if link not in (_SUN, _EARTH):
        return np.asarray(erfa.ufunc.plan94(whole, part, link[1])[0]["p"] * _AU)
    from_sun, from_barycentre = (pv["p"] for pv in erfa.ufunc.epv00(whole, part)[:2])
    return np.asarray((from_sun if link == _EARTH else from_barycentre - from_sun) * _AU)


def _from_kernel(segments: list["Segment"], whole: Floats, part: Floats) -> Floats:
    positions = np.full((len(whole), 3), np.nan)
    for segment in segments:  # the later takes precedence, as in SPICE
        first, last = _span_of(segment)
        if (inside := (whole - first + part >= 0) & (whole - last + part <= 0)).any():
            positions[inside] = segment.compute(whole[inside], part[inside])[:3].T
    return positions


def positions_of(
    ephemeris: Ephemeris, name: str, centre: str, whole: Floats, part: Floats
) -> Floats:
    """Shaped (dates, 3), at the dates ``whole + part``; NaN at those that are not covered."""
    links, positions = _signed_links(ephemeris, name, centre), np.zeros((len(whole), 3))
    if ephemeris == BUILTIN:
        inside = (whole + part >= _BUILTIN_DATES[0]) & (whole + part <= _BUILTIN_DATES[1])
        positions[~inside] = np.nan
        for link, sign in links.items():
            positions[inside] += sign * _from_theory(link, whole[inside], part[inside])
        return positions
    with _segments(ephemeris) as segments:
        for link, sign in links.items():
            positions += sign * _from_kernel(segments[link], whole, part)
    return positions


def is_placed_roughly(ephemeris: Ephemeris, name: str) -> bool:
    """By the planetary theory of Simon et al. (1994), which is thousands of km off or more."""
    return ephemeris == BUILTIN and name in PLAN94_BODY_NAME_TO_PLANET_INDEX
