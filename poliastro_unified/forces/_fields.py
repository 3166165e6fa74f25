"""A body's gravity field as spherical harmonics: its coefficients, and the Earth's own."""

from functools import cache
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time

from .._edge import KM3_S2, as_instants, finite_in_units, positive_in_units
from ..core._checks import Floats, refuse

_TIDE_SYSTEMS = ("tide_free", "zero_tide", "mean_tide")


def _coefficients(name: str, value: object) -> Floats:
    array = np.array(finite_in_units(name, value, u.one), order="C")
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        raise ValueError(f"{name} must have shape (N + 1, N + 1), got {array.shape}")
    refuse(np.triu(array, 1), name, "is indexed [degree, order], but has an order above the degree")
    return array


def _frozen(array: Floats) -> Floats:
    """A copy in memory that cannot be made writeable again."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)


class GravityField:
    """A body's gravity field in spherical harmonics, for `Gravity`. It cannot be changed."""

    _varies = False

    def __init__(
        self,
        k: u.Quantity,
        radius: u.Quantity,
        c: Floats,
        s: Floats,
        *,
        tide_system: str = "tide_free",
    ) -> None:
        self._k = positive_in_units("k", k, KM3_S2)
        self._radius = positive_in_units("radius", radius, u.km)
        c, s = _coefficients("c", c), _coefficients("s", s)
        if c.shape != s.shape:
            raise ValueError(f"c and s must have the same shape, got {c.shape} and {s.shape}")
        if tide_system not in _TIDE_SYSTEMS:
            raise ValueError(f"tide_system must be one of {_TIDE_SYSTEMS}, got {tide_system!r}")
        c[0, 0] = c[0, 0] or 1.0
        self._c, self._s, self._tide_system = _frozen(c), _frozen(s), tide_system

    @property
    def k(self) -> u.Quantity:
        """The GM that goes with the coefficients."""
        return self._k * KM3_S2

    @property
    def radius(self) -> u.Quantity:
        """The reference radius."""
        return self._radius * u.km

    @property
    def degree(self) -> int:
        """The highest degree, N."""
        return len(self._c) - 1

    @property
    def c(self) -> Floats:
        """The fully normalised cosine coefficients, as ``c[degree, order]``."""
        return self._c.view()

    @property
    def s(self) -> Floats:
        """The fully normalised sine coefficients, as ``s[degree, order]``."""
        return self._s.view()

    @property
    def tide_system(self) -> str:
        """``"tide_free"``, ``"zero_tide"`` or ``"mean_tide"``."""
        return self._tide_system

    def at(self, epoch: Time) -> "GravityField":
        """The field at an epoch."""
        as_instants("epoch", epoch)
        return self

    def __repr__(self) -> str:
        return f"<GravityField of degree {self.degree}, k={self._k:.10g} km3 / s2>"


@cache
def egm2008() -> GravityField:
    """The Earth's field to degree 120 (Pavlis et al. 2012); `_data/egm2008.txt` has the credit."""
    rows, columns = np.tril_indices(121)
    both = np.zeros((2, 121, 121))
    both[:, rows, columns] = np.load(Path(__file__).with_name("_data") / "egm2008.npy")
    return GravityField(398600.4415 * KM3_S2, 6378.1363 * u.km, *both)
