"""The paper's analytical solution: its successive approximations in closed form."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta
from numpy.typing import ArrayLike

from ._edge import (
    KM_S,
    Duration,
    EveryKind,
    Moment,
    Orbit,
    OrbitConic,
    Scene,
    Setting,
    State,
    advanced,
    conic_of,
    element_fields,
    finite_in_units,
    finite_seconds,
    initial_of,
    osculating_fields,
    positive_in_units,
    sampled,
    scalar_seconds,
    state_of,
)
from ._flight import Craft, Force, LawPlan, check_craft, craft_of, has_closed_form, plan_of_force
from .core._checks import Floats, check_count, check_in_range, refuse
from .core._forces import INERTIAL, RADIAL
from .core._kepler import perifocal_axes, true_anomaly_at, xi_from_time
from .core._series import Burn, Series, inertial_changes, rtn_changes
from .elements import Elements
from .thrust import RTN, Engine, Inertial

__all__ = [
    "AnalyticalPropagator",
    "AnalyticalSolution",
    "analytical_solution",
    "first_approximation",
]

_HIGHEST_ORDER = 6
_Laws: TypeAlias = RTN | Inertial | Engine | Sequence[RTN | Inertial | Engine]


def _listed_laws(law: _Laws) -> list[Force]:
    laws = list(law) if isinstance(law, list | tuple) else [law]
    for item in laws:
        if not (isinstance(item, RTN | Inertial | Engine) and has_closed_form(item)):
            raise TypeError(
                "law must be thrust.RTN, thrust.Inertial or an Engine along either, without when=, "
                f"which have a closed form; got {item!r}. OsculatingPropagator takes any force"
            )
    return cast(list[Force], laws)


def _plans(laws: Iterable[Force], scene: Scene) -> list[LawPlan]:
    return [cast(LawPlan, plan_of_force(law, scene)) for law in laws]


@dataclass(frozen=True)
class _Problem:
    laws: list[Force]
    craft: Craft
    order: int
    rtol: float

    @classmethod
    def checked(cls, law: _Laws, order: int, rtol: float) -> "_Problem":
        laws = _listed_laws(law)
        if (order := check_count("order", order, 0)) > _HIGHEST_ORDER:
            raise ValueError(
                f"order must be at most {_HIGHEST_ORDER}, got {order}; OsculatingPropagator goes "
                "on to any accuracy"
            )
        check_craft(craft := craft_of(laws), laws)
        return cls(laws, craft, order, positive_in_units("rtol", rtol, u.one))


class AnalyticalSolution:
    """From `analytical_solution`: the motion as closed-form functions of ξ, of any shape.

    ξ is that of ``Conic.from_orbit(orbit)`` at the start, and advances as √(μ/p₀) dt / r. Times
    count from the orbit's epoch. Where `error` is above ``rtol``, every other method raises
    ValueError and says how far the series holds.
    """

    def __init__(self, problem: _Problem, state: State, epoch: Time | None) -> None:
        self._order, self._rtol, self._craft = problem.order, problem.rtol, problem.craft
        self._epoch, conic, start = epoch, conic_of(state), initial_of(state)
        self._k, self._xi, self._per_s = conic.k, conic.xi, math.sqrt(conic.k / conic.p)
        burns = []
        for plan in _plans(problem.laws, Scene(state, epoch)):
            parts = np.zeros(6), plan.coefficients[0, RADIAL:]
            acceleration, force = parts if plan.exhaust_speed else parts[::-1]
            burns.append(Burn(plan.times[0], plan.times[1], acceleration, force, plan.flows[0]))
        vectors = np.concatenate([start.r, start.v])
        self._series = Series(
            conic.k, vectors, float(start.b), burns, self._craft.mass or 1.0, self._order
        )

    def time(self, xi: ArrayLike) -> u.Quantity:
        """The time since the orbit's epoch."""
        return self._at_xi(xi)[..., 0] * u.s

    def rv(self, xi: ArrayLike) -> tuple[u.Quantity, u.Quantity]:
        """Position and velocity, shaped (..., 3)."""
        values = self._at_xi(xi)
        return values[..., 1:4] * u.km, values[..., 4:] * KM_S

    def elements(self, xi: ArrayLike) -> Elements:
        """The osculating elements."""
        values = self._at_xi(xi)
        return Elements(*osculating_fields(self._k, values[..., 1:4], values[..., 4:]))

    def mass(self, xi: ArrayLike) -> u.Quantity:
        """The spacecraft's mass. It is known only with a `thrust.Engine`."""
        if self._craft.mass is None:
            raise ValueError("the mass is unknown, because law holds no thrust.Engine")
        return self._series.mass(self._at_xi(xi)[..., 0]) * u.kg

    def error(self, xi: ArrayLike) -> Floats:
        """The relative error of the state at the time of ξ: the size of the first order left out.

        It is that of the position or, if the velocity's is greater, the geometric mean of the two.
        It is infinite where the series has broken down.
        """
        s = self._s(xi)
        return self._series.at(s.reshape(-1))[1].reshape(s.shape)[()]

    def xi(self, tofs: Moment) -> Floats:
        """ξ at times since the orbit's epoch, or at instants."""
        return self._xi + self._per_s * self._at_times(tofs)[0][()]

    def rv_at(self, tofs: Moment) -> tuple[u.Quantity, u.Quantity]:
        """`rv` at times since the orbit's epoch, or at instants."""
        values = self._at_times(tofs)[1]
        return values[..., 1:4] * u.km, values[..., 4:] * KM_S

    def __repr__(self) -> str:
        return f"<AnalyticalSolution of order {self._order}, from xi = {self._xi:.9g}>"

    def _s(self, xi: ArrayLike) -> Floats:
        return np.asarray((finite_in_units("xi", xi, u.one) - self._xi) / self._per_s)

    def _at_xi(self, xi: ArrayLike) -> Floats:
        s = self._s(xi)
        return self._held("xi", s, s)

    def _at_times(self, tofs: Moment) -> tuple[Floats, Floats]:
        times = finite_seconds("tofs", tofs, self._epoch)
        s = self._series.s_at(times.reshape(-1)).reshape(times.shape)
        return s, self._held(
            "tofs", s, np.where(np.isnan(s), np.copysign(1e9 / self._per_s, times), s)
        )

    def _held(self, name: str, s: Floats, towards: Floats) -> Floats:
        """Time, position and velocity, shaped (..., 7)."""
        values, error = self._series.at(s.reshape(-1))
        if (fails := error > self._rtol).any():
            reach = self._series.reach(towards.flat[fails.argmax()], self._rtol)
            t = self._series.at(np.array([reach]))[0][0, 0]
            cause = (
                f"is too far for the series: order {self._order} holds to rtol = {self._rtol:g} as "
                f"far as xi = {self._xi + self._per_s * reach:.7g} (t = {t:.7g} s), and "
                "OsculatingPropagator goes further; it fails"
            )
            refuse(
                fails.reshape(s.shape), name, cause if s.ndim else cause.removesuffix("; it fails")
            )
        if self._craft.mass is not None:
            is_dry = self._series.mass(values[0]) < self._craft.dry_mass - 1e-14 * self._craft.mass
            refuse(is_dry.reshape(s.shape), name, "is past the point where the propellant runs out")
        return values.T.reshape(*s.shape, 7)


def analytical_solution(
    orbit: Orbit, law: _Laws, order: int = 2, rtol: float = 1e-2
) -> AnalyticalSolution:
    """Motion under thrust in closed form, on circle, ellipse, parabola and hyperbola alike.

    The coefficients are worked out once. After that a state costs the same however far it is.

    Parameters
    ----------
    orbit : Orbit
    law : thrust.RTN, thrust.Inertial, an Engine along either, or a list of these
        ``start`` and ``stop`` are obeyed.
    order : int
        The highest power of the thrust that is kept, from 0 to 6. Order 0 is Kepler motion.
    rtol : float
        The estimated relative error past which results are refused.
    """
    return AnalyticalSolution(_Problem.checked(law, order, rtol), state_of(orbit), orbit.epoch)


class AnalyticalPropagator:
    """`analytical_solution` as a ``method=`` for the host, with the same arguments."""

    kind = EveryKind()

    def __init__(self, law: _Laws, order: int = 2, rtol: float = 1e-2) -> None:
        self._problem = _Problem.checked(law, order, rtol)

    def propagate(self, state: State, tof: Duration) -> State:
        """Advance one of the host's states by a single duration."""
        return self._advanced(state, scalar_seconds("tof", tof), None)

    def propagate_many(self, state: State, tofs: Duration) -> tuple[u.Quantity, u.Quantity]:
        """Positions and velocities, shaped (N, 3), at N durations in any order."""
        times = finite_seconds("tofs", tofs).reshape(-1)
        return AnalyticalSolution(self._problem, state, None).rv_at(times * u.s)

    def _advanced(self, state: State, tof: float, epoch: Time | None) -> State:
        r, v = AnalyticalSolution(self._problem, state, epoch).rv_at(tof * u.s)
        return Setting.of(state).vector_state(r.value, v.value)

    def __repr__(self) -> str:
        problem = self._problem
        return f"{type(self).__name__}({problem.laws}, order={problem.order}, rtol={problem.rtol})"


@advanced.register
def _advanced(method: AnalyticalPropagator, orbit: Orbit, tof: TimeDelta) -> tuple[State, None]:
    return method._advanced(state_of(orbit), scalar_seconds("dt", tof), orbit.epoch), None


@sampled.register
def _sampled(
    method: AnalyticalPropagator, orbits: Sequence[Orbit], tofs: Floats, workers: int | None
) -> Floats:
    states = np.empty((*tofs.shape, 6))
    for row, orbit in enumerate(orbits):
        try:
            r, v = AnalyticalSolution(method._problem, state_of(orbit), orbit.epoch).rv_at(
                tofs[row] * u.s
            )
        except ValueError as error:
            raise ValueError(f"orbits at index {row}: {error}") from None
        states[row] = np.hstack([r.value, v.value])
    return states


def _xi_of_switch(conic: OrbitConic, t: float) -> float:
    if math.isinf(t):
        return t
    return float(
        xi_from_time(conic.ecc, conic.beta2, (conic.since_periapsis + t) / conic.time_unit)
    )


def first_approximation(
    orbit: Orbit, law: RTN | Inertial | Sequence[RTN | Inertial], xi: ArrayLike
) -> Elements:
    """The osculating elements to first order in the thrust, as closed-form functions of ξ.

    One expression serves circle, ellipse, parabola and hyperbola. Its error grows as the square of
    the change that the thrust has made, so it is useful while that change is small.

    Parameters
    ----------
    orbit : Orbit
        Where the changes are zero.
    law : thrust.RTN, thrust.Inertial, or a list of these
        ``start`` and ``stop`` are obeyed.
    xi : array_like
        Counted on ``Conic.from_orbit(orbit)``, so from periapsis; the orbit itself is at
        ``conic.xi(orbit.epoch)``.
    """
    laws = law if isinstance(law, list | tuple) else [law]
    for item in laws:
        if not isinstance(item, RTN | Inertial):
            raise TypeError(
                f"law must be thrust.RTN or thrust.Inertial, which have a closed form, "
                f"got {item!r}; OsculatingPropagator takes any force"
            )
    conic, anomaly = conic_of(state_of(orbit)), finite_in_units("xi", xi, u.one)
    k, p, ecc, beta2 = conic.k, conic.p, conic.ecc, conic.beta2
    x_axis, y_axis = perifocal_axes(conic.inc, conic.raan, conic.argp)
    axes = np.array([x_axis, y_axis, np.cross(x_axis, y_axis)])

    h_and_e = np.tile([0, 0, 1, ecc, 0, 0.0], (*anomaly.shape, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        plans = _plans(_listed_laws(law), Scene(state_of(orbit), orbit.epoch))
        for item, plan in zip(laws, plans, strict=True):
            a = plan.coefficients[0] * p * p / k
            changes, a = (
                (rtn_changes, a[RADIAL:INERTIAL])
                if isinstance(item, RTN)
                else (inertial_changes, axes @ a[INERTIAL:])
            )
            start, stop = [_xi_of_switch(conic, t) for t in plan.times]
            end, begin = (
                changes(ecc, beta2, np.clip(x, start, stop), a) for x in (anomaly, conic.xi)
            )
            h_and_e += end - begin
        check_in_range("the first approximation", h_and_e**2, (-1,))
    h_vec, e_vec = math.sqrt(k * p) * h_and_e[..., :3] @ axes, h_and_e[..., 3:] @ axes
    nu = true_anomaly_at(ecc, beta2, anomaly)[..., None]
    return Elements(*element_fields(k, h_vec, e_vec, np.cos(nu) * x_axis + np.sin(nu) * y_axis))
