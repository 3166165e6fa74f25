"""From a path to normalised coefficients, within the limits on degree and size."""

import io
import os
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..._edge import warn_user
from ...core._checks import Bools, Floats
from ._headers import Header, header_of
from ._rows import MOST_DEGREE, Rows
from ._text import MOST_BYTES, Block, FileFault, blocks_of
from ._variations import Variations

_SAME = 1e-12  # a GM or a radius that differs by less was only rounded


class Contents(NamedTuple):
    k: float  # km³/s²
    radius: float  # km
    c: Floats
    s: Floats
    tide_system: str
    variations: Variations | None


def _constant(name: str, given: float | None, stated: float | None, unit: str) -> float | None:
    if given is not None and stated is not None and abs(given / stated - 1) > _SAME:
        warn_user(
            f"{name} is {given:.12g} {unit} and replaces the file's {stated:.12g}, with which its "
            f"coefficients go; leave {name} out to keep the file's"
        )
    return stated if given is None else given


def _constants(header: Header, k: float | None, radius: float | None) -> tuple[float, float]:
    k = _constant("k", k, header.k, "km³/s²")
    radius = _constant("radius", radius, header.radius, "km")
    if k is None or radius is None:
        fault = header.doubt or FileFault("is a plain table, which states no GM or radius")
        raise FileFault(f"{fault}; give them as k= and radius=", fault.line)
    return k, radius


def _normalised(values: Floats, n: Floats, m: Floats) -> Floats:
    from scipy.special import gammaln

    squared = gammaln(n + m + 1) - gammaln(np.abs(n - m) + 1) - np.log((2 * n + 1) * (2 - (m == 0)))
    with np.errstate(over="ignore", invalid="ignore"):
        root = np.exp(squared / 4)  # the factor itself overflows sooner than the product
        values = np.where(values == 0, 0.0, values * root * root)
    if not np.isfinite(values).all():
        raise FileFault("claims to be unnormalised, but its coefficients are too large for that")
    return values


def _warn_of_gaps(name: str, given: Bools, header: Header) -> None:
    """A sparse field is meant so. One that is nearly full has lost rows, or was cut between two."""
    degree, order = len(given) - 1, int(np.flatnonzero(given.any(axis=0)).max(initial=0))
    if order == degree - 1 and header.order != order:
        order = degree
    lacking = np.tri(degree + 1, order + 1, dtype=bool) & ~given[:, : order + 1]
    lacking[:2] = lacking[2:3, 1:2] = False  # zero in the usual axes, and often left out
    if degree > 4 and 0 < (count := np.count_nonzero(lacking)) < np.count_nonzero(given):
        n, m = np.unravel_index(np.argmax(lacking), lacking.shape)
        warn_user(
            f"{name} lacks {count} of its rows, first that of degree {n} and order {m}; "
            "they are taken as zero. Is the file cut?"
        )


def _gathered(raw: io.BufferedReader, degree: int | None) -> tuple[Header, Rows]:
    if degree is None and os.fstat(raw.fileno()).st_size > MOST_BYTES:
        raise FileFault(f"is larger than {MOST_BYTES >> 30} GiB, the limit; give a degree=")
    with closing(blocks_of(raw)) as blocks:
        _, lines, is_open = next(blocks, Block(1, [], False))
        header = header_of(lines)
        if degree is None and (header.degree or 0) > MOST_DEGREE:
            raise FileFault(
                f"has degree {header.degree}, beyond the limit of {MOST_DEGREE}; give a degree="
            )
        rows = Rows(header, degree)
        rows.take(Block(header.length + 1, lines[header.length :], is_open))
        while not rows.is_done and (block := next(blocks, None)):
            rows.take(block)
    if rows.degree < 0:
        raise FileFault("has no coefficients; is it cut, or of another kind?")
    if degree is not None and degree > rows.degree:
        raise FileFault(f"ends at degree {rows.degree}, but degree is {degree}")
    return header, rows


def _contents(
    name: str, header: Header, rows: Rows, k: float | None, radius: float | None
) -> Contents:
    variations, both = rows.finish(), rows.both
    k, radius = _constants(header, k, radius)
    _warn_of_gaps(name, rows.lines > 0, header)
    if not header.is_normalised:
        both = _normalised(both, *np.indices(both.shape[1:], float))
        if variations is not None:
            c, s = _normalised(np.array([variations.c, variations.s]), variations.n, variations.m)
            variations = variations._replace(c=c, s=s)
    return Contents(k, radius, both[0], both[1], header.tide_system, variations)


def read_field(
    path: str | os.PathLike[str], degree: int | None, k: float | None, radius: float | None
) -> Contents:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name or a Path, got {type(path).__name__}")
    if degree is not None and degree > MOST_DEGREE:
        raise ValueError(f"degree is {degree}, beyond the limit of {MOST_DEGREE}")
    name = os.fsdecode(path)
    try:
        with open(os.path.expanduser(name), "rb") as raw:
            header, rows = _gathered(raw, degree)
        return _contents(name, header, rows, k, radius)
    except FileFault as fault:
        place = name if fault.line is None else f"line {fault.line} of {name}"
        raise ValueError(f"{place} {fault}") from None
