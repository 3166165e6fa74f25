"""The pull of another body."""

from .._edge import (
    KM3_S2,
    Body,
    Ephem,
    EphemFit,
    Scene,
    positive_in_units,
    required_host,
)
from .._flight import Force, TermPlan, arguments
from ..core._forces import THIRD_BODY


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
        super().__init__(arguments(self._name, positions=positions))

    def _plan(self, scene: Scene) -> TermPlan:
        centre = scene.attractor
        if self._name.lower() == str(centre.name).lower():
            raise ValueError(f"body is {self._name}, the attractor itself, which is no third body")
        if self._fit is None:
            return TermPlan(THIRD_BODY, self._k, path=scene.path_of(self._name, repr(self)))
        path = self._fit.path(scene, repr(self))
        return TermPlan(THIRD_BODY, self._k, path=path)
