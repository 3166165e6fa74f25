"""Two-body propagation of arrays: broadcasting, threads, and the report of what went wrong."""

import math
import threading
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from .._checks import (
    Floats,
    Indices,
    NanPolicy,
    Shape,
    allows_nan,
    check_argument,
    check_count,
    refuse,
    result_shape,
    unexpanded,
)
from .._threads import share, thread_count
from ._sweep import SCRATCH_SIZE, sweep

_Sweepable: TypeAlias = tuple[tuple[Floats, ...], Indices, Indices]
OUT_OF_RANGE = "leads beyond the range of float64 (or exactly to the centre, at infinite speed)"
_UNKNOWN_B = np.array(np.nan)
_STATES_WORTH_A_THREAD = 40_000
_STATES_BETWEEN_INTERRUPTS = 1_000_000


def _flat(array: Floats) -> Floats:
    """A read-only, aligned, contiguous view or copy, so that one compiled version serves all."""
    flat = array.ravel()
    if not flat.flags.aligned:
        flat = flat.copy()
    flat.flags.writeable = False
    return flat


def _layout(shape: Shape, arrays: list[Floats]) -> tuple[Indices, Indices]:
    """The result's axes, merged where possible, and the step of each flat input along them."""
    steps_of_input = []
    for array, is_vector in zip(arrays, (False, True, True, False, False), strict=True):
        lengths, step, steps = array.shape[: array.ndim - is_vector], 3 if is_vector else 1, []
        for length in reversed(lengths):
            steps.append(step if length > 1 else 0)
            step *= length
        steps_of_input.append([0] * (len(shape) - len(steps)) + steps[::-1])

    axes: list[tuple[int, tuple[int, ...]]] = []
    for length, along in zip(shape, zip(*steps_of_input, strict=True), strict=True):
        if axes and axes[-1][1] == tuple(length * step for step in along):
            axes[-1] = axes[-1][0] * length, along
        elif length > 1:
            axes.append((length, along))
    lengths, along_axes = zip(*(axes or [(1, (0,) * len(arrays))]), strict=True)
    return np.array(lengths, np.intp), np.array(along_axes, np.intp).T.copy()


def _sweepable(shape: Shape, arrays: list[Floats]) -> _Sweepable:
    """The flat inputs, the lengths and the steps that `sweep` takes."""
    arrays = [unexpanded(array) for array in arrays]
    for i in 1, 2:  # a vector keeps its three components even if they are one number repeated
        if arrays[i].shape[-1] != 3:
            arrays[i] = arrays[i].repeat(3, axis=-1)
    return tuple(map(_flat, arrays)), *_layout(shape, arrays)


def _fill(shape: Shape, arrays: list[Floats], results: list[Floats], workers: int | None) -> bool:
    """Run the kernel over every state, and tell whether all results are finite."""
    size = math.prod(shape)
    inputs, lengths, steps = _sweepable(shape, arrays)
    r, v, *matrices = (result.reshape(-1) for result in results)
    stm = matrices[0] if matrices else None

    def run(first: int, stop: int) -> bool:
        return sweep(inputs, lengths, steps, first, stop, np.empty(SCRATCH_SIZE), r, v, stm)

    if size < 2 * _STATES_WORTH_A_THREAD:
        return run(0, size)
    threads = min(thread_count(workers), size // _STATES_WORTH_A_THREAD)
    length, finite = min(size // (8 * threads), _STATES_BETWEEN_INTERRUPTS), list[bool]()

    def work(pieces: Iterator[int], _: threading.Event) -> None:
        for piece in pieces:
            finite.append(run(piece * length, min((piece + 1) * length, size)))

    share(work, -(-size // length), threads)
    return all(finite)


def _explain(
    k: Floats, r0: Floats, v0: Floats, tof: Floats, results: list[Floats], allow_nan: bool
) -> None:
    """Raise for the cause of a result that is not finite, unless the caller has allowed it."""
    for name, array in ("k", k), ("r0", r0), ("v0", v0), ("tof", tof):
        check_argument(name, array, allow_nan=allow_nan)
    if not results:
        return
    given_nan = np.isnan(k) | np.isnan(r0).any(axis=-1) | np.isnan(v0).any(axis=-1) | np.isnan(tof)
    for result in results:
        failed = ~np.isfinite(result).all(axis=tuple(range(given_nan.ndim, result.ndim)))
        refuse(failed & ~given_nan, "tof", OUT_OF_RANGE, OverflowError)


def _check_buffers(out: Sequence[Floats], shape: Shape) -> None:
    if not isinstance(out, tuple | list) or len(out) != 2:
        raise TypeError(f"out must be a pair of arrays (r, v), got {type(out).__name__}")
    for name, buffer in zip(("out[0]", "out[1]"), out, strict=True):
        if type(buffer) not in (np.ndarray, np.memmap) or buffer.dtype != np.float64:
            kind = buffer.dtype if type(buffer) is np.ndarray else type(buffer).__name__
            raise TypeError(f"{name} must be a plain array of float64, got {kind}")
        if buffer.shape != shape:
            raise ValueError(f"{name} must have shape {shape}, got {buffer.shape}")
        if not buffer.flags.writeable:
            raise ValueError(f"{name} is read-only")
    if np.shares_memory(out[0], out[1]):
        raise ValueError("out holds two arrays that overlap")


def _can_receive(buffer: Floats, inputs: Sequence[Floats]) -> bool:
    return bool(buffer.flags.carray) and not any(np.may_share_memory(buffer, x) for x in inputs)


def propagate_floats(
    k: Floats,
    r0: Floats,
    v0: Floats,
    tof: Floats,
    *,
    b: Floats = _UNKNOWN_B,
    with_stm: bool = False,
    workers: int | None = None,
    nan_policy: NanPolicy = "raise",
    out: Sequence[Floats] | None = None,
) -> list[Floats]:
    """Propagate float64 arrays.

    ``b``, shaped like the orbits, is 2k/r - v² where elements give it better than the vectors
    can: it is what keeps a parabola exact.
    """
    allow_nan = allows_nan(nan_policy)
    if workers is not None:
        workers = check_count("workers", workers, 1)
    shape = result_shape(k, r0, v0, tof)
    if out is not None:
        _check_buffers(out, (*shape, 3))
        _explain(k, r0, v0, tof, [], allow_nan)  # before anything is written
    is_direct = out is not None and all(_can_receive(buffer, (k, r0, v0, tof)) for buffer in out)
    results = list(out) if out is not None and is_direct else [np.empty((*shape, 3)) for _ in "rv"]
    if with_stm:
        results.append(np.empty((*shape, 6, 6)))
    # Bad input shows in the result, so good input never pays for a check.
    if 0 in shape or not _fill(shape, [k, r0, v0, b, tof], results, workers):
        _explain(k, r0, v0, tof, results, allow_nan)
    if out is None or is_direct:
        return results
    out[0][...], out[1][...] = results
    return list(out)
