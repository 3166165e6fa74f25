"""Where another body is, as a spline through the user's own Ephem."""

import math
from typing import NamedTuple

import numpy as np
from astropy import units as u

from ..core._checks import Floats
from ..core._simd import Table
from ._ephem_origins import K_SUN, SkyComparison, aberrated, falls_to_the_sun, nearest_body
from ._ephemerides import Days, date_text, pieces_between
from ._ephemeris_setting import Ephemeris
from ._hosts import required_host, warn_user
from ._protocols import Body, Ephem
from ._scene import Scene, from_icrs, is_earth, is_sun
from ._units import (
    KM3_S2,
    KM_S,
    as_instants,
    finite_in_units,
    in_units,
    scalar_in_units,
    span,
    tdb_days,
)

_DEGREE = 7  # loses far less than the host's cubic
_COARSE = 1e-5  # of the distance; about the error of astropy's built-in Moon
_VELOCITY_ERROR = 1e-2  # of the speed; the built-in velocities stay well within this
_LONG_STEP = 0.1  # of the distance; between closer rows no revolution can hide
_BEYOND_ANY_MOON = 6e7  # km
_NEAR_THE_BARYCENTRE = 3e6  # km; the Sun strays half as far
_STELLAR = 0.1 * K_SUN


def _size(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def _powers(times: Floats, positions: Floats) -> Floats:
    """Of the spline on each interval, in its half-widths from its middle."""
    from scipy.interpolate import make_interp_spline

    degree, halves = min(_DEGREE, len(times) // 2 * 2 - 1), np.diff(times) / 2
    spline = make_interp_spline(times, positions, degree)
    return np.stack(
        [
            spline(times[:-1] + halves, n) * (halves**n / math.factorial(n))[:, None]
            for n in range(degree + 1)
        ],
        axis=1,
    )


def _second_opinion(times: Floats, positions: Floats, degree: int) -> Floats:
    """The middles of the intervals at another degree, a higher one if the rows allow it."""
    from scipy.interpolate import make_interp_spline

    middles = (times[:-1] + times[1:]) / 2
    if len(times) > degree + 2:
        return np.asarray(make_interp_spline(times, positions, degree + 2)(middles))
    other = degree + 1 if len(times) > degree + 1 else degree - 1
    series = np.polynomial.chebyshev
    fit = series.chebfit(2 * times / times[-1] - 1, positions, other)
    return np.asarray(series.chebval(2 * middles / times[-1] - 1, fit).T)


def _spline_error(times: Floats, positions: Floats, velocities: Floats, powers: Floats) -> float:
    """An estimate of the greatest, as a share of the distance. ``velocities`` may be zeros."""
    degree, steps = powers.shape[1] - 1, np.diff(times)
    distances = np.maximum(_size(positions[:-1]), _size(positions[1:]))
    errors = _size(_second_opinion(times, positions, degree) - powers[:, 0])
    if (speeds := _size(velocities[:-1])).any():
        orders = np.arange(degree + 1)
        slopes = (orders * (-1.0) ** (orders - 1)) @ powers * (2 / steps[:, None])
        slips = _size(slopes - velocities[:-1])
        arches = slips * steps / math.pi  # of a sine that leaves a row at that slope
        if len(times) == degree + 1:  # a lower degree overstates the error
            errors = np.minimum(errors, arches)
        # Rows about a period apart look smooth, and only their velocities tell.
        is_aliased = (slips > _VELOCITY_ERROR * speeds) & (speeds * steps > _LONG_STEP * distances)
        errors = np.where(is_aliased, np.maximum(errors, arches), errors)
    return float(np.max(errors / np.where(distances > 0, distances, np.inf)))


class EphemPath:
    is_rough = False

    def __init__(self, edges: Floats, powers: Floats, epoch: Days) -> None:
        self._epoch, self._edges, self._pieces = epoch, edges, pieces_between(edges, powers)

    def stretch(self, t: float, sign: float) -> tuple[Table, float]:
        # TDB runs up to 2 ms ahead of or behind the other scales, in which an Ephem may be given.
        first, last = self._edges[0] - 4e-3, self._edges[-1] + 4e-3
        if not (first <= t < last if sign > 0 else first < t <= last):
            raise ValueError(
                "the dates of the arc lie outside the ephemeris in positions, which covers t = "
                f"{self._edges[0]:.9g} to {self._edges[-1]:.9g} s, but not "
                f"{date_text(self._epoch, t)}"
            )
        return self._pieces, float(last if sign > 0 else first)


class _Checked(NamedTuple):
    powers: Floats  # geometric, in ICRS axes
    is_real: bool  # it resembles the body of its name


class EphemFit:
    """The Ephem of a body, which is checked once against each attractor that it is used about.

    With no ``body``, it is compared with the one that it is nearest to, if any.
    """

    def __init__(self, name: str, ephem: Ephem, body: Body | None) -> None:
        required_host(name, ephem, "Ephem")
        self._name, self._plane = name, ephem.plane
        self._body, self._is_named = "it" if body is None else str(body.name), body is not None
        self._parent = body and body.parent and str(body.parent.name)
        self._k = 0.0 if body is None else scalar_in_units("body's k", body.k, KM3_S2)
        epochs = as_instants(f"the epochs of {name}", ephem.epochs).tdb
        order = np.unique(span(epochs[0], epochs), return_index=True)[1]
        if len(order) < 4:
            raise ValueError(f"{name} must hold at least 4 different epochs, got {len(order)}")
        self._epochs, self._first = epochs[order], epochs[order[0]]
        self._times, rows = span(self._first, self._epochs), ephem.sample()
        self._positions = finite_in_units(name, rows.xyz.T, u.km)[order]
        self._powers = _powers(self._times, self._positions)
        velocities = np.zeros_like(self._positions)
        if hasattr(rates := rows.differentials.get("s"), "d_x"):
            velocities = np.nan_to_num(
                in_units(name, rates.d_xyz.T, KM_S)[order], posinf=0, neginf=0
            )
        self._error = _spline_error(self._times, self._positions, velocities, self._powers)
        self._checks: dict[tuple[str, Ephemeris], _Checked] = {}

    def path(self, scene: Scene, user: str) -> EphemPath:
        centre = scene.attractor
        into, out_of = (from_icrs(centre, plane, user) for plane in (scene.plane, self._plane))
        if (key := (str(centre.name), scene.ephemeris)) not in self._checks:
            self._checks[key] = self._checked(centre, out_of, scene.ephemeris)
        powers, is_real = self._checks[key]
        if is_real:
            scene.note_icrs_body(user)
        if self._error > _COARSE:
            warn_user(
                f"{self._name} is too coarse to interpolate: between its epochs, up to "
                f"{np.diff(self._times).max() / 86400:.3g} days apart, {self._body} may be off by "
                f"{min(self._error, 1):.1g} of its distance; build the Ephem on more epochs, 30 or "
                "more a revolution"
            )
        epoch = scene.tdb_epoch(user)
        lead = sum(
            86400 * (own - part) for own, part in zip(tdb_days(self._first), epoch, strict=True)
        )
        return EphemPath(self._times + lead, powers @ into.T, epoch)

    def _checked(self, centre: Body, axes: Floats, ephemeris: Ephemeris) -> _Checked:
        positions, origin = self._positions @ axes, str(centre.name).lower()
        name = self._body.lower()
        if not self._is_named:
            name = nearest_body(ephemeris, origin, self._first, positions[0])
        sky = SkyComparison(name, self._epochs, positions, ephemeris)
        other, is_real = sky.other_centre(origin), sky.resembles(origin)
        if self._is_out_of_reach(centre):
            raise self._refusal(centre, f"puts {self._body} {_size(positions[0]):.3g} km away")
        if other and self._is_named:
            raise self._refusal(centre, f"holds those of {self._body} relative to {other!r}")
        if other:  # the host itself takes the barycentre for the Sun
            warn_user(
                f"{self._name} is taken as relative to {centre.name}, but holds the positions of "
                f"{name.title()} relative to {other!r}; pass the Body itself"
            )
        if not is_real and self._is_heliocentric(centre):
            raise self._refusal(centre, f"has {self._body} orbit a Sun at its origin")
        if is_earth(centre) and sky.has_aberration():
            return _Checked(_powers(self._times, aberrated(positions, self._epochs, -1.0)), is_real)
        return _Checked(self._powers @ axes, is_real)

    def _is_out_of_reach(self, centre: Body) -> bool:
        distance = float(_size(self._positions[0]))
        if self._body.lower() == "sun":
            return distance < _NEAR_THE_BARYCENTRE and centre.parent is not None
        return self._parent == centre.name and distance > _BEYOND_ANY_MOON and not is_sun(centre)

    def _is_heliocentric(self, centre: Body) -> bool:
        if self._k + scalar_in_units("k", centre.k, KM3_S2) > _STELLAR:
            return False  # one of the two is a sun, and rightly pulls like one
        accelerations = 8 * self._powers[:, 2] / np.diff(self._times)[:, None] ** 2
        return falls_to_the_sun(self._powers[:, 0], accelerations)

    def _refusal(self, centre: Body, finding: str) -> ValueError:
        return ValueError(
            f"{self._name} must be relative to the attractor {centre.name}, but {finding}; "
            f"subtract the position of {centre.name} about the same centre, as from astropy's "
            f"get_body_barycentric, or leave {self._name} out for a body that astropy knows"
        )
