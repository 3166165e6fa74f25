"""Plain numbers in: conversion to float64, and errors that name the argument and the index."""

from collections.abc import Sequence
from itertools import repeat
from typing import Literal, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = Floats | float
Shape: TypeAlias = tuple[int, ...]

NanPolicy: TypeAlias = Literal["raise", "propagate"]
_Scalar = TypeVar("_Scalar", bound=np.generic)


class Shaped(Protocol):
    """An array of NumPy's or of Dask's."""

    @property
    def shape(self) -> Shape: ...


_PLAIN_NUMBERS = frozenset({float, int, np.float64})


def _holds_array_subclass(items: Sequence[object]) -> bool:
    """Whether a nested list has a unit or a mask inside, which NumPy would drop silently."""
    if _PLAIN_NUMBERS.issuperset(map(type, items)):
        return False
    return any(
        _holds_array_subclass(item)
        if isinstance(item, list | tuple)
        else isinstance(item, np.ndarray) and type(item) is not np.ndarray
        for item in items
    )


def unexpanded(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """Undo ``numpy.broadcast_to``: an axis that only repeats gets length one."""
    if 0 not in array.strides:
        return array
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


def bare_floats(name: str, value: object) -> Floats:
    """The numbers of an array as float64, NaN where masked, whatever unit it carries."""
    if type(value) in (float, np.float64):
        return np.asarray(value)
    try:
        array = np.asarray(getattr(value, "unmasked", value))
        if array.dtype.kind not in "iufO" or value is None:
            raise TypeError(f"got {'None' if value is None else array.dtype.name}")
        if array.dtype != np.float64:
            array = np.broadcast_to(unexpanded(array).astype(np.float64), array.shape)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must be an array of real numbers: {error}") from None
    mask = getattr(value, "mask", None) if isinstance(value, np.ndarray) else None
    if mask is not None and np.any(mask):
        return np.where(mask, np.nan, array)
    return array


def as_floats(name: str, value: object) -> Floats:
    """A float64 array of plain numbers, NaN where masked. It may be the caller's own."""
    if isinstance(value, list | tuple) and _holds_array_subclass(value):
        value = [as_floats(name, item) for item in value]
    elif getattr(value, "unit", None) not in (None, "") or hasattr(value, "jd1"):
        raise TypeError(f"{name} must be plain numbers, without units; got {type(value).__name__}")
    return bare_floats(name, value)


def refuse(
    bad: ArrayLike, name: str, cause: str, error: type[Exception] = ValueError, origin: Shape = ()
) -> None:
    """Raise if ``bad`` is true anywhere, naming the first such index, counted from ``origin``."""
    if np.any(bad):
        found = np.unravel_index(np.argmax(bad), np.shape(bad))
        index = tuple(int(i) + first for i, first in zip(found, origin or repeat(0), strict=False))
        place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
        raise error(f"{name} {cause}{place}")


def check_finite(
    name: str, array: Floats, axes: Shape = (), *, allow_nan: bool = False, origin: Shape = ()
) -> None:
    """Refuse NaN and infinity. The index leaves out ``axes``, those within a vector or matrix."""
    if np.isfinite(array).all():
        return
    infinite = np.isinf(array).any(axis=axes)
    bad = infinite if allow_nan else infinite | np.isnan(array).any(axis=axes)
    cause = "is infinite" if infinite.flat[np.argmax(bad)] else "is NaN or masked"
    refuse(bad, name, cause, origin=origin)


def check_in_range(name: str, array: Floats, axes: Shape = ()) -> None:
    """Refuse a result that overflowed."""
    refuse(~np.isfinite(array).all(axis=axes), name, "is beyond float64", OverflowError)


def check_count(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    return int(value)


def common_shape(**shapes: Shape) -> Shape:
    distinct = set(shapes.values()) - {()}
    if len(distinct) <= 1:
        return next(iter(distinct), ())
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(f"shapes do not broadcast together: {listed}") from None


def check_vectors(name: str, array: Shaped, rows: str = "...") -> None:
    if array.shape[-1:] != (3,):
        raise ValueError(f"{name} must have shape ({rows}, 3), got {array.shape}")


def result_shape(k: Shaped, r0: Shaped, v0: Shaped, tof: Shaped) -> Shape:
    """The shape to which k (...), r0 (..., 3), v0 (..., 3) and tof (...) broadcast."""
    check_vectors("r0", r0)
    check_vectors("v0", v0)
    return common_shape(k=k.shape, r0=r0.shape[:-1], v0=v0.shape[:-1], tof=tof.shape)


def allows_nan(nan_policy: str) -> bool:
    if nan_policy not in ("raise", "propagate"):
        raise ValueError(f'nan_policy must be "raise" or "propagate", got {nan_policy!r}')
    return nan_policy == "propagate"


def check_argument(
    name: str, array: Floats, *, allow_nan: bool = False, origin: Shape = ()
) -> None:
    """Check the values of "k", "r0", "v0" or "tof"."""
    check_finite(
        name, array, (-1,) if name in ("r0", "v0") else (), allow_nan=allow_nan, origin=origin
    )
    if name == "k":
        refuse(array <= 0, name, "is not positive", origin=origin)
    elif name == "r0":
        refuse(~array.any(axis=-1), name, "is the zero vector", origin=origin)
