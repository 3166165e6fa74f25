"""Catalogues of conics, from the columns that users hold to arrays of one shape."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from astropy import units as u
from astropy.time import Time
from numpy.typing import ArrayLike

from ..core._checks import (
    Bools,
    Floats,
    Indices,
    Shape,
    bare_floats,
    check_finite,
    check_in_range,
    check_vectors,
    common_shape,
    refuse,
)
from ..core._kepler import TWO_PI_REST, beta_squared, geometry_of
from ._conics import OrbitConic, conic_of
from ._hosts import state_of
from ._protocols import Orbit
from ._units import KM_S, as_instants, day_parts, in_units


class Catalogue(NamedTuple):
    """A row with a gap holds a harmless circle, so that no formula has to know of gaps."""

    p: Floats
    ecc: Floats
    inc: Floats
    raan: Floats
    argp: Floats
    beta2: Floats
    q: Floats  # as given, where it was
    # Each row keeps its own epoch, as its periapsis may lie beyond any calendar.
    since_periapsis: Floats
    is_gap: Bools
    epoch: Time
    allows_nan: bool

    def picked(self, index: object) -> "Catalogue":
        rows = np.arange(self.p.size).reshape(self.p.shape)[cast(Indices, index)]
        columns = [np.asarray(column.reshape(-1)[rows]) for column in self[:-2]]
        return Catalogue._make([*columns, self.epoch.reshape(-1)[rows], self.allows_nan])


def orbit_catalogue(orbit: Orbit, allow_nan: bool) -> Catalogue:
    if allow_nan and any(
        np.isnan(bare_floats("orbit", x)).any() for x in state_of(orbit).to_tuple()
    ):
        conic, is_gap = OrbitConic(1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0), True
    else:
        conic, is_gap = conic_of(state_of(orbit)), False
    numbers = *conic[1:7], conic.p / (1 + conic.ecc), conic.since_periapsis, is_gap
    return Catalogue._make([*map(np.array, numbers), orbit.epoch, allow_nan])


class RowReader:
    """Reads the columns of one catalogue, and notes their shapes and gaps."""

    def __init__(self, allow_nan: bool) -> None:
        self._allow_nan = allow_nan
        self._shapes: dict[str, Shape] = {}
        self._gaps: list[Bools] = []

    def from_periapsis(
        self, k: float, r_p: u.Quantity, ecc: ArrayLike, angles: Sequence[u.Quantity], epoch: Time
    ) -> Catalogue:
        q, e = self._column("r_p", r_p, u.km), self._eccentricity(ecc)
        oriented, instants = self._angles(angles), self._epochs("periapsis_epoch", epoch)
        refuse(q <= 0, "r_p", "is not positive")
        return self._catalogue(
            "r_p", k, (q * (1 + e), e, *oriented, beta_squared(e), q, 0 * q), instants
        )

    def from_mean_anomaly(
        self,
        k: float,
        a: u.Quantity,
        ecc: ArrayLike,
        angles: Sequence[u.Quantity],
        mean_anomaly: u.Quantity,
        epoch: Time,
    ) -> Catalogue:
        axis, e, oriented = (
            self._column("a", a, u.km),
            self._eccentricity(ecc),
            self._angles(angles),
        )
        # Whole turns come off in the unit given, where 359.9999 degrees still has all its digits.
        unit = u.deg if getattr(mean_anomaly, "unit", None) == u.deg else u.rad
        mean, instants = (
            self._column("mean_anomaly", mean_anomaly, unit),
            self._epochs("epoch", epoch),
        )
        refuse(e == 1, "ecc", "is 1, and a parabola has no a: give it to Conic.from_periapsis,")
        q = axis * (1 - e)
        refuse(
            q <= 0, "a", "must be positive on an ellipse and negative on a hyperbola, and is not"
        )
        turns = np.where(e < 1, np.rint(mean / (360 if unit is u.deg else math.tau)), 0)
        if unit is u.deg:
            mean = np.radians(mean - 360 * turns)
        else:
            mean = (mean - math.tau * turns) - TWO_PI_REST * turns
        with np.errstate(over="ignore", invalid="ignore"):
            since = mean * np.abs(axis) * np.sqrt(np.abs(axis) / k)
        return self._catalogue(
            "a", k, (q * (1 + e), e, *oriented, beta_squared(e), q, since), instants
        )

    def from_vectors(self, k: float, r: u.Quantity, v: u.Quantity, epoch: Time) -> Catalogue:
        position, velocity = self._column("r", r, u.km, (-1,)), self._column("v", v, KM_S, (-1,))
        instants = self._epochs("epoch", epoch)
        refuse(~position.any(axis=-1), "r", "is the zero vector")
        conics = geometry_of(np.asarray(k), position, velocity, "the orbit through r and v")
        columns = *conics[:6], conics.p / (1 + conics.ecc), conics.since_periapsis
        return self._catalogue("r", k, columns, instants)

    def _column(self, name: str, value: object, unit: u.UnitBase, axes: Shape = ()) -> Floats:
        column = in_units(name, value, unit)
        if axes:
            check_vectors(name, column)
        check_finite(name, column, axes, allow_nan=self._allow_nan)
        self._note(name, np.isnan(column).any(axis=axes))
        return column

    def _note(self, name: str, gaps: Bools | np.bool_) -> None:
        self._shapes[name] = gaps.shape
        self._gaps.append(np.asarray(gaps))
        common_shape(**self._shapes)

    def _eccentricity(self, ecc: ArrayLike) -> Floats:
        e = self._column("ecc", ecc, u.one)
        refuse(e < 0, "ecc", "is negative")
        refuse(e > 1e50, "ecc", "is too large for equation 8 in float64", OverflowError)
        return e

    def _angles(self, angles: Sequence[u.Quantity]) -> list[Floats]:
        names = "inc", "raan", "argp"
        inc, raan, argp = (
            self._column(name, x, u.rad) for name, x in zip(names, angles, strict=True)
        )
        refuse((inc < 0) | (inc > np.pi + 1e-15), "inc", "is outside 0 to 180 deg")
        return [inc, raan, argp]

    def _epochs(self, name: str, epoch: Time) -> Time:
        instants = as_instants(name, epoch, self._allow_nan)
        self._note(name, gaps := np.isnan(np.add(*day_parts(name, instants))))
        if not gaps.any():
            return instants
        days = [
            np.where(gaps, stand_in, part)
            for stand_in, part in zip((2451545.0, 0), day_parts(name, instants), strict=True)
        ]
        filled = Time(*days, format="jd", scale=instants.scale)
        filled.format = instants.format
        return filled

    def _catalogue(self, name: str, k: float, columns: Sequence[Floats], epoch: Time) -> Catalogue:
        shape = common_shape(**self._shapes)
        is_gap = np.zeros(shape, bool)
        for gaps in self._gaps:
            is_gap |= gaps
        circle = 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0
        filled = [np.where(is_gap, *pair) for pair in zip(circle, columns, strict=True)]
        with np.errstate(over="ignore"):
            check_in_range(name, filled[0] * np.sqrt(filled[0] / k) + filled[-1])
        epochs = np.broadcast_to(epoch, shape, subok=True).copy()
        return Catalogue._make([*filled, is_gap, epochs, self._allow_nan])
