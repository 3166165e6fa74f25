"""How a body is turned in an orbit's axes, at seconds from an epoch."""

from dataclasses import dataclass

import erfa
import numpy as np

from ..core._checks import Floats
from ._ephemerides import BodyPath, Days
from ._rotations import EarthRotation, IauRotation, iau_elements
from ._series_in_time import SeriesInTime, SeriesPath


@dataclass(frozen=True)
class _InAxes:
    rotation: EarthRotation | IauRotation
    axes: bytes  # the matrix from ICRS axes

    @property
    def days(self) -> float:
        return self.rotation.days

    def powers(self, middles: Floats) -> Floats:
        powers = self.rotation.powers(middles)
        powers[:2] = powers[:2] @ np.frombuffer(self.axes).reshape(3, 3).T
        return powers


def rotation_of(name: str, scale: str, user: str) -> EarthRotation | IauRotation:
    """For dates in that time scale."""
    if name.lower() == "earth":
        return EarthRotation(scale)
    if name.lower() not in iau_elements():
        known = ", ".join(sorted(body.title() for body in ["earth", *iau_elements()]))
        raise ValueError(
            f"{name} has no known rotation, and {user} needs one; it is known for {known}"
        )
    return IauRotation(scale, name.lower())


class Orientation:
    """``paths`` are the pole, the origin of the angle on the equator, and (angle, x, y).

    There x and y are the polar motion. ``rate`` is the mean rate of the angle in rad/s, negative
    for a body that turns backward about its north pole.
    """

    def __init__(self, rotation: EarthRotation | IauRotation, epoch: Days, axes: Floats) -> None:
        self._series = SeriesInTime(_InAxes(rotation, axes.tobytes()), epoch, "a body's rotation")
        self.paths: tuple[BodyPath, ...] = tuple(SeriesPath(self._series, i) for i in range(3))
        self.rate = rotation.rate

    def matrices(self, seconds: Floats | float) -> Floats:
        """From the orbit's axes to the body's, shaped (..., 3, 3)."""
        times = np.asarray(seconds, float)
        pole, origin, angles = self._series.values(times.ravel(), len(self.paths))
        equator = np.stack([origin, erfa.pxp(pole, origin), pole], axis=1)
        turn = erfa.pom00(angles[:, 1], angles[:, 2], angles[:, 0])
        return np.reshape(turn @ equator, (*times.shape, 3, 3))
