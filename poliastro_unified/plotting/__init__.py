"""Pictures. Each function draws on the matplotlib axes given, or on new ones, and returns them."""

from ._approximations import plot_approximations
from ._arcs import plot_arc
from ._conics import plot_conics
from ._errors import plot_error_maps, plot_errors
from ._satellites import plot_ground_track, plot_mean_elements
from ._transfers import plot_transfer

__all__ = [
    "plot_approximations",
    "plot_arc",
    "plot_conics",
    "plot_error_maps",
    "plot_errors",
    "plot_ground_track",
    "plot_mean_elements",
    "plot_transfer",
]
