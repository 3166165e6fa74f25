"""The paper's equation 8 as an object."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from astropy import units as u
from astropy.time import Time
from numpy.typing import ArrayLike

from ._edge import (
    KM_S,
    Body,
    Catalogue,
    Classical,
    Initial,
    Moment,
    Orbit,
    Plane,
    RowReader,
    Setting,
    as_instants,
    in_units,
    is_instant,
    orbit_catalogue,
    seconds,
    shifted,
    span,
    state_of,
    with_units,
)
from .core._checks import (
    Bools,
    Floats,
    NanPolicy,
    Numbers,
    Shape,
    allows_nan,
    check_finite,
    check_in_range,
    common_shape,
    refuse,
)
from .core._kepler import (
    EPS,
    distance_at,
    perifocal_axes,
    planar_state,
    time_at,
    true_anomaly_at,
    xi_from_distance,
    xi_from_time,
    xi_from_true_anomaly,
)

__all__ = ["Conic"]

_X_AXIS, _Y_AXIS = np.eye(3)[:2]


@dataclass(frozen=True, eq=False, repr=False)
class Conic:
    """An ellipse, parabola or hyperbola, or an array of them, as a function of the paper's ξ.

    With β = √(1 - e²), βξ is the eccentric anomaly; on a parabola ξ = tan(ν/2). ξ is a plain
    number, zero at periapsis. The arguments of every method broadcast against `shape` as in NumPy,
    and ``conic[index]`` selects conics.

    Build one with `from_orbit`, `from_periapsis`, `from_mean_anomaly` or `from_vectors`. Arrays and
    table columns broadcast. ``plane`` is by default the Earth's equator, as in the host; catalogues
    of small bodies need ``Planes.EARTH_ECLIPTIC``. A row with a NaN or masked value is refused;
    with ``nan_policy="propagate"`` it is kept, and gives NaN in every method.
    """

    _setting: Setting
    _rows: Catalogue

    @classmethod
    def from_orbit(cls, orbit: Orbit, nan_policy: NanPolicy = "raise") -> "Conic":
        """The conic of an orbit, with ξ = 0 at the periapsis passage nearest in time.

        On a circle, ξ = 0 lies where the true anomaly is zero if the orbit was given by elements,
        and at the orbit's own position if it was given by vectors. A straight-line orbit has no
        p and so no ξ: it raises ValueError.
        """
        return cls(Setting.of(state_of(orbit)), orbit_catalogue(orbit, allows_nan(nan_policy)))

    @classmethod
    def from_periapsis(
        cls,
        attractor: Body,
        r_p: u.Quantity,
        ecc: ArrayLike,
        inc: u.Quantity,
        raan: u.Quantity,
        argp: u.Quantity,
        periapsis_epoch: Time,
        plane: Plane | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> "Conic":
        """Conics from elements as comet catalogues give them.

        ``r_p`` is the periapsis distance q. Any ``ecc`` >= 0 will do, and 1 is an exact parabola.
        On a circle, ξ = 0 lies at ``argp`` from the node.
        """
        setting, reader = Setting.about(attractor, plane), RowReader(allows_nan(nan_policy))
        return cls(
            setting, reader.from_periapsis(setting.k, r_p, ecc, (inc, raan, argp), periapsis_epoch)
        )

    @classmethod
    def from_mean_anomaly(
        cls,
        attractor: Body,
        a: u.Quantity,
        ecc: ArrayLike,
        inc: u.Quantity,
        raan: u.Quantity,
        argp: u.Quantity,
        mean_anomaly: u.Quantity,
        epoch: Time,
        plane: Plane | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> "Conic":
        """Conics from elements as asteroid catalogues give them.

        ξ = 0 is the periapsis passage nearest to ``epoch``. ``a`` is negative on a hyperbola. A
        parabola has no mean anomaly of this kind: use `from_periapsis`.
        """
        setting, reader = Setting.about(attractor, plane), RowReader(allows_nan(nan_policy))
        angles = inc, raan, argp
        return cls(
            setting, reader.from_mean_anomaly(setting.k, a, ecc, angles, mean_anomaly, epoch)
        )

    @classmethod
    def from_vectors(
        cls,
        attractor: Body,
        r: u.Quantity,
        v: u.Quantity,
        epoch: Time,
        plane: Plane | None = None,
        nan_policy: NanPolicy = "raise",
    ) -> "Conic":
        """Conics through states shaped (..., 3), each as `from_orbit` would give it."""
        setting, reader = Setting.about(attractor, plane), RowReader(allows_nan(nan_policy))
        return cls(setting, reader.from_vectors(setting.k, r, v, epoch))

    @property
    def shape(self) -> Shape:
        return self._rows.is_gap.shape

    @property
    def attractor(self) -> Body:
        return self._setting.attractor

    @property
    def plane(self) -> Plane:
        return self._setting.plane

    @property
    def p(self) -> u.Quantity:
        return self._gapped(self._rows.p) * u.km

    @property
    def r_p(self) -> u.Quantity:
        return self._gapped(self._rows.p / (1 + self._rows.ecc)) * u.km

    @property
    def ecc(self) -> u.Quantity:
        return self._gapped(self._rows.ecc) * u.one

    @property
    def inc(self) -> u.Quantity:
        return self._gapped(self._rows.inc) * u.rad

    @property
    def raan(self) -> u.Quantity:
        return self._gapped(self._rows.raan) * u.rad

    @property
    def argp(self) -> u.Quantity:
        return self._gapped(self._rows.argp) * u.rad

    @property
    def periapsis_epoch(self) -> Time:
        """The instant of ξ = 0; masked in a row that is NaN."""
        epoch, since = self._rows.epoch, self._rows.since_periapsis
        epoch = shifted(epoch, -since) if since.any() else epoch.copy()
        if self._rows.is_gap.any():
            epoch = epoch.reshape(-1).copy()
            epoch[self._rows.is_gap.reshape(-1)] = np.ma.masked
            epoch = epoch.reshape(self.shape)
        return epoch

    def radius(self, xi: ArrayLike) -> u.Quantity:
        """r = p (1 - e cos βξ) / (1 - e²)."""
        return self._evaluate("the radius", distance_at, self._xi(xi), self._rows.p) << u.km

    def true_anomaly(self, xi: ArrayLike) -> u.Quantity:
        """The true anomaly. It has the sign of ξ and keeps counting over revolutions."""
        return self._evaluate("the true anomaly", true_anomaly_at, self._xi(xi)) << u.rad

    def time(self, xi: ArrayLike) -> u.Quantity:
        """The time since periapsis, √(p³/μ) (ξ - (e/β) sin βξ) / (1 - e²)."""
        return self._evaluate("the time", time_at, self._xi(xi), self._time_unit) << u.s

    def xi(self, time: Moment) -> Floats:
        """ξ at a time since periapsis, or at an instant."""
        if is_instant(time):
            elapsed = self._since_periapsis("time", time)
        else:
            elapsed = self._argument("time", seconds("time", time))
        with np.errstate(over="ignore"):
            return self._evaluate("xi", xi_from_time, elapsed / self._time_unit)

    def xi_from_true_anomaly(self, nu: u.Quantity) -> Floats:
        """The inverse of `true_anomaly`. On an open orbit, ``nu`` is within the asymptotes."""
        return self._evaluate(
            "xi", xi_from_true_anomaly, self._argument("nu", in_units("nu", nu, u.rad))
        )

    def xi_from_radius(self, radius: u.Quantity, nan_policy: NanPolicy = "raise") -> Floats:
        """The first ξ >= 0 at which the conic is this far out; inbound, it is that at -ξ.

        A radius below periapsis or above apoapsis is refused, or NaN with "propagate".
        """
        rows, allow_nan = self._rows, allows_nan(nan_policy)
        distance = self._argument("radius", in_units("radius", radius, u.km), allow_nan)
        rise, slack = (distance - rows.q) / rows.p, 4 * EPS * np.abs(distance) / rows.p
        xi = xi_from_distance(rows.ecc, rows.beta2, rise, slack)
        if not allow_nan:
            missed = np.isnan(xi) & ~np.isnan(distance) & ~rows.is_gap
            refuse(missed, "radius", 'is never reached (nan_policy="propagate" gives NaN)')
        return self._gapped(xi)

    def rv(self, xi: ArrayLike) -> tuple[u.Quantity, u.Quantity]:
        """Position and velocity at ξ, shaped (..., 3)."""
        (x_axis, y_axis), rows, given = self._axes, self._rows, self._xi(xi)
        with np.errstate(over="ignore", invalid="ignore"):
            x, y, vx, vy = planar_state(rows.ecc, rows.beta2, np.nan_to_num(given))
            r, v = (
                (unit * along)[..., None] * x_axis + (unit * across)[..., None] * y_axis
                for unit, along, across in ((rows.p, x, y), (rows.p / self._time_unit, vx, vy))
            )
        check_in_range("the position", r, (-1,))
        return self._with_units(r, v, rows.is_gap | np.isnan(given))

    def rv_at(self, epochs: Time, *, workers: int | None = None) -> tuple[u.Quantity, u.Quantity]:
        """Position and velocity at instants, shaped (..., 3).

        For every conic at every epoch, use ``conic[:, None].rv_at(epochs)``.
        """
        elapsed = self._since_periapsis("epochs", epochs)
        policy: NanPolicy = "propagate" if self._rows.allows_nan else "raise"
        r, v = self._at_periapsis(*self._axes).after(elapsed, workers=workers, nan_policy=policy)
        return self._with_units(r, v, self._rows.is_gap)

    def orbit_at(self, epoch: Time) -> Orbit:
        """The host's Orbit of a single conic at a single instant."""
        elapsed, rows = self._since_periapsis("epoch", epoch), self._rows
        if elapsed.ndim:
            raise ValueError(
                f"an Orbit is one conic at one epoch, but their shape is {elapsed.shape}: "
                "select with conic[index], or use rv_at"
            )
        refuse(rows.is_gap, "the conic", "is NaN or masked, and an Orbit cannot be")
        elements = Classical._make([*map(float, rows[:5]), 0.0])
        r, v = self._at_periapsis(_X_AXIS, _Y_AXIS).after(elapsed)
        state = self._setting.state_on_conic(with_units(elements), elements, r, v)
        return self._setting.host.Orbit(state, epoch)

    def __getitem__(self, index: object) -> "Conic":
        return replace(self, _rows=self._rows.picked(index))

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single Conic has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        what = (
            f"shape {self.shape}" if self.shape else f"r_p = {self.r_p:.6g}, ecc = {self.ecc:.16g}"
        )
        return f"<Conic about {self.attractor.name}: {what}>"

    @property
    def _axes(self) -> tuple[Floats, Floats]:
        return perifocal_axes(self._rows.inc, self._rows.raan, self._rows.argp)

    @property
    def _time_unit(self) -> Floats:
        return self._rows.p * np.sqrt(self._rows.p / self._setting.k)

    def _gapped(self, values: Floats) -> Floats:
        return np.where(self._rows.is_gap, np.nan, values)[()]

    def _with_units(self, r: Floats, v: Floats, is_nan: Bools) -> tuple[u.Quantity, u.Quantity]:
        if is_nan.any():
            rows = np.broadcast_to(is_nan, r.shape[:-1])
            r[rows] = v[rows] = np.nan
        return r << u.km, v << KM_S

    def _argument(self, name: str, values: Floats, allow_nan: bool = False) -> Floats:
        """A conic that keeps gaps takes NaN too, since its own results may be passed back."""
        check_finite(name, values, allow_nan=allow_nan or self._rows.allows_nan)
        common_shape(conic=self.shape, **{name: values.shape})
        return values

    def _xi(self, xi: ArrayLike) -> Floats:
        return self._argument("xi", in_units("xi", xi, u.one))

    def _since_periapsis(self, name: str, instants: Time) -> Floats:
        instants = as_instants(name, instants, self._rows.allows_nan)
        common_shape(conic=self.shape, **{name: instants.shape})
        elapsed = span(self._rows.epoch, instants)
        elapsed += self._rows.since_periapsis
        return elapsed

    def _evaluate(
        self,
        name: str,
        formula: Callable[[Floats, Floats, Floats], Floats],
        given: Floats,
        unit: Numbers = 1.0,
    ) -> Floats:
        is_nan = self._rows.is_gap | np.isnan(given)
        with np.errstate(over="ignore", invalid="ignore"):
            result = unit * formula(self._rows.ecc, self._rows.beta2, np.where(is_nan, 0.0, given))
        check_in_range(name, result)
        return np.where(is_nan, np.nan, result)[()]

    def _at_periapsis(self, x_axis: Floats, y_axis: Floats) -> Initial:
        k, p, ecc = self._setting.k, self._rows.p, self._rows.ecc
        r, v = p / (1 + ecc), np.sqrt(k / p) * (1 + ecc)
        return Initial(k, r[..., None] * x_axis, v[..., None] * y_axis, k * self._rows.beta2 / p)
