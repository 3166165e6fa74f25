"""Time scales by ERFA alone: astropy's conversions are slow, and may download their tables."""

import erfa
import numpy as np
from astropy.time import Time

from ..core._checks import Floats
from ._ephemerides import Days
from ._iers import earth_parameters
from ._units import single_day_parts


def clock_of(epoch: Time, user: str) -> tuple[str, Days]:
    """The scale whose seconds an arc from this epoch counts, and the epoch in it."""
    scale, days = str(epoch.scale), single_day_parts(epoch) or (epoch.jd1, epoch.jd2)
    if scale == "local":
        raise ValueError(f"the orbit's epoch is in a local time scale, but {user} needs a date")
    if scale == "utc":
        scale, days = "tai", erfa.ufunc.utctai(*days)[:2]
    if scale == "tai":
        scale, days = "tt", (days[0], days[1] + erfa.TTMTAI / erfa.DAYSEC)
    return scale, (float(days[0]), float(days[1]))


def _tdb_less_tt(whole: Floats, part: Floats) -> Floats:
    return np.asarray(erfa.dtdb(whole, part, 0.0, 0.0, 0.0, 0.0) / erfa.DAYSEC)


def _in_tt_or_tdb(scale: str, whole: Floats, part: Floats) -> tuple[str, Floats]:
    if scale in ("tcg", "tcb"):
        first, second = (erfa.tcgtt if scale == "tcg" else erfa.tcbtdb)(whole, part)
        return "tt" if scale == "tcg" else "tdb", first - whole + second
    if scale == "ut1":
        rough = part - earth_parameters(whole, part)[2] / erfa.DAYSEC
        return "tt", part - earth_parameters(whole, rough)[2] / erfa.DAYSEC
    return scale, part


def part_in(wanted: str, scale: str, whole: Floats, part: Floats) -> Floats:
    """The second part of the same Julian dates in "tt" or "tdb"."""
    scale, part = _in_tt_or_tdb(scale, whole, part)
    if scale == wanted:
        return part
    return part + (1 if wanted == "tdb" else -1) * _tdb_less_tt(whole, part)
