"""Successive approximations of an arc."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u

from .._edge import Orbit
from .._flight import AnyForce
from ..core._checks import Floats
from ..osculating import OsculatingPropagator
from ..trajectory import Trajectory
from ._panels import GivenPanels, Panels, panels_of, readable
from ._paths import label_path, plane_of, plot_times

if TYPE_CHECKING:
    pass


def _positions(arc: Trajectory) -> Floats:
    return arc.rv(plot_times(arc) * u.s)[0].value


def plot_approximations(
    orbit: Orbit,
    acceleration: AnyForce | Sequence[AnyForce],
    tof: u.Quantity,
    axes: GivenPanels = None,
    *,
    counts: Sequence[int] = (0, 1, 2, 3, 4),
) -> Panels:
    """Successive approximations closing in on an arc, beside their distance from it. Two axes."""
    arc = OsculatingPropagator(acceleration, rtol=1e-12).solve(orbit, tof)
    rough = [OsculatingPropagator(acceleration, approximations=n).solve(orbit, tof) for n in counts]
    path, history = axes = panels_of(axes, 2, (5.2, 4.6))
    r = _positions(arc)
    plane, times = plane_of(r), readable(np.linspace(0.025, 1, 400) * arc.tof)
    path.plot(*plane @ r.T, color="0.8", linewidth=4, label="converged")
    for n, approximation in zip(counts, rough, strict=True):
        path.plot(*plane @ _positions(approximation).T, linewidth=1, label=f"n = {n}")
        distance = np.linalg.norm((approximation.rv(times)[0] - arc.rv(times)[0]).value, axis=1)
        history.plot(times.value, distance, color=path.lines[-1].get_color())
    history.set(
        yscale="log", xlabel=f"time of flight [{times.unit}]", ylabel="distance from converged [km]"
    )
    label_path(path, "lower center")
    return axes
