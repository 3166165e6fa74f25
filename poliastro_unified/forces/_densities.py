"""Air whose density depends on the altitude alone."""

import math

import numpy as np
from astropy import units as u

from .._edge import KG_KM3, finite_in_units, positive_in_units, scalar_in_units, straight_layers
from .._flight import arguments
from ..core._checks import Floats, refuse


class Layered:
    def __init__(self, layers: Floats, described: str) -> None:
        self._layers, self._described = layers, described

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._described})"


class ExponentialDensity(Layered):
    """Air that has ``density`` at ``altitude``, and falls by a factor e over ``scale_height``."""

    def __init__(self, density: u.Quantity, altitude: u.Quantity, scale_height: u.Quantity) -> None:
        numbers = (
            scalar_in_units("altitude", altitude, u.km),
            math.log(positive_in_units("density", density, KG_KM3)),
            -1 / positive_in_units("scale_height", scale_height, u.km),
        )
        layers = straight_layers(*np.array(numbers)[:, None])
        super().__init__(layers, arguments(density, altitude, scale_height))


class TabulatedDensity(Layered):
    """Air that is exponential between the rows of a table, whose ``altitudes`` increase.

    Beyond the table it goes on as between the nearest two rows, but never rises with altitude.
    """

    def __init__(self, altitudes: u.Quantity, densities: u.Quantity) -> None:
        heights = finite_in_units("altitudes", altitudes, u.km)
        values = finite_in_units("densities", densities, KG_KM3)
        if heights.ndim != 1 or len(heights) < 2 or values.shape != heights.shape:
            raise ValueError(
                "altitudes and densities must be lists of one length, at least 2; "
                f"got shapes {heights.shape} and {values.shape}"
            )
        refuse(np.diff(heights, prepend=-math.inf) <= 0, "altitudes", "does not increase")
        refuse(values <= 0, "densities", "is not positive")
        logs = np.log(values)
        slopes = np.diff(logs) / np.diff(heights)
        count = len(heights) - int(slopes[-1] <= 0)
        layers = straight_layers(heights, logs, np.append(slopes, 0.0))[:count]
        super().__init__(layers, f"{len(heights)} rows from {heights[0]:g} to {heights[-1]:g} km")
