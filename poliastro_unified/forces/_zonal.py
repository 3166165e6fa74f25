"""The attractor's zonal harmonics."""

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from .._edge import Scene, finite_in_units, positive_in_units, scalar_in_units, unit_vector
from .._flight import BY_POSITION, Bulge, Force, TermPlan, arguments
from ..core._checks import Floats
from ..core._models.zonal import zonal, zonal_numbers


class Zonal(Force):
    """The attractor's zonal harmonics: its oblateness, and any further degrees.

    Parameters
    ----------
    coefficients : array_like, optional
        J2, J3, ..., not normalised. By default the attractor's J2 alone.
    pole : vector, optional
        The attractor's axis. For the Earth it is z by default; any other body needs it.
    radius : Quantity, optional
        That which the coefficients refer to; by default the attractor's.
    """

    def __init__(
        self,
        coefficients: ArrayLike | None = None,
        pole: ArrayLike | None = None,
        radius: u.Quantity | None = None,
    ) -> None:
        self._coefficients = None
        if coefficients is not None:
            self._coefficients = np.array(
                finite_in_units("coefficients", coefficients, u.one), ndmin=1
            )
            if self._coefficients.ndim > 1 or not self._coefficients.size:
                raise ValueError(
                    f"coefficients must be a list J2, J3, ..., got shape {self._coefficients.shape}"
                )
        self._pole = None if pole is None else unit_vector("pole", pole)
        self._radius = None if radius is None else positive_in_units("radius", radius, u.km)
        super().__init__(arguments(coefficients=self._coefficients, pole=pole, radius=radius))

    def _series(self, scene: Scene) -> tuple[float, Floats]:
        coefficients = self._coefficients
        if coefficients is None:
            coefficients = np.array(
                [scalar_in_units("the attractor's J2", scene.attractor.J2, u.one)]
            )
            if not coefficients.any():
                raise ValueError(
                    f"coefficients is missing, and the attractor {scene.attractor.name} has no J2"
                )
        return self._radius or scene.radius("Zonal"), coefficients

    def _bulge(self, scene: Scene) -> Bulge | None:
        radius, (j2, *_) = self._series(scene)
        return Bulge(j2 * radius**2, lambda: scene.pole(self._pole, "Zonal")) if j2 else None

    def _plan(self, scene: Scene) -> TermPlan:
        series = self._series(scene)
        numbers = zonal_numbers(scene.pole(self._pole, "Zonal"), *series)
        return TermPlan(zonal, 1.0, numbers, reads=BY_POSITION)
