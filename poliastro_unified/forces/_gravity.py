"""The attractor's whole gravity field, on a body that turns."""

import math
from typing import NamedTuple

import numpy as np
from astropy import units as u

from .._edge import KM3_S2, Scene, is_earth, scalar_in_units
from .._flight import BY_POSITION, Bulge, Force, TermPlan, Waves, arguments
from ..core._checks import Floats, check_count
from ..core._models.gravity import degree_sizes, gravity, gravity_numbers, gravity_spectrum
from ._fields import GravityField, egm2008
from ._tides import tide_term

_SAME_BODY = 0.01  # of GM: a planet's moons add less, and no two planets are as alike
_DEEPEST = 0.99  # of the polar radius: below any valley, and above where the series diverge
_SMOOTH_DEGREES = 3  # the zonal terms below this are strong and cheap, so every pass has them
# The degrees below this move a path ten times more than the rest, at a fraction of the cost. So
# they go first, and the rest is then evaluated once less (tuned on a day in low orbit).
_LOW_DEGREES = 13


class _Band(NamedTuple):
    """Some degrees of a field."""

    numbers: Floats
    spectrum: Floats
    steepness: float


class _Series(NamedTuple):
    """A field cut to a degree and an order."""

    smooth: Floats  # c, to which the difference of the two GMs is still to be added
    bands: list[_Band]  # the rest


def _band_of(radius: float, c: Floats, s: Floats) -> _Band:
    sizes = degree_sizes(c, s)
    # The gradient of degree n is n + 2 times its acceleration.
    steepness = math.hypot(*(np.arange(len(c)) + 2) * sizes) / math.hypot(*sizes)
    return _Band(gravity_numbers(radius, c, s), gravity_spectrum(sizes), steepness)


def _series_of(field: GravityField, degree: int, order: int) -> _Series:
    c, s = (np.array(x[: degree + 1, : degree + 1]) for x in (field.c, field.s))
    c[:, order + 1 :] = s[:, order + 1 :] = s[:, 0] = 0.0
    smooth, bands = np.zeros((min(_SMOOTH_DEGREES, degree + 1),) * 2), []
    smooth[:, 0], c[:_SMOOTH_DEGREES, 0] = c[:_SMOOTH_DEGREES, 0], 0.0
    for stop in (_LOW_DEGREES, None) if degree > 2 * _LOW_DEGREES else (None,):
        band = c[:stop, :stop], s[:stop, :stop]
        if degree_sizes(*band).any():
            bands.append(_band_of(field.radius.to_value(u.km), *band))
        band[0][:] = band[1][:] = 0.0
    return _Series(smooth, bands)


class Gravity(Force):
    """The attractor's gravity field in spherical harmonics, as the body truly turns.

    The field has its own GM and radius, so this includes the difference from the attractor's ``k``.
    It takes the place of `Zonal`. An arc that reaches the ground raises `PropagationError`, unless
    an event ends it first.

    Parameters
    ----------
    degree : int
    order : int, optional
        By default the degree.
    field : GravityField, optional
        By default EGM2008, the Earth's, which has degree 120 here. Coefficients that vary with time
        are taken at the start of the arc.
    tides : bool
        Add the Earth's solid tides, raised by the Moon and the Sun.
    """

    _is_whole_field = True

    def __init__(
        self,
        degree: int,
        order: int | None = None,
        field: GravityField | None = None,
        tides: bool = False,
    ) -> None:
        if not isinstance(field, GravityField | None):
            raise TypeError(
                f"field must be a GravityField, as from GravityField.read(path), got {field!r}"
            )
        self._field = egm2008() if field is None else field
        self._degree = check_count("degree", degree, 0)
        if self._degree > self._field.degree:
            remedy = "; give a larger one as field=" if field is None else ""
            raise ValueError(f"degree is {degree}, beyond the field's {self._field.degree}{remedy}")
        self._order = self._degree if order is None else check_count("order", order, 0)
        if self._order > self._degree:
            raise ValueError(f"order is {order}, above the degree {degree}")
        if not isinstance(tides, bool | np.bool_):
            raise TypeError(f"tides must be True or False, got {tides!r}")
        self._tides, self._is_default = bool(tides), field is None
        self._k = scalar_in_units("the field's k", self._field.k, KM3_S2)
        self._radius = scalar_in_units("the field's radius", self._field.radius, u.km)
        self._series = None
        if not self._field._varies:
            self._series = _series_of(self._field, self._degree, self._order)
        self._smooth: dict[float, Floats] = {}  # by the attractor's k
        super().__init__(arguments(degree, order=order, field=field, tides=self._tides or None))

    def _check_body(self, scene: Scene, k: float) -> None:
        name = scene.attractor.name
        if abs(self._k / k - 1) > _SAME_BODY:
            which = (
                "missing, and the default is the Earth's" if self._is_default else "another body's"
            )
            raise ValueError(
                f"field is {which}: its GM is {self._k:.7g} km³/s², and that of {name} {k:.7g}"
            )
        if self._tides and not is_earth(scene.attractor):
            raise ValueError(f"tides are the Earth's, but the attractor is {name}")

    def _smooth_numbers(self, series: _Series, k: float) -> Floats:
        if series is not self._series or k not in self._smooth:
            c = series.smooth.copy()
            c[0, 0] = (c[0, 0] * self._k - k) / self._k
            numbers = gravity_numbers(self._radius, c, 0 * c)
            return self._smooth.setdefault(k, numbers) if series is self._series else numbers
        return self._smooth[k]

    def _ground(self, scene: Scene) -> float:
        body = scene.attractor
        radii = [
            scalar_in_units("the attractor's R", x, u.km)
            for x in (body.R, getattr(body, "R_polar", body.R))
        ]
        return _DEEPEST * min([self._radius, *filter(None, radii)])

    def _bulge(self, scene: Scene) -> Bulge | None:
        if self._degree < 2 or not (c20 := float(self._field.c[2, 0])):
            return None
        size = -math.sqrt(5) * c20 * self._radius**2
        return Bulge(size, lambda: scene.orientation("Gravity").matrices(np.zeros(1))[0, 2])

    def _plan(self, scene: Scene) -> TermPlan:
        self._check_body(scene, k := scalar_in_units("k", scene.attractor.k, KM3_S2))
        orientation = scene.orientation("Gravity")
        series = self._series or _series_of(
            self._field.at(scene.epoch("Gravity")), self._degree, self._order
        )
        numbers = self._smooth_numbers(series, k)
        smooth = TermPlan(gravity, self._k, numbers, orientation.paths, reads=BY_POSITION)
        more = []
        for waits, band in enumerate(series.bands, 1):
            waves = Waves(band.spectrum, self._radius, abs(orientation.rate))
            held = smooth._replace(numbers=band.numbers, waves=waves, steepness=band.steepness)
            more.append(held._replace(waits=waits))
        if self._tides:
            more.append(tide_term(scene, self._k, self._radius, self._field.tide_system))
        return smooth._replace(ground=self._ground(scene), more=tuple(more))
