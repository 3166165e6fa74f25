"""The state of a two-line element set at its epoch: SGP4, and then from its axes to GCRS."""

import erfa
import numpy as np
from astropy.time import Time

from ..core._checks import Floats
from ._hosts import warn_user
from ._tle_lines import Line, element_sets, refusal

_DECAYED = 6  # SGP4's error for a place inside the Earth


def _teme_state(first: Line, second: Line) -> list[float]:
    """Position, velocity, and the Julian date in UTC in two parts."""
    from sgp4.api import SGP4_ERRORS, Satrec

    if not float(second.columns[52:63]):
        raise refusal(second, "has a mean motion of zero")
    satellite = Satrec.twoline2rv(first.columns, second.columns)
    error, r, v = satellite.sgp4_tsince(0.0)
    if error == _DECAYED:
        raise refusal(second, "is of a satellite that has decayed: it lies inside the Earth")
    if error or not np.isfinite([r, v]).all():
        cause = SGP4_ERRORS.get(error, "the state is not finite")
        raise refusal(second, f"has elements that SGP4 refuses, as of a decayed orbit ({cause})")
    if satellite.altp < 0:
        warn_user(
            f"line {second.place} of text has its perigee inside the Earth, so that satellite has "
            "decayed within a revolution of its epoch"
        )
    return [*r, *v, satellite.jdsatepoch, satellite.jdsatepochF]


def _teme_to_gcrs(day: Floats, fraction: Floats) -> Floats:
    """Through the Earth's own axes, which TEME reaches by the GMST of 1982 (Vallado et al. 2006).

    Polar motion cancels, and UT1 nearly does. So UTC serves for UT1 and TT, at a cost of 2e-10 rad,
    and no table is needed. The axes turn too slowly to add to a velocity: 0.1 mm/s in low orbit.
    """
    angle = erfa.era00(day, fraction) - erfa.gmst82(day, fraction)
    return np.swapaxes(erfa.rz(angle, erfa.c2i06a(day, fraction)), -1, -2)


def _utc(day: Floats, fraction: Floats) -> Time:
    """A TLE's fraction is of 86400 s, and astropy's is of 86401 s on the day of a leap second."""
    year, month, date, part = erfa.jd2cal(day, fraction)
    minutes, seconds = np.divmod(part * 86400, 60)
    # The bare function does not warn of years beyond the leap seconds that it knows.
    *parts, _ = erfa.ufunc.dtf2d(
        "UTC", year, month, date, *divmod(minutes.astype("i4"), 60), seconds
    )
    epochs = Time(*parts, format="jd", scale="utc")
    epochs.format = "iso"
    return epochs


def tle_states(text: object) -> list[tuple[Floats, Floats, Time]]:
    """Position in km, velocity in km/s and epoch of each set in a text."""
    table = np.array([_teme_state(*lines) for lines in element_sets(text)])
    day, fraction = table[:, 6:].T
    turns = _teme_to_gcrs(day, fraction)
    r, v = erfa.rxp(turns, table[:, :3]), erfa.rxp(turns, table[:, 3:6])
    return list(zip(r, v, _utc(day, fraction), strict=True))
