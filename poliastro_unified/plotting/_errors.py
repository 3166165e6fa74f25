"""The errors of propagators."""

from typing import TYPE_CHECKING, cast

import numpy as np
from astropy import units as u
from astropy.table import QTable
from numpy.typing import ArrayLike

from .._edge import finite_seconds, preferred_host
from ..comparison import Methods, checked_timeout, error_grids, named_methods
from ..core._checks import refuse
from ._panels import STRESSED, GivenPanels, Panels, checked_eccentricities, panels_of, readable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAP_ECCENTRICITIES = np.r_[1 - np.logspace(0, -15, 16), 1, 1 + np.logspace(-15, 2, 18)]
_MAP_TOFS = np.logspace(0, 6, 25) * u.s


def plot_errors(table: QTable, ax: "Axes | None" = None) -> "Axes":
    """Position error against time, from `compare`. The legend names methods without an answer."""
    if "position_errors" not in getattr(table, "meta", {}):
        raise TypeError("table must be a result of compare")
    ax = cast("Axes", panels_of(ax, 1, (8.5, 4.5))[0])
    order = np.argsort(table.meta["tofs"])
    times = readable(table.meta["tofs"][order])
    for name in table["method"]:
        error = table.meta["position_errors"][name][order].to_value(u.km)
        label = f"{name} (no answer)" if np.isnan(error).all() else name
        style = STRESSED if name == "unified" else {}
        # An error of exactly zero has no place on a logarithmic axis.
        ax.plot(
            times.value,
            np.where(error > 0, error, np.nan),
            ".-",
            markersize=4,
            label=label,
            **style,
        )
    spans_decades = times[0] > 0 and times[-1] > 200 * times[0]
    ax.set(xscale="log" if spans_decades else "linear", yscale="log")
    ax.set(xlabel=f"time of flight [{times.unit}]", ylabel="position error [km]")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return ax


def _eccentricity_label(ecc: float) -> str:
    if ecc == 1 or not 0.95 < ecc < 1.05:
        return f"{ecc:.3g}"
    return f"1 {'+' if ecc > 1 else '−'} {abs(ecc - 1):.0e}".replace("e-0", "e-")


def plot_error_maps(
    methods: Methods = None,
    axes: GivenPanels = None,
    *,
    eccentricities: ArrayLike = _MAP_ECCENTRICITIES,
    tofs: u.Quantity = _MAP_TOFS,
    timeout: u.Quantity | float = 5.0,
    progress: bool = True,
) -> Panels:
    """Relative position error over eccentricity and time of flight, one panel a method.

    Each eccentricity is a column, and the default ones step by decades towards 1 from both sides.
    The orbits are about the Earth, with periapsis at 7000 km, and start 1 rad before it. Grey means
    no answer. ``methods``, ``timeout`` (here for each column) and ``progress`` are as in `compare`.
    """
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    named = named_methods(methods, preferred_host())
    columns = np.unique(checked_eccentricities(eccentricities))
    times = finite_seconds("tofs", tofs)
    refuse(times <= 0, "tofs", "is not positive, as a logarithmic axis needs,")
    times = np.unique(times)
    if not columns.size or not times.size:
        raise ValueError("eccentricities and tofs must not be empty")
    timeout = checked_timeout(timeout)
    axes = panels_of(axes, len(named), (4.2, 3.4), columns=3)
    grids = error_grids(named, columns, times, timeout, progress)

    logs = np.log(times)
    half_steps = np.diff(logs) / 2 if len(logs) > 1 else np.ones(1)
    edges = np.exp(
        np.r_[logs[0] - half_steps[0], logs[:-1] + half_steps, logs[-1] + half_steps[-1]]
    )
    step = max(len(columns) // 8, 1)
    ticks = np.arange(np.abs(columns - 1).argmin() % step, len(columns), step)
    colours = colormaps["magma_r"].with_extremes(bad="0.7")
    for ax, name, grid in zip(axes, named, grids, strict=True):
        shown = np.ma.masked_invalid(np.clip(grid, 1e-16, 1))
        mesh = ax.pcolormesh(
            np.arange(len(columns) + 1) - 0.5, edges, shown, norm=LogNorm(1e-16, 1), cmap=colours
        )
        ax.set_xticks(
            ticks,
            [_eccentricity_label(ecc) for ecc in columns[ticks]],
            rotation=60,
            ha="right",
            rotation_mode="anchor",
        )
        ax.set(title=name, yscale="log", xlabel="eccentricity", ylabel="time of flight [s]")
    axes[0].figure.colorbar(mesh, ax=list(axes), label="relative position error (grey: no answer)")
    return axes
