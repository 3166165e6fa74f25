"""What all pictures share: their axes, styles and checks."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike, NDArray

from .._edge import finite_in_units
from ..core._checks import Floats, refuse

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panels: TypeAlias = NDArray[np.object_]
GivenPanels: TypeAlias = "Sequence[Axes] | Panels | None"

STRESSED: dict[str, Any] = {"color": "black", "linewidth": 2, "zorder": 3}


def panels_of(given: object, count: int, size: tuple[float, float], columns: int = 0) -> Panels:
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


def readable(times: u.Quantity) -> u.Quantity:
    longest = np.abs(times).max()
    return times.to(next((unit for unit in (u.yr, u.day, u.h) if longest > 3 * unit), u.s))


def checked_eccentricities(eccentricities: ArrayLike) -> Floats:
    values = finite_in_units("eccentricities", eccentricities, u.one).reshape(-1)
    refuse(values < 0, "eccentricities", "is negative")
    return values
