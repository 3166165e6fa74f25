"""An arc or a journey, with its eccentricity and mass."""

from contextlib import suppress
from itertools import groupby
from types import SimpleNamespace
from typing import TYPE_CHECKING, cast

import numpy as np
from astropy import units as u

from .._edge import Body, change_of_centre, name_of_body
from .._flight import Journey
from ..core._checks import Floats
from ..trajectory import Trajectory, journey_of
from ._panels import GivenPanels, Panels, panels_of, readable
from ._paths import draw_burns_and_coasts, label_path, plane_of, plot_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VIEW = 1.5  # other bodies are drawn out to so many times the arc's greatest distance
_JUST_AFTER = 1e-9  # of the whole time: past any rounding, and too brief to see


def _draw_bodies(
    ax: "Axes", journey: Journey, centre: Body, seconds: Floats, plane: Floats, reach: float
) -> None:
    """Each with a dot and its name where it is last in view."""
    names = [name_of_body(leg.scene.attractor) for leg in journey.legs]
    names += [name for leg in journey.legs for name in leg.scene.placed]
    for name in dict.fromkeys([name_of_body(centre), *names]):
        body, r = cast(Body, SimpleNamespace(name=name)), np.full((len(seconds), 3), np.nan)
        for leg, rows, own in journey.parts(seconds):
            scene = leg.scene.knowing(journey.last.scene.given).about(body)
            with suppress(ValueError):  # a user's positions need not cover the other legs
                r[rows] = change_of_centre(scene, centre, own, journey.sign)[1][:, 0]
        if (in_view := np.linalg.norm(r, axis=1) <= reach).any():
            points = np.where(in_view[:, None], r @ plane.T, np.nan)
            last = points[in_view][-1]
            ax.plot(*points.T, "--", color="0.6", linewidth=0.7, zorder=1)
            ax.plot(*last, "o", color="0.4", markersize=4)
            ax.annotate(name.title(), last, (6, 6), textcoords="offset points")


def _mark_impulses_and_legs(
    axes: Panels, arc: Trajectory, centre: Body, plane: Floats, unit: u.UnitBase
) -> None:
    path, history = axes
    joints = [leg.begin for leg in journey_of(arc).legs[1:]] * u.s
    kicks = [impulse.tof.value for impulse in arc.impulses] * u.s
    for label, times, marker, colour in (
        ("new leg", joints, "s", "k"),
        ("impulse", kicks, "^", "C4"),
    ):
        if times.size:
            points = plane @ arc.rv(times, centre)[0].value.T
            path.plot(*points, marker, color=colour, fillstyle="none", label=label)
    for joint in joints.to_value(unit):
        history.axvline(joint, color="0.7", linewidth=0.7, linestyle=":")


def _draw_eccentricity(ax: "Axes", arc: Trajectory, seconds: Floats, unit: u.UnitBase) -> None:
    """One line for each stay about an attractor."""
    parts = journey_of(arc).parts(seconds)
    for _, group in groupby(parts, lambda part: name_of_body(part[0].scene.attractor)):
        stay = list(group)
        centre = stay[0][0].scene.attractor
        times = np.concatenate([seconds[rows] for _, rows, _ in stay]) * u.s
        ecc = arc.elements(times, centre).ecc.value
        ax.plot(times.to_value(unit), ecc, color="C0", label=f"about {centre.name}")
    ax.axhline(1, color="0.7", linewidth=0.7)
    ax.set(xlabel=f"time of flight [{unit}]", ylabel="eccentricity")


def _tell_attractors_apart(ax: "Axes") -> None:
    lines, labels = ax.get_legend_handles_labels()
    if len(named := dict(zip(labels, lines, strict=True))) > 1:
        for line, label in zip(lines, labels, strict=True):
            colour = ("C0", "C5", "C6", "C9", "C8")[list(named).index(label) % 5]
            line.set(color=colour)
        ax.legend(named.values(), named, frameon=False)


def plot_arc(arc: Trajectory, axes: GivenPanels = None, *, about: Body | None = None) -> Panels:
    """An arc with its burns and coasts, beside its eccentricity and mass against time. Two axes.

    Both mark where e crosses 1. The path is about the Body ``about``, by default the first
    attractor, and the eccentricity about each leg's own. With impulses, several legs or ``about``,
    it marks those and draws the paths of the other bodies, as far as they are in view.
    """
    if not isinstance(arc, Trajectory):
        raise TypeError(f"arc must be a Trajectory, got {type(arc).__name__}")
    journey, seconds, crossings = journey_of(arc), plot_times(arc), arc.parabolic_crossings
    centre = journey.legs[0].scene.attractor if about is None else about
    has_jumps = len(journey.legs) > 1 or bool(arc.impulses)
    if has_jumps:
        after = np.append(0, journey.switch_times()) + _JUST_AFTER * abs(journey.end)
        seconds = journey.sign * np.union1d(np.abs(seconds), np.minimum(after, abs(journey.end)))
    r = arc.rv(seconds * u.s, centre)[0].value
    path, history = axes = panels_of(axes, 2, (5.2, 4.6))
    plane, times, burns = plane_of(r), readable(seconds * u.s), arc.burns().value
    if len(burns):
        draw_burns_and_coasts(path, r @ plane.T, seconds, burns)
    else:
        path.plot(*plane @ r.T, linewidth=0.7)
    _draw_eccentricity(history, arc, seconds, times.unit)
    if crossings.size:
        path.plot(*plane @ arc.rv(crossings, centre)[0].value.T, "o", color="C3", label="e = 1")
        history.plot(crossings.to_value(times.unit), np.ones(len(crossings)), "o", color="C3")
    if (len(burns) or has_jumps) and journey.last.first_mass is not None:
        mass = history.twinx()
        mass.plot(times.value, arc.mass(seconds * u.s).value, color="C2")
        mass.set_ylabel("mass [kg]", color="C2")
    if is_journey := has_jumps or about is not None:
        _draw_bodies(path, journey, centre, seconds, plane, _VIEW * np.linalg.norm(r, axis=1).max())
        _mark_impulses_and_legs(axes, arc, centre, plane, times.unit)
        _tell_attractors_apart(history)
    label_path(path, "best" if is_journey else "lower right")
    return axes
