"""An arc as a line in a plane."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from .._flight import journey_times
from ..core._checks import Floats
from ..trajectory import Trajectory, journey_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOT_STEP = 0.1  # rad


def plot_times(arc: Trajectory) -> Floats:
    flown = journey_of(arc)
    times = np.union1d(journey_times(flown, _PLOT_STEP), flown.switch_times())
    return np.copysign(np.union1d(times, np.linspace(0, times[-1], 200)), flown.end)


def plane_of(r: Floats) -> Floats:
    """Two axes of the plane that fits positions best, as near to x and y as it allows."""
    normal = np.linalg.eigh(r.T @ r)[1][:, 0]
    normal = normal if normal[2] >= 0 else -normal
    first = np.eye(3)[int(abs(normal[0]) > 0.9)]
    first = first - normal * (first @ normal)
    return np.array([first, np.cross(normal, first)]) / np.linalg.norm(first)


def draw_burns_and_coasts(
    ax: "Axes", points: Floats, times: Floats, burns: Floats, width: float = 0.7
) -> None:
    middles = np.abs(times[1:] + times[:-1]) / 2
    burning = np.searchsorted(np.abs(burns).reshape(-1), middles) % 2 == 1
    for label, colour, shown in ("burn", "C0", burning), ("coast", "C1", ~burning):
        if shown.any():
            ends = np.stack([points[:-1][shown], points[1:][shown], np.nan * points[1:][shown]], 1)
            ax.plot(*ends.reshape(-1, 2).T, color=colour, linewidth=width, label=label)


def label_path(ax: "Axes", legend_at: Literal["lower right", "lower center", "best"]) -> None:
    ax.set(xlabel="x in the plane of the arc [km]", ylabel="y in the plane of the arc [km]")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(scilimits=(-3, 4))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc=legend_at)
