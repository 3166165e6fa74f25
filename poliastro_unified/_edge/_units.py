"""Where units and time scales come off. Everything inside is in km, s, kg and rad."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import cast

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from ..core._checks import (
    Floats,
    Numbers,
    as_floats,
    bare_floats,
    check_finite,
    check_in_range,
    unexpanded,
)

KM_S = u.km / u.s
KM_S2 = u.km / u.s**2
KM2_S = u.km**2 / u.s
KM3_S2 = u.km**3 / u.s**2
_DAY = 86400.0
_item: Callable[[Floats], float] = np.ndarray.item


def in_units(name: str, value: object, unit: u.UnitBase) -> Floats:
    """The float64 numbers of a Quantity, a table column or a list of these; NaN where masked."""
    given = getattr(value, "unit", None)
    if given is None:
        if unit is u.one:
            return as_floats(name, value)
        if isinstance(value, list | tuple) and value:
            return bare_floats(name, [in_units(name, item, unit) for item in value])
        raise u.UnitTypeError(
            f"{name} needs units convertible to {unit}, got {type(value).__name__} with none"
        )
    # To float64 first: a conversion in float32 would round.
    array = bare_floats(name, value)
    if given is unit:
        return array
    try:
        with np.errstate(over="ignore"):
            converted = np.asarray(u.Unit(given).to(unit, unexpanded(array)))
    except (ValueError, TypeError):
        raise u.UnitConversionError(
            f"{name} needs units convertible to {unit}, got '{given}'"
        ) from None
    return converted if converted.shape == array.shape else np.broadcast_to(converted, array.shape)


def finite_in_units(name: str, value: object, unit: u.UnitBase) -> Floats:
    array = in_units(name, value, unit)
    check_finite(name, array)
    return array


def single(name: str, array: Floats) -> float:
    if array.ndim:
        raise ValueError(f"{name} must be a single value, got shape {array.shape}")
    return float(array)


@lru_cache(maxsize=256)
def unit_factor(given: u.UnitBase, unit: u.UnitBase) -> float:
    return float(given.to(unit)) if given.is_equivalent(unit) else math.nan


def scalar_in_units(name: str, value: object, unit: u.UnitBase) -> float:
    # A shortcut for good input: a single propagation reads seven of these.
    given = cast(u.Quantity, value)
    if type(value) is u.Quantity and not given.ndim and given.dtype == np.float64:
        number = _item(given) * (1.0 if given.unit is unit else unit_factor(given.unit, unit))
        if math.isfinite(number):
            return number
    return single(name, finite_in_units(name, value, unit))


def vector_in_units(name: str, value: object, unit: u.UnitBase) -> Floats:
    given = cast(u.Quantity, value)
    if type(value) is u.Quantity and given.shape == (3,) and given.dtype == np.float64:
        factor = unit_factor(given.unit, unit)
        numbers = [x * factor for x in given.view(np.ndarray).tolist()]
        if math.isfinite(sum(numbers)):
            return np.array(numbers)
    array = in_units(name, value, unit)
    if array.shape != (3,):
        raise ValueError(f"{name} must have shape (3,), got {array.shape}")
    check_finite(name, array, (-1,))
    return array


def is_instant(value: object) -> bool:
    return isinstance(value, Time) and not isinstance(value, TimeDelta)


@cache
def _load_leap_seconds() -> None:
    """astropy does that at its first use of UTC, from the network if its table is getting old."""
    from astropy.utils import iers

    with iers.conf.set_temp("auto_download", False):
        Time(2451545.0, format="jd", scale="utc").tai  # noqa: B018


def _offline(time: Time) -> Time:
    """Itself, ready to change its scale with no download."""
    if time.scale == "utc":
        _load_leap_seconds()
    return time


def as_instants(name: str, value: object, allow_nan: bool = False) -> Time:
    """A Time, or a list of them as one."""
    if isinstance(value, list | tuple) and value and all(map(is_instant, value)):
        value = Time(value)
    if not isinstance(value, Time):
        raise TypeError(f"{name} must be an astropy Time, got {type(value).__name__}")
    check_finite(name, np.add(*day_parts(name, value)), allow_nan=allow_nan)
    return _offline(value)


def day_parts(name: str, time: Time | TimeDelta) -> tuple[Floats, Floats]:
    return bare_floats(name, time.jd1), bare_floats(name, time.jd2)


def uniform_scale(epoch: Time) -> str:
    """The scale in which spans from this epoch are measured. UTC has leap seconds."""
    return "tai" if epoch.scale == "utc" else str(epoch.scale)


def single_day_parts(time: Time | TimeDelta) -> tuple[float, float] | None:
    """Of one value that is not masked. The public jd1 and jd2 take microseconds each."""
    inner = time._time
    whole, part = inner.jd1, inner.jd2
    if type(whole) is type(part) is np.ndarray and not whole.ndim:
        return float(whole), float(part)
    return None


def tdb_days(epoch: Time) -> tuple[float, float]:
    """The Julian date of a single epoch, in two parts."""
    tdb = epoch if epoch.scale == "tdb" else _offline(epoch).tdb
    return single_day_parts(tdb) or (float(tdb.jd1), float(tdb.jd2))


def span(epoch: Time, instants: Time) -> Floats:
    """Seconds from the epoch to the instants, whatever scale those are written in."""
    scale = uniform_scale(epoch)
    start, end = (day_parts("epoch", getattr(_offline(time), scale)) for time in (epoch, instants))
    return np.asarray((end[0] - start[0]) * _DAY + (end[1] - start[1]) * _DAY)


def spans(epochs: Sequence[Time], instants: Time) -> Floats:
    """`span` from each of many single epochs, which astropy would take long to join."""
    rows_of_scale: dict[str, list[int]] = {}
    for row, epoch in enumerate(epochs):
        rows_of_scale.setdefault(epoch.scale, []).append(row)
    elapsed = np.empty((len(epochs), *instants.shape))
    for scale, rows in rows_of_scale.items():
        days = np.array(
            [single_day_parts(epochs[row]) or day_parts("epoch", epochs[row]) for row in rows]
        )
        days = days.reshape(len(rows), 2, *(1,) * instants.ndim)
        elapsed[rows] = span(Time(days[:, 0], days[:, 1], format="jd", scale=scale), instants)
    return elapsed


def runs_differently(delta: TimeDelta, epoch: Time) -> bool:
    """Whether the seconds of a TimeDelta are other than those of the epoch's scale."""
    scales = {delta.scale, uniform_scale(epoch)}
    return len(scales) == 2 and None not in scales and scales != {"tai", "tt"}


def seconds(name: str, value: object, epoch: Time | None = None) -> Floats:
    """A Quantity or TimeDelta in seconds; also a Time, if there is an epoch to count from."""
    if isinstance(value, TimeDelta):
        if epoch is not None and runs_differently(value, epoch):
            return span(epoch, _offline(epoch) + value)
        days, fraction = single_day_parts(value) or day_parts(name, value)
        return np.asarray(days * _DAY + fraction * _DAY)
    first = value[0] if isinstance(value, list | tuple) and value else value
    if isinstance(first, TimeDelta):
        return bare_floats(name, [seconds(name, item, epoch) for item in cast(list[object], value)])
    if not is_instant(first):
        return in_units(name, value, u.s)
    if epoch is None:
        raise TypeError(
            f"{name} must be a duration, not a Time: there is no epoch here to count from"
        )
    return span(epoch, as_instants(name, value, allow_nan=True))


def finite_seconds(name: str, value: object, epoch: Time | None = None) -> Floats:
    array = seconds(name, value, epoch)
    if array.ndim or not math.isfinite(array):
        check_finite(name, array)
    return array


def scalar_seconds(name: str, value: object, epoch: Time | None = None) -> float:
    if type(value) is u.Quantity:
        return scalar_in_units(name, value, u.s)
    return single(name, finite_seconds(name, value, epoch))


def as_time_delta(duration: u.Quantity) -> TimeDelta:
    with np.errstate(over="ignore", invalid="ignore"):
        delta = TimeDelta(duration)
    check_in_range("the epoch", np.add(*day_parts("the epoch", delta)))
    return delta


def shifted(epoch: Time, elapsed: Numbers | TimeDelta) -> Time:
    """The epoch plus seconds or a TimeDelta. Beyond the years of UTC, the result is in TAI."""
    delta = elapsed if isinstance(elapsed, TimeDelta) else as_time_delta(elapsed * u.s)
    try:
        return _offline(epoch) + delta
    except ValueError:
        return epoch.tai + delta


def positive_in_units(name: str, value: object, unit: u.UnitBase, or_zero: bool = False) -> float:
    number = scalar_in_units(name, value, unit)
    if number < 0 or not (number or or_zero):
        raise ValueError(
            f"{name} must {'not be negative' if or_zero else 'be positive'}, got {value}"
        )
    return number


def unit_vector(name: str, value: object) -> Floats:
    """From a vector in any unit, or in none."""
    vector = vector_in_units(name, value, getattr(value, "unit", None) or u.one)
    if not vector.any():
        raise ValueError(f"{name} is the zero vector")
    return vector / math.hypot(*vector)


def on_julian_dates(epoch: Time, times: Floats) -> Floats:
    """The nearest seconds from the epoch at which a single float holds the Julian date exactly."""
    instants = shifted(epoch, times)
    return span(epoch, Time(instants.jd, format="jd", scale=instants.scale))


def angular_rate(name: str, value: object) -> float:
    """In rad/s, which the radian may be missing from."""
    is_bare = isinstance(value, u.Quantity) and value.unit.is_equivalent(u.s**-1)
    return scalar_in_units(name, value, u.s**-1 if is_bare else u.rad / u.s)
