"""A body's gravity field as spherical harmonics: its coefficients, and the Earth's own."""

import os
from functools import cache
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time

from .._edge import KM3_S2, as_instants, finite_in_units, positive_in_units, single
from ..core._checks import Floats, check_count, refuse
from ._field_files import Variations, read_field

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
    """A body's gravity field in spherical harmonics, for `Gravity`. It cannot be changed.

    Parameters
    ----------
    k, radius : Quantity
        The GM and the reference radius that go with the coefficients.
    c, s : array of shape (N + 1, N + 1)
        Fully normalised, and indexed ``[degree, order]``. A ``c[0, 0]`` of zero is taken as 1.
    tide_system : str
        ``"tide_free"``, ``"zero_tide"`` or ``"mean_tide"``: how much of the permanent tide
        ``c[2, 0]`` holds. It matters only to ``Gravity(tides=True)``.
    """

    _variations: Variations | None = None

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
        if not isinstance(tide_system, str) or tide_system not in _TIDE_SYSTEMS:
            raise ValueError(f"tide_system must be one of {_TIDE_SYSTEMS}, got {tide_system!r}")
        c[0, 0] = c[0, 0] or 1.0
        self._c, self._s, self._tide_system = _frozen(c), _frozen(s), tide_system

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        degree: int | None = None,
        *,
        k: u.Quantity | None = None,
        radius: u.Quantity | None = None,
        tide_system: str | None = None,
    ) -> "GravityField":
        """Read an ICGEM, PDS SHADR or GMAT ``.cof`` file, or a plain table, gzipped or not.

        The content tells the format. The limits are degree 3000 and 1 GiB of text.

        Parameters
        ----------
        path : str or Path
        degree : int, optional
            Stop at this degree. By default the highest in the file.
        k, radius : Quantity, optional
            For a plain table, which states neither. They replace another file's, with a warning.
        tide_system : str, optional
            By default the file's, or ``"tide_free"`` if it states none.
        """
        found = read_field(
            path,
            None if degree is None else check_count("degree", degree, 0),
            None if k is None else positive_in_units("k", k, KM3_S2),
            None if radius is None else positive_in_units("radius", radius, u.km),
        )
        tides = found.tide_system if tide_system is None else tide_system
        field = cls(found.k * KM3_S2, found.radius * u.km, found.c, found.s, tide_system=tides)
        field._variations = found.variations
        return field

    @property
    def _varies(self) -> bool:
        return self._variations is not None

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
        """The constant field that holds at an epoch, with the file's trends and waves summed.

        The ``c`` and ``s`` of a field that varies are its latest values, without those.
        """
        epoch = as_instants("epoch", epoch)
        # The minute between time scales is nothing here, and converting may fetch leap seconds.
        date = single("epoch", np.asarray(epoch.jd1 + epoch.jd2))
        if self._variations is None:
            return self
        c, s = self._variations.at(date, self._c, self._s)
        return GravityField(self.k, self.radius, c, s, tide_system=self._tide_system)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._c, self._s = _frozen(self._c), _frozen(self._s)

    def __repr__(self) -> str:
        return f"<GravityField of degree {self.degree}, k={self._k:.10g} km3 / s2>"


@cache
def egm2008() -> GravityField:
    """The Earth's field to degree 120 (Pavlis et al. 2012); `_data/egm2008.txt` has the credit."""
    rows, columns = np.tril_indices(121)
    both = np.zeros((2, 121, 121))
    both[:, rows, columns] = np.load(Path(__file__).with_name("_data") / "egm2008.npy")
    return GravityField(398600.4415 * KM3_S2, 6378.1363 * u.km, *both)
