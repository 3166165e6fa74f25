"""Where on a turning body a spacecraft is overhead."""

from typing import NamedTuple

import erfa
import numpy as np
from astropy import units as u

from ._edge import WGS84, Body, Scene, is_earth, scalar_in_units
from .core._checks import Floats

__all__ = ["GroundTrack"]

_USER = "a ground track"
_REFINEMENTS = 2  # ERFA's one step is exact for the Earth, but not for a body as flat as Saturn


class GroundTrack(NamedTuple):
    """From `Trajectory.ground_track`, each shaped like the times.

    ``longitude`` is eastward, from -180° to 180°. ``latitude`` is geodetic, and ``altitude`` is
    above the ellipsoid: WGS 84 for the Earth, and otherwise that of the Body's ``R`` and
    ``R_polar``.
    """

    longitude: u.Quantity
    latitude: u.Quantity
    altitude: u.Quantity


def _ellipsoid(scene: Scene) -> tuple[float, float]:
    """Its equatorial radius and its flattening."""
    if is_earth(body := scene.attractor):
        return WGS84[0], 1 - WGS84[1] / WGS84[0]
    radius = scene.radius(_USER)
    polar = scalar_in_units("R_polar", getattr(body, "R_polar", body.R), u.km) or radius
    if not 0 < polar <= radius:
        raise ValueError(f"{body.name} has R_polar = {polar} km, but {_USER} needs 0 to its R")
    return radius, 1 - polar / radius


def _geodetic(radius: float, flattening: float, r: Floats) -> tuple[Floats, Floats, Floats]:
    longitude, latitude, _ = erfa.gc2gde(radius, flattening, r)
    across, z, ratio = np.hypot(r[..., 0], r[..., 1]), r[..., 2], 1 - flattening
    reach = radius * (1 - ratio**2)
    for _ in range(_REFINEMENTS):  # Bowring (1976, Survey Review 23)
        reduced = np.arctan2(ratio * np.sin(latitude), np.cos(latitude))
        outward = np.maximum(across - reach * np.cos(reduced) ** 3, 0.0)
        latitude = np.arctan2(z + reach / ratio * np.sin(reduced) ** 3, outward)
    cos, sin = np.cos(latitude), np.sin(latitude)
    return longitude, latitude, across * cos + z * sin - radius * np.hypot(cos, ratio * sin)


def ground_track_of(scene: Scene, body: Body, times: Floats, r: Floats) -> GroundTrack:
    """Of positions in km about the body, at times of the scene."""
    scene = scene.about(body)
    fixed = erfa.rxp(scene.orientation(_USER).matrices(times), r)
    longitude, latitude, altitude = _geodetic(*_ellipsoid(scene), fixed)
    return GroundTrack(np.degrees(longitude) * u.deg, np.degrees(latitude) * u.deg, altitude * u.km)
