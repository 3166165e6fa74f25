"""A family of conics."""

from typing import TYPE_CHECKING, cast

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from .._edge import finite_in_units, scalar_in_units
from ..core._checks import Floats, Numbers
from ..core._kepler import beta_squared, planar_state
from ._panels import STRESSED, checked_eccentricities, panels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_conics(
    eccentricities: ArrayLike = (0.3, 0.6, 0.8, 0.9, 1.0, 1.1, 1.2),
    ax: "Axes | None" = None,
    *,
    p: u.Quantity = 1 * u.au,
    xi: ArrayLike = (-3, -2, -1, 0, 1, 2, 3),
) -> "Axes":
    """Conics of one ``p`` through e = 1, marked at each ``xi``; thin lines join equal ξ."""
    family, marks = (
        checked_eccentricities(eccentricities),
        finite_in_units("xi", xi, u.one).reshape(-1),
    )
    if scalar_in_units("p", p, u.km) <= 0:
        raise ValueError(f"p must be positive, got {p}")
    ax = cast("Axes", panels_of(ax, 1, (6, 6.5))[0])

    def position(ecc: Numbers, anomaly: Numbers) -> Floats:
        return p.value * np.array(planar_state(ecc, beta_squared(np.asarray(ecc)), anomaly)[:2])

    for mark in marks:
        x, y = position(np.linspace(family.min(), family.max(), 50), mark)
        ax.plot(x, y, color="0.7", linewidth=0.7)
        ax.annotate(
            f"ξ = {mark:g}",
            (x[-1] if mark else x[0], y[-1]),
            (6, 0),
            textcoords="offset points",
            va="center",
            fontsize=8,
        )
    for ecc in family:
        style = STRESSED if ecc == 1 else {}
        (line,) = ax.plot(
            *position(ecc, 1.1 * np.linspace(marks.min(), marks.max(), 300)),
            label=f"e = {ecc:g}",
            **style,
        )
        ax.plot(*position(ecc, marks), "o", color=line.get_color(), markersize=4)
    ax.plot(0, 0, "+", color="black")
    ax.set(xlabel=f"x [{p.unit}]", ylabel=f"y [{p.unit}]")
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(frameon=False)
    return ax
