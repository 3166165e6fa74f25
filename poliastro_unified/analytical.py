"""The paper's analytical solution: the first approximation in closed form."""

import math
from collections.abc import Sequence

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from ._edge import Orbit, OrbitConic, Scene, conic_of, element_fields, finite_in_units, state_of
from ._flight import Force, LawPlan, plan_of_force
from .core._checks import check_in_range
from .core._forces import INERTIAL, RADIAL, TANGENTIAL
from .core._kepler import perifocal_axes, true_anomaly_at, xi_from_time
from .core._series import inertial_changes, rtn_changes
from .elements import Elements
from .thrust import RTN, Engine, Inertial

__all__ = ["first_approximation"]


def _closed_form_plan(law: Force, scene: Scene) -> LawPlan:
    plan = plan_of_force(law, scene) if isinstance(law, RTN | Inertial | Engine) else None
    if (
        not isinstance(plan, LawPlan)
        or plan.gates
        or plan.steering
        or plan.coefficients[0, TANGENTIAL]
    ):
        raise TypeError(
            "law must be thrust.RTN, thrust.Inertial or an Engine along either, without when=, "
            f"which have a closed form; got {law!r}. OsculatingPropagator takes any force"
        )
    return plan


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
    conic, anomaly = conic_of(orbit), finite_in_units("xi", xi, u.one)
    k, p, ecc, beta2 = conic.k, conic.p, conic.ecc, conic.beta2
    x_axis, y_axis = perifocal_axes(conic.inc, conic.raan, conic.argp)
    axes = np.array([x_axis, y_axis, np.cross(x_axis, y_axis)])

    h_and_e = np.tile([0, 0, 1, ecc, 0, 0.0], (*anomaly.shape, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        for item in laws:
            plan = _closed_form_plan(item, Scene(state_of(orbit), orbit.epoch))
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
