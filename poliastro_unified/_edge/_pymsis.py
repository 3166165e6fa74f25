"""NRLMSISE-00 (Picone, Hedin, Drob and Aikin, 2002) through pymsis, for the nodes of a segment.

Every index is passed, so pymsis never looks for its own, which it would download.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..core._arc import NODES
from ..core._checks import Floats
from ..core._models.msis import ALTITUDE, ASKED_AT, IS_NEAR, PERIOD, SECOND
from ..core._simd import WIDTH
from ._weather import PERIODS, WeatherPath, date_of

_Singles: TypeAlias = NDArray[np.float32]
_Route: TypeAlias = Callable[[_Singles], _Singles]

# The rows of the inputs are the day of the year, the second of the day, longitude, latitude,
# altitude, and from here on the indices.
_INDICES, _ROWS = 5, 14
_A_LEAP_YEAR = np.datetime64("2000-01-01", "s")  # MSIS takes no year
_SECONDS_A_DEGREE = 240.0
_PER_KM3 = 1e9
_TRIES = 3

# When the nodes have hardly moved, the density's relative change is small and smooth. So it is
# asked at a few, and interpolated. The first node never moves.
_FEW = np.rint(np.linspace(0, WIDTH - 1, 8)).astype(int)[1:]
_BASIS = NODES[:, None] * legendre.legvander(2 * NODES - 1, len(_FEW) - 1)
_FROM_FEW = _BASIS @ np.linalg.inv(_BASIS[_FEW])


@cache
def _options() -> list[float]:
    from pymsis import msis

    return list(msis.create_options(geomagnetic_activity=-1))  # the 3-hourly ap


def _by_public_call(inputs: _Singles) -> _Singles:
    """That drops fractions of a second, so the longitude makes up for them in the local time."""
    from pymsis import msis

    day, second, longitude, *rest = inputs[: _INDICES + 2].astype(float)
    whole = np.clip(np.rint(second), 0, 86399)
    dates = _A_LEAP_YEAR + ((day - 1) * 86400 + whole).astype("timedelta64[s]")
    longitude, aps = longitude + (second - whole) / _SECONDS_A_DEGREE, inputs[_INDICES + 2 :].T
    return np.asarray(
        msis.calculate(dates, longitude, *rest, aps, options=_options(), version=0)[:, 0]
    )


def _by_direct_call(inputs: _Singles) -> _Singles:
    """Twice as fast, by private names. Fortran's options are global, under pymsis's lock."""
    from pymsis import msis, msis00f

    for _ in range(_TRIES):
        with msis._lock:
            if msis00f._last_used_options == _options():
                return np.asarray(
                    msis00f.pymsiscalc(*inputs[: _INDICES + 2], inputs[_INDICES + 2 :].T)[:, 0]
                )
        answer = _by_public_call(inputs)  # which sets the options again
    return answer


@cache
def _route() -> _Route:
    """The direct one, if in this pymsis it exists and gives the same."""
    probe = [80, 40_000, 30, 50, 400, 120, 160, 10, 20, 30, 40, 50, 60, 70]
    inputs = np.outer(probe, [1, 2]).astype(np.float32)
    inputs[3] = 50, -20
    expected = _by_public_call(inputs)
    try:
        is_same = np.allclose(_by_direct_call(inputs), expected, rtol=1e-5, atol=0)
    except (AttributeError, ImportError, TypeError, ValueError, IndexError):
        is_same = False
    return _by_direct_call if is_same else _by_public_call


class Densities:
    """Answers the questions of `core._models.msis` for one flight, in kg/km³."""

    def __init__(self, path: WeatherPath, failure: Callable[[float, str], Exception]) -> None:
        """``failure`` makes the error from a time and a cause."""
        self._failure = failure
        self._path, self._period, self._route = path, np.nan, _route()
        self._inputs = np.empty((_ROWS, WIDTH), np.float32)
        self._whole = np.empty(WIDTH)  # the last answer for all the nodes

    def __call__(self, question: Floats, answer: Floats) -> None:
        inputs = self._inputs
        if (period := question[PERIOD, 0]) != self._period:
            date = np.datetime64(date_of(int(period) // PERIODS))
            inputs[0] = (date - date.astype("datetime64[Y]")).astype(int) + 1
            inputs[_INDICES:], self._period = self._path.indices(int(period))[:, None], period
        inputs[1:_INDICES] = question[SECOND : ALTITUDE + 1]
        whole, densities = self._whole, answer[0]
        if question[IS_NEAR, 0]:
            changes = self._route(inputs.take(_FEW, axis=1)) / whole[_FEW] - 1
            densities[:] = whole * (_PER_KM3 + _PER_KM3 * _FROM_FEW.dot(changes))
        else:
            whole[:] = self._route(inputs)
            np.multiply(whole, _PER_KM3, densities)
        if not (sum(listed := densities.tolist()) < np.inf and min(listed) > 0):
            raise self._complaint(question, int(np.argmin((densities > 0) & (densities < np.inf))))

    def _complaint(self, question: Floats, node: int) -> Exception:
        flux, _, _, ap = self._inputs[_INDICES : _INDICES + 4, node]
        return self._failure(
            float(question[ASKED_AT, node]),
            f"MSIS gives no density at {question[ALTITUDE, node]:.0f} km, with F10.7 = {flux:g} "
            f"and ap = {ap:g}: such weather is beyond the model",
        )
