"""A transfer's path, throttle and steering."""

import math
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u

from ..core._checks import Floats
from ..core._forces import INERTIAL, RADIAL, TANGENTIAL
from ..core._simd import Table
from ..trajectory import Trajectory, journey_of
from ..transfers import Transfer
from ._panels import GivenPanels, Panels, panels_of, readable
from ._paths import draw_burns_and_coasts, label_path, plane_of, plot_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DENSE = 30  # revolutions, beyond which lines of the steering would merge, and dots are drawn
_VIEW = 1.3  # the two orbits are drawn out to so many times the arc's greatest distance


def _draw_orbit(
    ax: "Axes", k: float, state: Floats, plane: Floats, reach: float, name: str
) -> None:
    r, momentum = state[:3], np.cross(state[:3], state[3:])
    first = r / math.hypot(*r)
    angles, second = np.linspace(-math.pi, math.pi, 721), np.cross(momentum, first)
    outward = np.outer(np.cos(angles), first) + np.outer(
        np.sin(angles), second / math.hypot(*second)
    )
    per_radius = (k + outward @ (np.cross(state[3:], momentum) - k * first)) / (momentum @ momentum)
    points = outward / np.where(per_radius * reach > 1, per_radius, math.nan)[:, None]
    ax.plot(
        *plane @ points.T, "--" if name == "start" else ":", color="0.3", linewidth=0.9, label=name
    )


def _legend_above(ax: "Axes", columns: int) -> None:
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=columns,
        frameon=False,
        markerscale=6,
        fontsize="small",
        columnspacing=1,
    )


def _draw_steering(ax: "Axes", edges: Floats, forces: Floats, is_dense: bool) -> None:
    """Pitch is in the plane, outward from the transverse; yaw is out of the plane."""
    radial, transverse, normal = np.where(np.any(forces, 1, keepdims=True), forces, math.nan).T
    pitch, yaw = np.arctan2(radial, transverse), np.arctan2(normal, np.hypot(radial, transverse))
    middles, style = (edges[1:] + edges[:-1]) / 2, "." if is_dense else ".-"
    for label, angles, colour in ("pitch, outward", pitch, "C2"), ("yaw, along r × v", yaw, "C4"):
        jumps = np.flatnonzero(np.abs(np.diff(angles)) > math.pi) + 1
        points = (np.insert(x, jumps, math.nan) for x in (middles, np.degrees(angles)))
        ax.plot(*points, style, color=colour, markersize=1, label=label)
    ax.set(ylabel="steering from the transverse [deg]", xlim=(0, edges[-1]))
    _legend_above(ax, 2)


def _in_rtn(arc: Trajectory, segments: Table) -> Floats:
    """The force on each segment."""
    r, v = (x.value for x in arc.rv((segments["begin"] + segments["end"]) / 2 * u.s))
    climb = np.arctan2(np.sum(r * v, axis=1), np.linalg.norm(np.cross(r, v), axis=1))
    forces, along = (
        segments["thrust"]["force"],
        np.column_stack([np.sin(climb), np.cos(climb), 0 * climb]),
    )
    return np.asarray(forces[:, RADIAL:INERTIAL] + forces[:, TANGENTIAL, None] * along)


def plot_transfer(plan: Transfer, axes: GivenPanels = None) -> Panels:
    """The path between its two orbits, and throttle and steering against time. Three axes."""
    if not isinstance(plan, Transfer):
        raise TypeError(f"plan must be a Transfer, got {type(plan).__name__}")
    if not plan.tof.value:
        raise ValueError("plan has nothing to draw: the orbit is at its target from the start")
    arc, flown = plan.arc, journey_of(plan.arc).last.arc
    path, throttle, steering = panels = panels_of(axes, 3, (4.6, 4.2))
    seconds, is_dense = plot_times(arc), plan.revolutions > _DENSE
    plane = plane_of(r := arc.rv(seconds * u.s)[0].value)
    draw_burns_and_coasts(path, r @ plane.T, seconds, arc.burns().value, 0.2 if is_dense else 1.5)
    k, reach = float(flown.start.k), _VIEW * np.linalg.norm(r, axis=1).max()
    _draw_orbit(path, k, np.append(flown.start.r, flown.start.v), plane, reach, "start")
    _draw_orbit(path, k, flown.end_state, plane, reach, "arrival")
    path.plot(*plane @ r[[0, -1]].T, "ko", markersize=4)
    label_path(path, "lower right")
    _legend_above(path, 4)

    segments = flown.kept.segments
    edges = readable(np.append(0, segments["end"]) * u.s)
    forces = _in_rtn(arc, segments) / plan._force
    throttle.fill_between(
        edges.value, np.append(0, np.linalg.norm(forces, axis=1)), step="pre", linewidth=0
    )
    throttle.set(ylabel="throttle", ylim=(0, 1.05), xlim=(0, edges.value[-1]))
    _draw_steering(steering, edges.value, forces, is_dense)
    for ax in throttle, steering:
        ax.set_xlabel(f"time of flight [{edges.unit}]")
    return panels
