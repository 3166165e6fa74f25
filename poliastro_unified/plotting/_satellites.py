"""A satellite's ground track and its mean elements."""

from typing import TYPE_CHECKING, cast

import numpy as np
from astropy import units as u

from .._edge import Body, Moment, element_fields
from .._flight import Flaw, averages, mean_conics
from ..core._checks import Floats
from ..elements import Elements
from ..trajectory import Trajectory, journey_of
from ._panels import GivenPanels, Panels, panels_of, readable
from ._paths import plot_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEAN_TIMES = 600  # about one a pixel
_TRACK_STEP = 3.0  # degrees of longitude, between points that are joined by a straight line
_MOST_HALVINGS = 8  # over a pole the longitude jumps, however short the step


def _check_arc(arc: object) -> None:
    if not isinstance(arc, Trajectory):
        raise TypeError(f"arc must be a Trajectory, got {type(arc).__name__}")


def _track_times(arc: Trajectory, about: Body | None) -> u.Quantity:
    """Close along the orbit, and also as the body turns beneath it."""
    centre, journey = arc._centre(about).attractor, journey_of(arc)
    turned = journey.legs[0].scene.about(centre).orientation("a ground track").rate * journey.end
    steady = np.linspace(0, abs(journey.end), 2 + int(np.degrees(abs(turned)) / _TRACK_STEP))
    times = np.union1d(np.abs(plot_times(arc)), steady)
    starts, ends = times[:-1], times[1:]
    for _ in range(_MOST_HALVINGS):
        first, last = arc.ground_track(
            journey.sign * np.array([starts, ends]) * u.s, about
        ).longitude.value
        is_long = np.abs((last - first + 180) % 360 - 180) > 3 * _TRACK_STEP
        middles = (starts + ends)[is_long] / 2
        starts, ends = np.append(starts[is_long], middles), np.append(middles, ends[is_long])
        times = np.append(times, middles)
    return journey.sign * np.sort(times) * u.s


def _cut_at_edges(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """A line that leaves the map runs to its edge, and comes back at the other."""
    last = np.flatnonzero(np.abs(np.diff(longitude)) > 180)
    edge, before, after = np.copysign(180.0, longitude[last]), longitude[last], longitude[last + 1]
    step = after + 2 * edge - before
    share = np.divide(edge - before, step, out=np.zeros(len(last)), where=step != 0)
    level, gap = latitude[last] + share * np.diff(latitude)[last], np.nan * edge
    where = np.repeat(last + 1, 3)
    return (
        np.insert(longitude, where, np.column_stack([edge, gap, -edge]).ravel()),
        np.insert(latitude, where, np.column_stack([level, gap, level]).ravel()),
    )


def plot_ground_track(
    arc: Trajectory,
    ax: "Axes | None" = None,
    *,
    tofs: Moment | None = None,
    about: Body | None = None,
) -> "Axes":
    """Latitude against longitude in degrees, with a dot at the start.

    By default it shows the whole arc, over the first attractor. For a map beneath it, give axes
    with an image: ``ax.imshow(image, extent=(-180, 180, -90, 90))``.
    """
    _check_arc(arc)
    track = arc.ground_track(_track_times(arc, about) if tofs is None else tofs, about)
    longitude, latitude = np.ravel(track.longitude.value), np.ravel(track.latitude.value)
    ax = cast("Axes", panels_of(ax, 1, (9, 4.8))[0])
    (line,) = ax.plot(*_cut_at_edges(longitude, latitude), linewidth=0.7)
    ax.plot(longitude[:1], latitude[:1], "o", color=line.get_color())
    ax.set(xlim=(-180, 180), xticks=range(-180, 181, 60), xlabel="east longitude [deg]")
    ax.set(ylim=(-90, 90), yticks=range(-90, 91, 30), ylabel="latitude [deg]", aspect="equal")
    ax.grid(True, color="0.85", linewidth=0.5)
    return ax


def plot_mean_elements(
    arc: Trajectory, axes: GivenPanels = None, *, about: Body | None = None
) -> Panels:
    """The mean a, e, inclination and node against time. Four axes.

    The lines have gaps where the arc has no whole revolution about the Body ``about``, which is by
    default the first attractor.
    """
    _check_arc(arc)
    journey, centre = journey_of(arc), arc._centre(about)
    seconds = np.linspace(0, journey.end, _MEAN_TIMES)
    means, flaws = averages(journey, centre.attractor, centre.k, seconds)
    if not (is_known := flaws == Flaw.NONE).any():
        raise ValueError(
            f"arc has no mean elements: it holds no whole revolution about {centre.attractor.name}"
        )
    mean = Elements(*element_fields(centre.k, *mean_conics(centre.k, means[is_known])))
    # A node that starts at zero may have a mean just below it, and is not drawn at 360°.
    curves = {
        "mean semi-major axis [km]": mean.a.value,
        "mean eccentricity": mean.ecc.value,
        "mean inclination [deg]": np.degrees(mean.inc.value),
        "mean ascending node [deg]": np.unwrap(
            (mean.raan.to_value(u.deg) + 1) % 360 - 1, period=360
        ),
    }
    panels, times = panels_of(axes, len(curves), (5.2, 3.2), 2), readable(seconds * u.s)
    for ax, (label, values) in zip(panels, curves.items(), strict=True):
        shown = np.full(len(seconds), np.nan)
        shown[is_known] = values
        ax.plot(times.value, shown, linewidth=1)
        ax.set(xlabel=f"time of flight [{times.unit}]", ylabel=label)
        ax.ticklabel_format(axis="y", useOffset=False)
    return panels
