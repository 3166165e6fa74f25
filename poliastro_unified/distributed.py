"""The same kernel over Dask arrays, for jobs beyond one machine. Needs the ``dask`` extra."""

import pickle
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from ._edge import (
    KM_S,
    Ephemeris,
    Moment,
    Orbit,
    Scene,
    current_ephemeris,
    finite_seconds,
    imposing_ephemeris,
    in_units,
    pickled,
    required_host,
    state_of,
    using_ephemeris,
)
from ._flight import AnyForce, Function, Plan, early_ends, member_count
from .core import propagate as propagate_arrays
from .core._checks import (
    Floats,
    NanPolicy,
    allows_nan,
    as_floats,
    check_argument,
    check_finite,
    check_vectors,
    result_shape,
)
from .osculating import OsculatingPropagator

if TYPE_CHECKING:
    from dask.array import Array

__all__ = ["ensemble", "propagate"]

_MOST_CHUNKS, _LEAST_MEMBERS = 64, 16  # for members that come in no chunks of their own
_BlockInfo: TypeAlias = Mapping[int, Mapping[str, Sequence[tuple[int, int]]]] | None
_Lazy: TypeAlias = "ArrayLike | Array"


def _dask_array() -> ModuleType:
    try:
        import dask.array
    except ImportError as error:
        raise ImportError(
            'distributed needs Dask: pip install "dask[array,distributed]"'
        ) from error
    return cast(ModuleType, dask.array)


def _lazy(name: str, value: _Lazy, unit: u.UnitBase | None = None) -> "Array":
    da = _dask_array()
    if not isinstance(value, da.Array):
        has_unit = unit is not None and hasattr(value, "unit")
        value = da.asarray(in_units(name, value, unit) if has_unit else as_floats(name, value))
    array = cast("Array", value)
    if np.isnan(array.shape).any():
        raise ValueError(f"{name} has chunks of unknown size: call its compute_chunk_sizes()")
    return array


def _checked_chunk(
    chunk: Floats, argument: str, allow_nan: bool, block_info: _BlockInfo = None
) -> Floats:
    """Check a chunk where its place is known, so that an error names the index in the whole."""
    array = as_floats(argument, chunk)
    origin = (
        tuple(first for first, _ in block_info[0]["array-location"])
        if block_info and array.ndim
        else ()
    )
    check_argument(argument, array, allow_nan=allow_nan, origin=origin)
    return array


def propagate(
    k: _Lazy, r0: _Lazy, v0: _Lazy, tof: _Lazy, *, nan_policy: NanPolicy = "raise"
) -> tuple["Array", "Array"]:
    """`core.propagate` for Dask arrays, or for a mix of them with NumPy arrays and numbers.

    The chunks of the result follow from those of the inputs, broadcast. Shapes are checked at
    once, and values when a chunk is computed.

    Returns
    -------
    r, v : dask.array.Array, shape (..., 3)
        Lazy, and bit for bit what `core.propagate` gives.
    """
    da, allow_nan = _dask_array(), allows_nan(nan_policy)
    arrays = {name: _lazy(name, x) for name, x in (("k", k), ("r0", r0), ("v0", v0), ("tof", tof))}
    result_shape(**arrays)

    checked = [
        (array.rechunk({-1: 3}) if name in ("r0", "v0") else array).map_blocks(
            _checked_chunk, argument=name, allow_nan=allow_nan, meta=np.empty((0,) * array.ndim)
        )
        for name, array in arrays.items()
    ]
    # Dask supplies the threads.
    chunk_kernel = partial(propagate_arrays, workers=1, nan_policy=nan_policy)
    r, v = da.apply_gufunc(
        chunk_kernel,
        "(),(i),(i),()->(i),(i)",
        *checked,
        output_dtypes=(float, float),
        allow_rechunk=True,
    )
    return r, v


def _unmasked(array: "Array", name: str) -> "Array":
    """NaN where masked. Joining chunks would drop their masks, and bare the numbers below."""
    return array.map_blocks(partial(as_floats, name), meta=np.empty((0,) * array.ndim))


def _holds_function(part: object) -> bool:
    """Whether a part of a plan calls a user's function, which may ask astropy for a position."""
    if isinstance(part, tuple | list):
        return any(map(_holds_function, part))
    return isinstance(part, Function)


def _fly_chunk(
    starts: Floats,
    job: bytes,
    ephemeris: Ephemeris,
    has_functions: bool,
    block_info: _BlockInfo = None,
) -> Floats:
    """A row of ``starts`` is r, v and the factors."""
    method, orbit, times, forces = pickle.loads(job)
    first = block_info[0]["array-location"][0][0] if block_info else 0
    r0, v0 = starts[:, :3], starts[:, 3:6]
    for name, vectors in ("r0", r0), ("v0", v0):
        check_argument(name, vectors, origin=(first,))
    check_finite("scales", starts[:, 6:], (-1,), origin=(first,))
    scales = dict(zip(forces, starts[:, 6:].T, strict=True))
    with (imposing_ephemeris if has_functions else using_ephemeris)(ephemeris.found_here()):
        many = method.ensemble(orbit, times * u.s, r0 * u.km, v0 * KM_S, scales, workers=1)
    if report := early_ends("members", many.reached, many.tof.value, many.failures, first):
        warnings.warn(report, RuntimeWarning, stacklevel=2)
    return np.concatenate([many.r.value, many.v.value], axis=-1)


def ensemble(
    method: OsculatingPropagator,
    orbit: Orbit,
    tofs: Moment,
    r0: _Lazy,
    v0: _Lazy,
    scales: Mapping[AnyForce, _Lazy] | None = None,
) -> tuple["Array", "Array"]:
    """`OsculatingPropagator.ensemble` on Dask, for plain numbers in km and km/s or for Quantities.

    Each chunk of members is a task. A member that fails or meets a terminal event is NaN from then
    on, and its task gives a RuntimeWarning with the cause. The workers use this process's
    ``solar_system_ephemeris`` setting, and must have its kernel. For your own functions, astropy's
    setting in a worker's process is changed while the task runs.

    Returns
    -------
    r, v : dask.array.Array, shape (members, times, 3)
        Lazy, in km and km/s.
    """
    if not isinstance(method, OsculatingPropagator):
        raise TypeError(f"method must be an OsculatingPropagator, got {method!r}")
    da, scales = _dask_array(), dict(scales or {})
    required_host("orbit", orbit, "Orbit")
    times = finite_seconds("tofs", tofs, orbit.epoch).reshape(-1)
    # An ensemble of none is refused for all that a real one would be, but for its values.
    method.ensemble(
        orbit, times * u.s, np.empty((0, 3)) * u.km, [1, 0, 0] * KM_S, dict.fromkeys(scales, 1)
    )
    columns = {"r0": _lazy("r0", r0, u.km), "v0": _lazy("v0", v0, KM_S)}
    for name, vectors in columns.items():
        check_vectors(name, vectors, "members")
    for index, factors in enumerate(scales.values()):
        columns[f"scales at index {index}"] = _lazy("scales", factors, u.one)[..., None]
    count = member_count(**{name: array.shape[:-1] for name, array in columns.items()})
    starts = da.hstack(
        [da.broadcast_to(_unmasked(x, name), (count, x.shape[-1])) for name, x in columns.items()]
    )
    is_chunked = any(isinstance(given, da.Array) for given in (r0, v0, *scales.values()))
    rows = starts.chunks[0] if is_chunked else max(count // _MOST_CHUNKS, _LEAST_MEMBERS)
    starts = starts.rechunk((rows, -1)).astype(float)
    plan = Plan(method._settings, Scene(state_of(orbit), orbit.epoch))
    states = starts.map_blocks(
        _fly_chunk,
        job=pickled((method, orbit, times, list(scales))),
        ephemeris=current_ephemeris(),
        has_functions=_holds_function([plan.forces, plan.watches]),
        new_axis=1,
        chunks=(starts.chunks[0], (len(times),), (6,)),
        meta=np.empty((0, 0, 0)),
    )
    return states[..., :3], states[..., 3:]
