"""Pictures. Each function draws on the matplotlib axes given, or on new ones, and returns them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from numpy.typing import ArrayLike

from ._hosts import Orbit, preferred_host
from ._progress import Progress
from ._states import Classical, with_units
from ._units import finite_in_units, finite_seconds, scalar_in_units
from ._worker import Worker
from .comparison import _checked_timeout, _named_methods, _outcomes, _stacked
from .core import _parametrization as equation8
from .core._checks import Floats, refuse
from .core._elements import beta_squared
from .osculating import OsculatingPropagator
from .trajectory import Trajectory

__all__ = ["plot_approximations", "plot_arc", "plot_conics", "plot_error_maps", "plot_errors"]

_MAP_ECCENTRICITIES = np.r_[1 - np.logspace(0, -15, 16), 1, 1 + np.logspace(-15, 2, 18)]
_MAP_TOFS = np.logspace(0, 6, 25) * u.s
_MAP_PERIAPSIS = 7000.0  # km, about the Earth
_MAP_ANGLES = 0.5, 0.3, 0.2, -1.0  # inc, raan, argp, nu


def _axes(given: Any, count: int, size: tuple[float, float], columns: int = 0) -> Any:
    """An array of ``count`` axes."""
    if given is not None:
        if np.size(given) < count:
            raise ValueError(f"axes must hold {count} axes, got {np.size(given)}")
        return np.ravel(given)[:count]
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


def plot_errors(table: QTable, ax: Any = None) -> Any:
    """Position error against time, from `compare`. The legend names methods without an answer."""
    if "position_errors" not in getattr(table, "meta", {}):
        raise TypeError("table must be a result of compare")
    (ax,) = _axes(ax, 1, (8.5, 4.5))
    order = np.argsort(table.meta["tofs"])
    times = _readable(table.meta["tofs"][order])
    for name in table["method"]:
        error = table.meta["position_errors"][name][order].to_value(u.km)
        label = f"{name} (no answer)" if np.isnan(error).all() else name
        style = {"color": "black", "linewidth": 2, "zorder": 3} if name == "unified" else {}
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


def _error_grids(
    methods: dict[str, Any], eccentricities: Floats, times: Floats, timeout: float, progress: bool
) -> Any:
    """Relative position errors, shaped (methods, times, eccentricities)."""
    host, columns = preferred_host(), []
    with Worker(timeout) as worker, Progress("Mapping", progress, delay=2) as bar:
        for i, ecc in enumerate(eccentricities):
            elements = with_units(Classical(_MAP_PERIAPSIS * (1 + ecc), ecc, *_MAP_ANGLES))
            state = host.ClassicalState(host.Earth, elements, host.Planes.EARTH_EQUATOR)

            def tell(share: float, note: str, done: int = i) -> None:
                bar.update((done + share) / len(eccentricities), note)

            truth, outcomes = _outcomes(worker, state, times, methods, None, tell)
            miss = np.linalg.norm((_stacked(outcomes, truth) - truth)[..., :3], axis=-1)
            columns.append(miss / np.linalg.norm(truth[:, :3], axis=-1))
        bar.update(1.0)
    return np.stack(columns, axis=-1)


def _eccentricity_label(ecc: float) -> str:
    if ecc == 1 or not 0.95 < ecc < 1.05:
        return f"{ecc:.3g}"
    return f"1 {'+' if ecc > 1 else '−'} {abs(ecc - 1):.0e}".replace("e-0", "e-")


def plot_error_maps(
    methods: Any = None,
    axes: Any = None,
    *,
    eccentricities: ArrayLike = _MAP_ECCENTRICITIES,
    tofs: u.Quantity = _MAP_TOFS,
    timeout: u.Quantity | float = 5.0,
    progress: bool = True,
) -> Any:
    """Relative position error over eccentricity and time of flight, one panel a method.

    Each eccentricity is a column, and the default ones step by decades towards 1 from both sides.
    The orbits are about the Earth, with periapsis at 7000 km, and start 1 rad before it. Grey means
    no answer. ``methods``, ``timeout`` (here for each column) and ``progress`` are as in `compare`.
    """
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    named = _named_methods(methods, preferred_host())
    columns = np.unique(_checked_eccentricities(eccentricities))
    times = finite_seconds("tofs", tofs)
    refuse(times <= 0, "tofs", "is not positive, as a logarithmic axis needs,")
    times = np.unique(times)
    if not columns.size or not times.size:
        raise ValueError("eccentricities and tofs must not be empty")
    timeout = _checked_timeout(timeout)
    axes = _axes(axes, len(named), (4.2, 3.4), columns=3)
    grids = _error_grids(named, columns, times, timeout, progress)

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
    ax: Any = None,
    *,
    p: u.Quantity = 1 * u.au,
    xi: ArrayLike = (-3, -2, -1, 0, 1, 2, 3),
) -> Any:
    """Conics of one ``p`` through e = 1, marked at each ``xi``; thin lines join equal ξ."""
    family, marks = (
        _checked_eccentricities(eccentricities),
        finite_in_units("xi", xi, u.one).reshape(-1),
    )
    if scalar_in_units("p", p, u.km) <= 0:
        raise ValueError(f"p must be positive, got {p}")
    (ax,) = _axes(ax, 1, (6, 6.5))

    def position(ecc: Any, anomaly: Any) -> Any:
        return p.value * np.array(equation8.planar_state(ecc, beta_squared(ecc), anomaly)[:2])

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
        style = {"color": "black", "linewidth": 2} if ecc == 1 else {}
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


def _plane_of(arc: Trajectory) -> Floats:
    """Two axes of the plane that fits the arc best, as near to x and y as it allows."""
    r = arc.rv(arc._sample_times() * u.s)[0].value
    normal = np.linalg.eigh(r.T @ r)[1][:, 0]
    normal = normal if normal[2] >= 0 else -normal
    first = np.eye(3)[int(abs(normal[0]) > 0.9)]
    first = first - normal * (first @ normal)
    return np.array([first, np.cross(normal, first)]) / np.linalg.norm(first)


def _draw_path(ax: Any, arc: Trajectory, plane: Floats, **style: Any) -> None:
    ax.plot(*plane @ arc.rv(arc._sample_times() * u.s)[0].value.T, **style)
    ax.set(xlabel="x in the plane of the arc [km]", ylabel="y in the plane of the arc [km]")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(scilimits=(-3, 4))


def plot_arc(arc: Trajectory, axes: Any = None) -> Any:
    """A low-thrust arc beside its eccentricity against time, each with e = 1 marked. Two axes."""
    if not isinstance(arc, Trajectory):
        raise TypeError(f"arc must be a Trajectory, got {type(arc).__name__}")
    path, history = axes = _axes(axes, 2, (5.2, 4.6))
    plane, crossings = _plane_of(arc), arc.parabolic_crossings
    _draw_path(path, arc, plane, linewidth=0.7)
    times = _readable(arc._sample_times() * u.s)
    history.plot(times.value, arc.elements(times).ecc.value)
    history.axhline(1, color="0.7", linewidth=0.7)
    history.set(xlabel=f"time of flight [{times.unit}]", ylabel="eccentricity")
    if crossings.size:
        path.plot(*plane @ arc.rv(crossings)[0].value.T, "o", color="C3", label="e = 1")
        history.plot(crossings.to_value(times.unit), np.ones(len(crossings)), "o", color="C3")
        path.legend(frameon=False)
    return axes


def plot_approximations(
    orbit: Orbit,
    acceleration: Any,
    tof: u.Quantity,
    axes: Any = None,
    *,
    counts: Sequence[int] = (0, 1, 2, 3, 4),
) -> Any:
    """Successive approximations closing in on an arc, beside their distance from it. Two axes."""
    arc = OsculatingPropagator(acceleration, rtol=1e-12).solve(orbit, tof)
    rough = [OsculatingPropagator(acceleration, approximations=n).solve(orbit, tof) for n in counts]
    path, history = axes = _axes(axes, 2, (5.2, 4.6))
    plane, times = _plane_of(arc), _readable(np.linspace(0.025, 1, 400) * arc.tof)
    _draw_path(path, arc, plane, color="0.8", linewidth=4, label="converged")
    for n, approximation in zip(counts, rough, strict=True):
        _draw_path(path, approximation, plane, linewidth=1, label=f"n = {n}")
        distance = np.linalg.norm((approximation.rv(times)[0] - arc.rv(times)[0]).value, axis=1)
        history.plot(times.value, distance, color=path.lines[-1].get_color())
    history.set(
        yscale="log", xlabel=f"time of flight [{times.unit}]", ylabel="distance from converged [km]"
    )
    path.legend(frameon=False)
    return axes
