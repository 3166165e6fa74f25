"""A user's own smooth function, compiled as the built-in forces are."""

import uuid
from collections.abc import Callable
from functools import cached_property

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta
from numpy.typing import ArrayLike

from .._edge import finite_in_units, finite_seconds, is_instant
from .._flight import Smooth, name_of
from ..core._checks import Floats, as_floats
from ..core._formulas import PLACE_ROWS, Code, compile_slopes, compile_values, trace
from ..core._simd import WIDTH

_BASES = {u.km, u.s, u.kg, u.rad}
_NEGLIGIBLE = 1e-130  # an arc takes less for zero, lest its squares become slow subnormal numbers


def _parameter(name: str, value: object) -> Floats:
    """A copy, in km, s, kg and rad."""
    first = value
    while isinstance(first, list | tuple) and first:
        first = first[0]
    if is_instant(first):
        raise TypeError(f"{name} is a Time; give the duration from the orbit's epoch instead")
    if isinstance(first, TimeDelta):
        return np.array(finite_seconds(name, value))
    if first is None or callable(first) or isinstance(first, str):
        raise TypeError(
            f"{name} must be a number, an array or a Quantity, got {type(first).__name__}; bind "
            "other arguments with functools.partial"
        )
    given = getattr(first, "unit", None) or u.one
    try:
        unit = given.decompose(_BASES)
    except u.UnitsError:
        raise u.UnitConversionError(
            f"{name} is in {given}, which is not made of km, s, kg and rad; give a plain number"
        ) from None
    unit = u.CompositeUnit(1, unit.bases, unit.powers) if unit.bases else u.one
    return np.array(finite_in_units(name, value, unit))


class Formula(Smooth):
    """A smooth function in plain NumPy, as a force, an Engine's direction or a Drag's density.

    It runs about as fast as a built-in force, and has exact derivatives by the state and by each
    parameter: ``arc.jacobian(formula, "name")``. New values of the parameters compile nothing.

    Parameters
    ----------
    function : callable
        ``function(t, state, k, **parameters)``, in km, s, kg and rad. It gives an acceleration in
        km/s², a direction, or a density in kg/km³. It is called once, here, on symbols, so
        whatever else it reads is fixed from then on.
    **parameters : float, array or Quantity
        A Quantity is converted to km, s, kg and rad.

    Raises
    ------
    TypeError
        If the function is not smooth (a branch, ``abs``, ``max``) or needs plain floats
        (``math.sqrt``). The message says what to write instead.
    """

    def __init__(self, function: Callable[..., object], /, **parameters: object) -> None:
        if not callable(function) or isinstance(function, type | Smooth):
            raise TypeError(f"function must be a plain function of (t, state, k), got {function!r}")
        self.__name__ = name_of(getattr(function, "func", function))
        self._parameters = {name: _parameter(name, value) for name, value in parameters.items()}
        shapes = {name: value.shape for name, value in self._parameters.items()}
        self._expression = trace(function, self.__name__, shapes)
        self._width = len(self._expression.results)
        self._key = uuid.uuid4()

    def __repr__(self) -> str:
        values = (
            f"{name}={value.tolist() if value.size <= 6 else f'<{value.size} numbers>'}"
            for name, value in self._parameters.items()
        )
        return f"Formula({', '.join([self.__name__, *values])})"

    def __getstate__(self) -> dict[str, object]:
        # Each process compiles for its own processor.
        return {name: x for name, x in vars(self).items() if name not in ("_values", "_slopes")}

    def __call__(self, t: float, state: ArrayLike, k: float) -> Floats | float:
        """The function's value, from plain numbers in km and s."""
        time, place, gravity = as_floats("t", t), as_floats("state", state), as_floats("k", k)
        if (shapes := (time.shape, place.shape, gravity.shape)) != ((), (6,), ()):
            raise ValueError(f"t, state and k must have shapes (), (6,) and (), got {shapes}")
        places, answer = np.empty((PLACE_ROWS, WIDTH)), np.empty((self._width, WIDTH))
        places[0], places[1:] = time, place[:, None]
        data = self._data(0.0, -np.inf)
        self._values.call(places.ctypes, answer.ctypes, data.ctypes, float(gravity), 0)
        return answer[:, 0].copy() if self._width > 1 else float(answer[0, 0])

    @cached_property
    def _values(self) -> Code:
        return compile_values(self._expression)

    @cached_property
    def _slopes(self) -> Code:
        return compile_slopes(self._expression)

    def _data(self, negligible: float, least: float) -> Floats:
        return np.concatenate(
            [[negligible, least], *(x.ravel() for x in self._parameters.values())]
        )

    def _connect(self, with_slopes: bool) -> tuple[int, int, int, object]:
        values, slopes = self._values, self._slopes if with_slopes else None
        # An arc takes one number only as a density, which must not be negative.
        data = self._data(_NEGLIGIBLE, 0.0 if self._width == 1 else -np.inf)
        alive = values, slopes, data
        return values.address, slopes.address if slopes else 0, data.ctypes.data, alive
