"""The same kernel over Dask arrays, for jobs beyond one machine. Needs the ``dask`` extra."""

from functools import partial
from typing import Any

import numpy as np

from .core import propagate as propagate_arrays
from .core._checks import Floats, NanPolicy, allows_nan, as_floats, check_argument, result_shape

__all__ = ["propagate"]


def _checked_chunk(chunk: Any, argument: str, allow_nan: bool, block_info: Any = None) -> Floats:
    """Check a chunk where its place is known, so that an error names the index in the whole."""
    array = as_floats(argument, chunk)
    origin = tuple(first for first, _ in block_info[0]["array-location"]) if array.ndim else ()
    check_argument(argument, array, allow_nan=allow_nan, origin=origin)
    return array


def propagate(
    k: Any, r0: Any, v0: Any, tof: Any, *, nan_policy: NanPolicy = "raise"
) -> tuple[Any, Any]:
    """`core.propagate` for Dask arrays, or for a mix of them with NumPy arrays and numbers.

    The chunks of the result follow from those of the inputs, broadcast. Shapes are checked at
    once, and values when a chunk is computed.

    Returns
    -------
    r, v : dask.array.Array, shape (..., 3)
        Lazy, and bit for bit what `core.propagate` gives.
    """
    try:
        import dask.array as da
    except ImportError as error:
        raise ImportError(
            'distributed.propagate needs Dask: pip install "dask[array,distributed]"'
        ) from error

    allow_nan, arrays = allows_nan(nan_policy), {}
    for name, value in ("k", k), ("r0", r0), ("v0", v0), ("tof", tof):
        array = value if isinstance(value, da.Array) else da.asarray(as_floats(name, value))
        if np.isnan(array.shape).any():
            raise ValueError(f"{name} has chunks of unknown size: call its compute_chunk_sizes()")
        arrays[name] = array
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
