"""The pull of another body."""

import numpy as np

from .._edge import (
    KM3_S2,
    Body,
    Ephem,
    EphemFit,
    EphemPath,
    Scene,
    from_icrs,
    is_sun,
    positive_in_units,
    required_host,
)
from .._flight import Force, TermPlan, arguments
from ..core._forces import THIRD_BODY

_BEYOND_ANY_MOON = 6e7  # km


class ThirdBody(Force):
    """The pull of another body, less its pull on the attractor.

    Parameters
    ----------
    body : Body
        Its positions come from astropy by its name, under the ``solar_system_ephemeris`` setting
        at the time of the flight.
    positions : Ephem, optional
        Positions relative to the attractor, to use instead. They are interpolated at degree 7.
    """

    def __init__(self, body: Body, positions: Ephem | None = None) -> None:
        required_host("body", body, "Body")
        self._name, self._k = str(body.name), positive_in_units("body's k", body.k, KM3_S2)
        self._parent = body.parent and str(body.parent.name)
        self._fit = None if positions is None else EphemFit("positions", positions)
        super().__init__(arguments(self._name, positions=positions))

    def _plan(self, scene: Scene) -> TermPlan:
        centre = scene.attractor
        if self._name.lower() == str(centre.name).lower():
            raise ValueError(f"body is {self._name}, the attractor itself, which is no third body")
        if self._fit is None:
            return TermPlan(THIRD_BODY, self._k, path=scene.path_of(self._name, repr(self)))
        self._check_centre(centre, float(np.linalg.norm(self._fit.positions[0])))
        into, out_of = (
            from_icrs(centre, plane, repr(self)) for plane in (scene.plane, self._fit.plane)
        )
        path = EphemPath(self._fit, scene.epoch(repr(self)), into @ out_of.T)
        return TermPlan(THIRD_BODY, self._k, path=path)

    def _check_centre(self, centre: Body, distance: float) -> None:
        """An Ephem does not know its centre, and by default it is the solar system's."""
        is_far_moon = self._parent == centre.name and distance > _BEYOND_ANY_MOON
        is_near_sun = self._name.lower() == "sun" and distance < 0.05 * _BEYOND_ANY_MOON
        if (is_far_moon and not is_sun(centre)) or (is_near_sun and centre.parent is not None):
            raise ValueError(
                f"positions must be relative to the attractor {centre.name}, but puts {self._name} "
                f"{distance:.3g} km away; build the Ephem with attractor={centre.name}"
            )
