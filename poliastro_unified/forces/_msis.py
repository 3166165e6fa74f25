"""The Earth's real air, and the space weather that swells it."""

from os import PathLike

from astropy import units as u

from .._edge import (
    GREATEST_AP,
    GREATEST_FLUX,
    SteadyWeather,
    Weather,
    date_of,
    read_weather,
    scalar_in_units,
)

_LEAST_FLUX = 50.0  # the quiet Sun gives 64


def _index(name: str, value: object, least: float, most: float, unit: str = "") -> float:
    number = scalar_in_units(name, value, u.one)
    if not least <= number <= most:
        raise ValueError(f"{name} must be between {least:g} and {most:g}{unit}, got {number:g}")
    return number


class SpaceWeather:
    """Solar and geomagnetic activity for `MSIS`: constant, or day by day from `read`.

    Parameters
    ----------
    f107 : float
        The Sun's flux at 10.7 cm, in solar flux units: about 70 at a minimum of its cycle, and 150
        to 250 at a maximum.
    ap : float
        The geomagnetic index: 4 is quiet, 15 usual, and 50 or more a storm.
    """

    def __init__(self, f107: float = 150, ap: float = 15) -> None:
        flux = _index("f107", f107, _LEAST_FLUX, GREATEST_FLUX, " solar flux units")
        activity = _index("ap", ap, 0, GREATEST_AP)
        self._weather: Weather = SteadyWeather(flux, activity)
        self._described = f"f107={flux:g}, ap={activity:g}"

    @classmethod
    def read(cls, path: str | PathLike[str], ap: float = 15) -> "SpaceWeather":
        """From CelesTrak's text or CSV file, such as ``SW-All.csv``, which may be gzipped.

        A monthly prediction holds for its whole month. It has no geomagnetic index, so ``ap``
        stands in there. An arc that reaches a date outside the file raises an error.

        Raises
        ------
        ValueError
            If the file is of another kind, damaged, or over 32 MB. The message names the line.
        """
        daily = read_weather(path, _index("ap", ap, 0, GREATEST_AP))
        weather = cls.__new__(cls)
        weather._weather = daily
        weather._described = f"{date_of(daily.first)} to {date_of(daily.last)}"
        return weather

    def __repr__(self) -> str:
        return f"SpaceWeather({self._described})"


class MSIS:
    """The Earth's air by NRLMSISE-00, as the ``density`` of a `Drag`.

    It knows day and night, the seasons, and the ``weather``. Its altitudes are always above WGS84.
    """

    def __init__(self, weather: SpaceWeather) -> None:
        if not isinstance(weather, SpaceWeather):
            raise TypeError(
                "weather must be a SpaceWeather, as from SpaceWeather.read(path) or "
                f"SpaceWeather(f107=150, ap=15), got {weather!r}"
            )
        self._weather, self._described = weather._weather, repr(weather)

    def __repr__(self) -> str:
        return f"MSIS({self._described})"
