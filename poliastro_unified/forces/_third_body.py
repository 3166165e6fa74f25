"""The pull of another body."""

import numpy as np
from astropy import units as u

from .._edge import (
    KM3_S2,
    Body,
    BodyPath,
    Ephem,
    EphemFit,
    Scene,
    positive_in_units,
    required_host,
)
from .._flight import BY_POSITION, Force, TermPlan, arguments
from ..core._models.third_body import third_body
from ._encounters import cautions_near

_ALERT = 2.0  # times the distance of a caution: some node of a passage inside it lies within this


class ThirdBody(Force):
    """The pull of another body, less its pull on the attractor.

    Parameters
    ----------
    body : Body
        Its positions come from astropy by its name, under the ``solar_system_ephemeris`` setting
        at the time of the flight.
    positions : Ephem, optional
        Positions relative to the attractor, to use instead. They are interpolated at degree 7.
        Another centre is refused, a coarse table gets a warning, and the aberration that the host
        adds with ``attractor=Earth`` is taken out.
    """

    def __init__(self, body: Body, positions: Ephem | None = None) -> None:
        required_host("body", body, "Body")
        self._name, self._k = str(body.name), positive_in_units("body's k", body.k, KM3_S2)
        self._fit = None if positions is None else EphemFit("positions", positions, body)
        self._radius = positive_in_units("body's R", body.R, u.km, or_zero=True)
        if self._fit:
            self._positions = {self._name.lower(): self._fit}
        super().__init__(arguments(self._name, positions=positions))

    def _plan(self, scene: Scene) -> TermPlan:
        centre = scene.attractor
        if self._name.lower() == str(centre.name).lower():
            raise ValueError(f"body is {self._name}, the attractor itself, which is no third body")
        if self._fit is None:
            path: BodyPath = scene.path_of(self._name, repr(self))
        else:
            path = self._fit.path(scene, repr(self))
        cautions = cautions_near(self._name, self._radius, path)
        alert = _ALERT * max((caution.condition.numbers[0] for caution in cautions), default=0.0)
        numbers = np.array([alert**2])
        return TermPlan(third_body, self._k, numbers, (path,), reads=BY_POSITION, cautions=cautions)
