"""The paper's equation 8 as an object."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta
from numpy.typing import ArrayLike

from ._hosts import Orbit, required_host, state_of
from ._states import Classical, Initial, Setting, classical_elements, initial_of, with_units
from ._units import KM_S, as_instants, finite_in_units, finite_seconds, is_instant, shifted, span
from .core import _parametrization as equation8
from .core._checks import Floats, Shape, check_in_range, common_shape, refuse
from .core._elements import beta_squared, geometry_of, orientation, perifocal_axes

__all__ = ["Conic"]

_X_AXIS, _Y_AXIS = np.eye(3)[:2]


@dataclass(frozen=True, eq=False, repr=False)
class Conic:
    """An ellipse, parabola or hyperbola, or an array of them, as a function of the paper's ξ.

    With β = √(1 - e²), βξ is the eccentric anomaly; on a parabola ξ = tan(ν/2). ξ is a plain
    number, zero at periapsis. Build one with `from_orbit` or `from_periapsis`. The arguments of
    every method broadcast against `shape` as in NumPy, and ``conic[index]`` selects conics.
    """

    _setting: Setting
    _elements: Floats  # (..., 5): p, ecc, inc, raan, argp
    _beta2: Floats
    _epoch: Time
    # ξ at the epoch. An orbit's own epoch is kept, as its periapsis may lie beyond any calendar.
    _epoch_xi: float = field(default=0.0)

    @classmethod
    def from_orbit(cls, orbit: Orbit) -> "Conic":
        """The conic of an orbit, with ξ = 0 at the periapsis passage nearest in time.

        On a circle, ξ = 0 lies where the true anomaly is zero if the orbit was given by elements,
        and at the orbit's own position if it was given by vectors. A straight-line orbit has no
        p and so no ξ: it raises ValueError.
        """
        state = state_of(orbit)
        if given := classical_elements(state):
            elements, beta2 = given[:5], beta_squared(given.ecc)
            xi = equation8.xi_from_true_anomaly(
                given.ecc, beta2, math.remainder(given.nu, math.tau)
            )
        else:
            p, ecc, beta2, xi, x_axis, y_axis = geometry_of(*initial_of(state)[:3])
            elements = p, ecc, *orientation(np.cross(x_axis, y_axis), x_axis)
        return cls(Setting.of(state), np.array(elements), np.array(beta2), orbit.epoch, float(xi))

    @classmethod
    def from_periapsis(
        cls,
        attractor: Any,
        r_p: u.Quantity,
        ecc: ArrayLike,
        inc: u.Quantity,
        raan: u.Quantity,
        argp: u.Quantity,
        periapsis_epoch: Time,
        plane: Any = None,
    ) -> "Conic":
        """Conics from elements as comet catalogues give them. Arrays and columns broadcast.

        Parameters
        ----------
        attractor : Body
        r_p : Quantity
            Periapsis distance, q.
        ecc : array_like
            Any e >= 0; 1 is an exact parabola.
        inc, raan, argp : Quantity
            On a circle, ξ = 0 lies at ``argp`` from the node.
        periapsis_epoch : Time
        plane : Planes, optional
            The plane that the angles refer to. As in the host, the default is the Earth's equator;
            catalogues of small bodies need ``Planes.EARTH_ECLIPTIC``.
        """
        host = required_host("attractor", attractor, "Body")
        plane = host.Planes.EARTH_EQUATOR if plane is None else plane
        if not isinstance(plane, host.Planes):
            raise TypeError(f"plane must be one of {host.name}'s Planes, got {plane!r}")
        q, e = finite_in_units("r_p", r_p, u.km), finite_in_units("ecc", ecc, u.one)
        given = {"inc": inc, "raan": raan, "argp": argp}
        angles = {name: finite_in_units(name, angle, u.rad) for name, angle in given.items()}
        epoch = as_instants("periapsis_epoch", periapsis_epoch)
        refuse(q <= 0, "r_p", "is not positive")
        refuse(e < 0, "ecc", "is negative")
        refuse(e > 1e50, "ecc", "is too large for equation 8 in float64", OverflowError)
        refuse(
            (angles["inc"] < 0) | (angles["inc"] > np.pi + 1e-15), "inc", "is outside 0 to 180 deg"
        )

        shapes = {name: angle.shape for name, angle in angles.items()}
        shape = common_shape(r_p=q.shape, ecc=e.shape, **shapes, periapsis_epoch=epoch.shape)
        elements = np.stack(
            [np.broadcast_to(x, shape) for x in (q * (1 + e), e, *angles.values())], -1
        )
        beta2 = np.asarray(beta_squared(elements[..., 1]))
        conic = cls(
            Setting(host, attractor, plane),
            elements,
            beta2,
            np.broadcast_to(epoch, shape, subok=True).copy(),
        )
        check_in_range("r_p", conic._time_unit)
        return conic

    @property
    def shape(self) -> Shape:
        return self._beta2.shape

    @property
    def attractor(self) -> Any:
        return self._setting.attractor

    @property
    def plane(self) -> Any:
        return self._setting.plane

    @property
    def p(self) -> u.Quantity:
        return self._p * u.km

    @property
    def r_p(self) -> u.Quantity:
        return self._p / (1 + self._ecc) * u.km

    @property
    def ecc(self) -> u.Quantity:
        return self._ecc * u.one

    @property
    def inc(self) -> u.Quantity:
        return self._elements[..., 2] * u.rad

    @property
    def raan(self) -> u.Quantity:
        return self._elements[..., 3] * u.rad

    @property
    def argp(self) -> u.Quantity:
        return self._elements[..., 4] * u.rad

    @property
    def periapsis_epoch(self) -> Time:
        """The instant of ξ = 0."""
        return shifted(self._epoch, -self._epoch_time) if self._epoch_xi else self._epoch.copy()

    def radius(self, xi: ArrayLike) -> u.Quantity:
        """r = p (1 - e cos βξ) / (1 - e²)."""
        return self._evaluate("the radius", equation8.radius, self._xi(xi), self._p) << u.km

    def true_anomaly(self, xi: ArrayLike) -> u.Quantity:
        """The true anomaly. It has the sign of ξ and keeps counting over revolutions."""
        return self._evaluate("the true anomaly", equation8.true_anomaly, self._xi(xi)) << u.rad

    def time(self, xi: ArrayLike) -> u.Quantity:
        """The time since periapsis, √(p³/μ) (ξ - (e/β) sin βξ) / (1 - e²)."""
        return self._evaluate("the time", equation8.time, self._xi(xi), self._time_unit) << u.s

    def xi(self, time: u.Quantity | TimeDelta | Time) -> Any:
        """ξ at a time since periapsis, or at an instant."""
        if is_instant(time):
            elapsed = self._since_periapsis("time", time)
        else:
            elapsed = self._fitting("time", finite_seconds("time", time))
        with np.errstate(over="ignore"):
            return self._evaluate("xi", equation8.xi_from_time, elapsed / self._time_unit)

    def xi_from_true_anomaly(self, nu: u.Quantity) -> Any:
        """The inverse of `true_anomaly`. On an open orbit, ``nu`` is within the asymptotes."""
        angle = self._fitting("nu", finite_in_units("nu", nu, u.rad))
        return self._evaluate("xi", equation8.xi_from_true_anomaly, angle)

    def rv(self, xi: ArrayLike) -> tuple[u.Quantity, u.Quantity]:
        """Position and velocity at ξ, shaped (..., 3)."""
        x_axis, y_axis = self._axes
        with np.errstate(over="ignore", invalid="ignore"):
            x, y, vx, vy = equation8.planar_state(self._ecc, self._beta2, self._xi(xi))
            r, v = (
                (unit * along)[..., None] * x_axis + (unit * across)[..., None] * y_axis
                for unit, along, across in ((self._p, x, y), (self._p / self._time_unit, vx, vy))
            )
        check_in_range("the position", r, (-1,))
        return r << u.km, v << KM_S

    def rv_at(self, epochs: Time, *, workers: int | None = None) -> tuple[u.Quantity, u.Quantity]:
        """Position and velocity at instants, shaped (..., 3).

        For every conic at every epoch, use ``conic[:, None].rv_at(epochs)``.
        """
        elapsed = self._since_periapsis("epochs", epochs)
        r, v = self._at_periapsis(*self._axes).after(elapsed, workers=workers)
        return r << u.km, v << KM_S

    def orbit_at(self, epoch: Time) -> Orbit:
        """The host's Orbit of a single conic at a single instant."""
        elapsed = self._since_periapsis("epoch", epoch)
        if elapsed.ndim:
            raise ValueError(
                f"an Orbit is one conic at one epoch, but their shape is {elapsed.shape}: "
                "select with conic[index], or use rv_at"
            )
        elements = Classical._make([*self._elements.tolist(), 0.0])
        r, v = self._at_periapsis(_X_AXIS, _Y_AXIS).after(elapsed)
        state = self._setting.state_on_conic(with_units(elements), elements, r, v)
        return self._setting.host.Orbit(state, epoch)

    def __getitem__(self, index: Any) -> "Conic":
        picked = np.arange(self._beta2.size).reshape(self.shape)[index]
        return replace(
            self,
            _elements=self._elements.reshape(-1, 5)[picked],
            _beta2=np.asarray(self._beta2.reshape(-1)[picked]),
            _epoch=self._epoch.reshape(-1)[picked],
        )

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
    def _p(self) -> Floats:
        return self._elements[..., 0]

    @property
    def _ecc(self) -> Floats:
        return self._elements[..., 1]

    @property
    def _axes(self) -> tuple[Floats, Floats]:
        return perifocal_axes(*np.moveaxis(self._elements[..., 2:], -1, 0))

    @property
    def _time_unit(self) -> Any:
        return self._p * np.sqrt(self._p / self._setting.k)

    @property
    def _epoch_time(self) -> Any:
        return self.time(self._epoch_xi).value if self._epoch_xi else 0.0

    def _fitting(self, name: str, argument: Any) -> Any:
        common_shape(conic=self.shape, **{name: argument.shape})
        return argument

    def _xi(self, xi: ArrayLike) -> Any:
        return self._fitting("xi", finite_in_units("xi", xi, u.one))

    def _since_periapsis(self, name: str, instants: Time) -> Floats:
        elapsed = span(self._epoch, self._fitting(name, as_instants(name, instants)))
        elapsed += self._epoch_time
        return elapsed

    def _evaluate(
        self, name: str, formula: Callable[..., Any], argument: Any, unit: Any = 1.0
    ) -> Any:
        with np.errstate(over="ignore", invalid="ignore"):
            result = unit * formula(self._ecc, self._beta2, argument)
        check_in_range(name, result)
        return result

    def _at_periapsis(self, x_axis: Floats, y_axis: Floats) -> Initial:
        k, p, ecc = self._setting.k, self._p, self._ecc
        r, v = p / (1 + ecc), np.sqrt(k / p) * (1 + ecc)
        return Initial(k, r[..., None] * x_axis, v[..., None] * y_axis, k * self._beta2 / p)
