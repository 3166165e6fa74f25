"""One state at a time: the formulas of `sweep` on plain floats, and so with the same bits."""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeAlias, cast

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.errors import TypingError
from numba.extending import register_jitable

from .._checks import Floats
from .._simd import Vector, brief_kernel, flaw
from ._batch import OUT_OF_RANGE
from ._motion import advance, periapsis_of, start_of

_Filler: TypeAlias = Callable[[object, object, object, object, Floats, Floats], bool]
_OUT_OF_RANGE = f"tof {OUT_OF_RANGE}"


@brief_kernel
def one_state(
    k: float, r0: Vector, v0: Vector, b: float, tof: float
) -> tuple[Vector, Vector, bool]:
    """r, v, and whether they are finite, which they never are for bad input."""
    start = start_of(k, r0, v0, b)
    end = advance(start, periapsis_of(start), tof)
    is_finite = flaw(end.r) + flaw(end.v) == 0.0
    return (r0, v0, True) if is_finite and tof == 0.0 else (end.r, end.v, is_finite)


@brief_kernel
def _fill(k: float, r0: Floats, v0: Floats, tof: float, r: Floats, v: Floats) -> bool:
    if len(r0) != 3 or len(v0) != 3:
        return False
    end_r, end_v, is_finite = one_state(
        k, (r0[0], r0[1], r0[2]), (v0[0], v0[1], v0[2]), math.nan, tof
    )
    for c in range(3):
        r[c], v[c] = end_r[c], end_v[c]
    return is_finite


@cache
def state_filler() -> _Filler:
    """Compiled once, for vectors of any layout. It raises TypeError for any but float64."""
    given, result = types.Array(types.float64, 1, "A", readonly=True), types.float64[::1]
    dispatcher = cast(Dispatcher, _fill)
    dispatcher.compile((types.float64, given, given, types.float64, result, result))
    dispatcher.disable_compile()
    return cast(_Filler, dispatcher)


def _refusal(name: str) -> Callable[[Vector, bool], bool]:
    """Compiled `check_finite`; it tells whether there is a NaN."""
    infinite, missing = f"{name} is infinite", f"{name} is NaN or masked"

    @register_jitable(fastmath=False)
    def check(x: Vector, allow_nan: bool) -> bool:
        if math.isinf(x[0]) or math.isinf(x[1]) or math.isinf(x[2]):
            raise ValueError(infinite)
        has_nan = math.isnan(x[0]) or math.isnan(x[1]) or math.isnan(x[2])
        if has_nan and not allow_nan:
            raise ValueError(missing)
        return has_nan

    return cast(Callable[[Vector, bool], bool], check)


_check_k, _check_r0, _check_v0, _check_tof = map(_refusal, ("k", "r0", "v0", "tof"))


@register_jitable(fastmath=False)
def _explain(k: float, r0: Vector, v0: Vector, tof: float, allow_nan: bool) -> None:
    has_nan = _check_k((k, k, k), allow_nan)
    if k <= 0.0:
        raise ValueError("k is not positive")
    has_nan |= _check_r0(r0, allow_nan)
    if r0 == (0.0, 0.0, 0.0):
        raise ValueError("r0 is the zero vector")
    has_nan |= _check_v0(v0, allow_nan)
    if not (_check_tof((tof, tof, tof), allow_nan) or has_nan):
        raise OverflowError(_OUT_OF_RANGE)


def _check_types(
    k: types.Type, r0: types.Type, v0: types.Type, tof: types.Type, out: object
) -> None:
    is_real = [isinstance(x, types.Float | types.Integer) for x in (k, tof)]
    is_flat = [getattr(x, "ndim", 1) == 1 and not isinstance(x, types.Number) for x in (r0, v0)]
    if not all(is_real + is_flat):
        raise TypingError(
            "in jitted code, propagate takes one state: numbers k and tof, vectors r0 and v0"
        )
    if isinstance(out, types.Type) and not isinstance(out, types.NoneType | types.Omitted):
        buffers = list(out) if isinstance(out, types.BaseTuple) else []
        if [(getattr(x, "dtype", None), getattr(x, "ndim", 0)) for x in buffers] != [
            (types.float64, 1)
        ] * 2:
            raise TypingError("out must be a pair of float64 arrays of shape (3,)")


def jitted_propagate(
    k: types.Type,
    r0: types.Type,
    v0: types.Type,
    tof: types.Type,
    workers: object = None,
    nan_policy: object = "raise",
    out: object = None,
) -> Callable[..., tuple[Floats, Floats]]:
    """numba's version of `propagate`, from the types of its arguments."""
    _check_types(k, r0, v0, tof, out)
    has_policy = isinstance(nan_policy, types.Type) and not isinstance(nan_policy, types.Omitted)

    def propagate(
        k: float,
        r0: Floats,
        v0: Floats,
        tof: float,
        workers: int | None = None,
        nan_policy: str = "raise",
        out: tuple[Floats, Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        allow_nan = has_policy and nan_policy != "raise"
        if allow_nan and nan_policy != "propagate":
            raise ValueError('nan_policy must be "raise" or "propagate"')
        if len(r0) != 3:
            raise ValueError("r0 must have shape (3,)")
        if len(v0) != 3:
            raise ValueError("v0 must have shape (3,)")
        r, v = (np.empty(3), np.empty(3)) if out is None else out
        if len(r) != 3 or len(v) != 3:
            raise ValueError("out must be a pair of arrays of shape (3,)")
        position = np.float64(r0[0]), np.float64(r0[1]), np.float64(r0[2])
        velocity = np.float64(v0[0]), np.float64(v0[1]), np.float64(v0[2])
        end_r, end_v, is_finite = one_state(
            np.float64(k), position, velocity, math.nan, np.float64(tof)
        )
        if not is_finite:
            _explain(np.float64(k), position, velocity, np.float64(tof), allow_nan)
        for c in range(3):
            r[c], v[c] = end_r[c], end_v[c]
        return r, v

    return propagate
