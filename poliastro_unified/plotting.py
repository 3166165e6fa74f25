"""Pictures. Each function draws on the matplotlib axes given, or on new ones, and returns them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast

import numpy as np
from astropy import units as u
from astropy.table import QTable
from numpy.typing import ArrayLike, NDArray

from ._edge import Orbit, finite_in_units, finite_seconds, preferred_host, scalar_in_units
from ._flight import AnyForce, journey_times
from .comparison import Methods, checked_timeout, error_grids, named_methods  # keep
from .core._checks import Floats, Numbers, refuse
from .core._kepler import beta_squared, planar_state
from .osculating import OsculatingPropagator
from .trajectory import Trajectory, journey_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_approximations", "plot_arc", "plot_conics", "plot_error_maps", "plot_errors"]

_Panels: TypeAlias = NDArray[np.object_]
_GivenPanels: TypeAlias = "Sequence[Axes] | _Panels | None"

_STRESSED: dict[str, Any] = {"color": "black", "linewidth": 2, "zorder": 3}
_PLOT_STEP = 0.1  # rad
_MAP_ECCENTRICITIES = np.r_[1 - np.logspace(0, -15, 16), 1, 1 + np.logspace(-15, 2, 18)]
_MAP_TOFS = np.logspace(0, 6, 25) * u.s


def _axes(given: object, count: int, size: tuple[float, float], columns: int = 0) -> _Panels:
    """An array of ``count`` axes."""
    if given is not None:
        if (panels := np.ravel(np.asarray(given, object))).size < count:
            raise ValueError(f"axes must hold {count} axes, got {panels.size}")
        return panels[:count]
    import matplotlib.pyplot as plt

    columns = min(columns or count, count)
    rows = math.ceil(count / columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)])


def _readable(times: u.Quantity) -> u.Quantity:
    longest = np.abs(times).max()
    return times.to(next((unit for unit in (u.yr, u.day, u.h) if longest > 3 * unit), u.s))


def _checked_eccentricities(eccentricities: ArrayLike) -> Floats:
    values = finite_in_units("eccentricities", eccentricities, u.one).reshape(-1)
    refuse(values < 0, "eccentricities", "is negative")
    return values


def plot_errors(table: QTable, ax: "Axes | None" = None) -> "Axes":
    """Position error against time, from `compare`. The legend names methods without an answer."""
    if "position_errors" not in getattr(table, "meta", {}):
        raise TypeError("table must be a result of compare")
    ax = cast("Axes", _axes(ax, 1, (8.5, 4.5))[0])
    order = np.argsort(table.meta["tofs"])
    times = _readable(table.meta["tofs"][order])
    for name in table["method"]:
        error = table.meta["position_errors"][name][order].to_value(u.km)
        label = f"{name} (no answer)" if np.isnan(error).all() else name
        style = _STRESSED if name == "unified" else {}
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
    axes: _GivenPanels = None,
    *,
    eccentricities: ArrayLike = _MAP_ECCENTRICITIES,
    tofs: u.Quantity = _MAP_TOFS,
    timeout: u.Quantity | float = 5.0,
    progress: bool = True,
) -> _Panels:
    """Relative position error over eccentricity and time of flight, one panel a method.

    Each eccentricity is a column, and the default ones step by decades towards 1 from both sides.
    The orbits are about the Earth, with periapsis at 7000 km, and start 1 rad before it. Grey means
    no answer. ``methods``, ``timeout`` (here for each column) and ``progress`` are as in `compare`.
    """
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    named = named_methods(methods, preferred_host())
    columns = np.unique(_checked_eccentricities(eccentricities))
    times = finite_seconds("tofs", tofs)
    refuse(times <= 0, "tofs", "is not positive, as a logarithmic axis needs,")
    times = np.unique(times)
    if not columns.size or not times.size:
        raise ValueError("eccentricities and tofs must not be empty")
    timeout = checked_timeout(timeout)
    axes = _axes(axes, len(named), (4.2, 3.4), columns=3)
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


def plot_conics(
    eccentricities: ArrayLike = (0.3, 0.6, 0.8, 0.9, 1.0, 1.1, 1.2),
    ax: "Axes | None" = None,
    *,
    p: u.Quantity = 1 * u.au,
    xi: ArrayLike = (-3, -2, -1, 0, 1, 2, 3),
) -> "Axes":
    """Conics of one ``p`` through e = 1, marked at each ``xi``; thin lines join equal ξ."""
    family, marks = (
        _checked_eccentricities(eccentricities),
        finite_in_units("xi", xi, u.one).reshape(-1),
    )
    if scalar_in_units("p", p, u.km) <= 0:
        raise ValueError(f"p must be positive, got {p}")
    ax = cast("Axes", _axes(ax, 1, (6, 6.5))[0])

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
        style = _STRESSED if ecc == 1 else {}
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


def _plot_times(arc: Trajectory) -> Floats:
    flown = journey_of(arc)
    times = np.union1d(journey_times(flown, _PLOT_STEP), flown.switch_times())
    return np.copysign(np.union1d(times, np.linspace(0, times[-1], 200)), flown.end)


def _plane_of(r: Floats) -> Floats:
    """Two axes of the plane that fits positions best, as near to x and y as it allows."""
    normal = np.linalg.eigh(r.T @ r)[1][:, 0]
    normal = normal if normal[2] >= 0 else -normal
    first = np.eye(3)[int(abs(normal[0]) > 0.9)]
    first = first - normal * (first @ normal)
    return np.array([first, np.cross(normal, first)]) / np.linalg.norm(first)


def _positions(arc: Trajectory) -> Floats:
    return arc.rv(_plot_times(arc) * u.s)[0].value


def _label_path(ax: "Axes", legend_at: Literal["lower right", "lower center"]) -> None:
    ax.set(xlabel="x in the plane of the arc [km]", ylabel="y in the plane of the arc [km]")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(scilimits=(-3, 4))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc=legend_at)


def _draw_burns_and_coasts(ax: "Axes", points: Floats, times: Floats, burns: Floats) -> None:
    middles = np.abs(times[1:] + times[:-1]) / 2
    burning = np.searchsorted(np.abs(burns).reshape(-1), middles) % 2 == 1
    for label, colour, shown in ("burn", "C0", burning), ("coast", "C1", ~burning):
        if shown.any():
            ends = np.stack([points[:-1][shown], points[1:][shown], np.nan * points[1:][shown]], 1)
            ax.plot(*ends.reshape(-1, 2).T, color=colour, linewidth=0.7, label=label)


def plot_arc(arc: Trajectory, axes: _GivenPanels = None) -> _Panels:
    """An arc with its burns and coasts, beside its eccentricity and mass against time. Two axes.

    Both mark where e crosses 1.
    """
    if not isinstance(arc, Trajectory):
        raise TypeError(f"arc must be a Trajectory, got {type(arc).__name__}")
    path, history = axes = _axes(axes, 2, (5.2, 4.6))
    seconds, crossings = _plot_times(arc), arc.parabolic_crossings
    r = arc.rv(seconds * u.s)[0].value
    plane, times, burns = _plane_of(r), _readable(seconds * u.s), arc.burns().value
    if len(burns):
        _draw_burns_and_coasts(path, r @ plane.T, seconds, burns)
    else:
        path.plot(*plane @ r.T, linewidth=0.7)
    history.plot(times.value, arc.elements(times).ecc.value)
    history.axhline(1, color="0.7", linewidth=0.7)
    history.set(xlabel=f"time of flight [{times.unit}]", ylabel="eccentricity")
    if crossings.size:
        path.plot(*plane @ arc.rv(crossings)[0].value.T, "o", color="C3", label="e = 1")
        history.plot(crossings.to_value(times.unit), np.ones(len(crossings)), "o", color="C3")
    if len(burns) and journey_of(arc).last.first_mass is not None:
        mass = history.twinx()
        mass.plot(times.value, arc.mass(times).value, color="C2")
        mass.set_ylabel("mass [kg]", color="C2")
    _label_path(path, "lower right")
    return axes


def plot_approximations(
    orbit: Orbit,
    acceleration: AnyForce | Sequence[AnyForce],
    tof: u.Quantity,
    axes: _GivenPanels = None,
    *,
    counts: Sequence[int] = (0, 1, 2, 3, 4),
) -> _Panels:
    """Successive approximations closing in on an arc, beside their distance from it. Two axes."""
    arc = OsculatingPropagator(acceleration, rtol=1e-12).solve(orbit, tof)
    rough = [OsculatingPropagator(acceleration, approximations=n).solve(orbit, tof) for n in counts]
    path, history = axes = _axes(axes, 2, (5.2, 4.6))
    r = _positions(arc)
    plane, times = _plane_of(r), _readable(np.linspace(0.025, 1, 400) * arc.tof)
    path.plot(*plane @ r.T, color="0.8", linewidth=4, label="converged")
    for n, approximation in zip(counts, rough, strict=True):
        path.plot(*plane @ _positions(approximation).T, linewidth=1, label=f"n = {n}")
        distance = np.linalg.norm((approximation.rv(times)[0] - arc.rv(times)[0]).value, axis=1)
        history.plot(times.value, distance, color=path.lines[-1].get_color())
    history.set(
        yscale="log", xlabel=f"time of flight [{times.unit}]", ylabel="distance from converged [km]"
    )
    _label_path(path, "lower center")
    return axes
