"""The public functions of `core`, for Python and for users' jitted code."""

import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from .._checks import Floats, NanPolicy, as_floats
from ._batch import propagate_floats
from ._single import jitted_propagate, state_filler

_ARRAY, _NUMBERS, _empty = np.ndarray, frozenset({float, np.float64, int}), np.empty


def _converted(
    k: ArrayLike, r0: ArrayLike, v0: ArrayLike, tof: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    return as_floats("k", k), as_floats("r0", r0), as_floats("v0", v0), as_floats("tof", tof)


def propagate(
    k: ArrayLike,
    r0: ArrayLike,
    v0: ArrayLike,
    tof: ArrayLike,
    workers: int | None = None,
    nan_policy: NanPolicy = "raise",
    out: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """Propagate two-body states, given as plain numbers in any consistent units.

    For a single state, it can also be called inside a function that is jitted with numba.

    Parameters
    ----------
    k : array_like, shape (...)
        Gravitational parameter.
    r0, v0 : array_like, shape (..., 3)
        Position and velocity at the start.
    tof : array_like, shape (...)
        Time of flight, of either sign. The leading shapes of all four broadcast as in NumPy.
    workers : int, optional
        Most threads to use; all usable cores by default. Small jobs use none. The result is the
        same, bit for bit, for any number.
    nan_policy : {"raise", "propagate"}
        With "propagate", a NaN or masked input gives NaN in the states that depend on it.
    out : (ndarray, ndarray), optional
        Arrays of float64 to hold r and v, which may be r0 and v0. Bad input leaves them alone.

    Returns
    -------
    r, v : ndarray, shape (..., 3)

    Raises
    ------
    ValueError, TypeError
        For bad input; the message names the argument and the first bad index.
    OverflowError
        If a result is beyond float64.
    """
    # A shortcut for one good state; all else, errors too, takes the general way.
    if (
        type(r0) is type(v0) is _ARRAY
        and r0.ndim == v0.ndim == 1
        and type(k) in _NUMBERS
        and type(tof) in _NUMBERS
        and out is workers is None
        and nan_policy == "raise"
    ):
        r, v = _empty(3), _empty(3)
        try:
            if state_filler()(k, r0, v0, tof, r, v):
                return r, v
        except (TypeError, OverflowError):  # other than float64
            pass
    arrays = _converted(k, r0, v0, tof)
    r, v = propagate_floats(*arrays, workers=workers, nan_policy=nan_policy, out=out)
    return r, v


def propagate_with_stm(
    k: ArrayLike,
    r0: ArrayLike,
    v0: ArrayLike,
    tof: ArrayLike,
    workers: int | None = None,
    *,
    nan_policy: NanPolicy = "raise",
) -> tuple[Floats, Floats, Floats]:
    """Like `propagate`, and also return the state transition matrix from the same solve.

    Returns
    -------
    r, v : ndarray, shape (..., 3)
    stm : ndarray, shape (..., 6, 6)
        The derivative of (r, v) by (r0, v0), in closed form.
    """
    arrays = _converted(k, r0, v0, tof)
    r, v, stm = propagate_floats(*arrays, with_stm=True, workers=workers, nan_policy=nan_policy)
    return r, v, stm


overload(propagate, strict=False)(jitted_propagate)
