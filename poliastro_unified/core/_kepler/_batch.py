"""Two-body propagation of arrays: broadcasting, threads, and the report of what went wrong."""

import math
import threading
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._checks import (
    Floats,
    Indices,
    NanPolicy,
    Shape,
    allows_nan,
    as_floats,
    check_argument,
    check_count,
    refuse,
    result_shape,
    unexpanded,
)
from .._threads import share, thread_count
from ._sweep import SCRATCH_SIZE, sweep

_Sweepable: TypeAlias = tuple[tuple[Floats, ...], Indices, Indices]
_UNKNOWN_B = np.array(np.nan)
_STATES_WORTH_A_THREAD = 40_000
_STATES_BETWEEN_INTERRUPTS = 1_000_000
_ONE_STATE = np.ones(1, np.intp), np.zeros((5, 1), np.intp)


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
    lengths, along_axes = zip(*axes, strict=True)
    return np.array(lengths, np.intp), np.array(along_axes, np.intp).T.copy()


def _one_state(arrays: list[Floats]) -> _Sweepable:
    """What `_many_states` would give, in the time that a single propagation can spare."""
    packed = np.concatenate(arrays, axis=None)
    packed.setflags(write=False)
    return (packed[:1], packed[1:4], packed[4:7], packed[7:8], packed[8:]), *_ONE_STATE


def _many_states(shape: Shape, arrays: list[Floats]) -> _Sweepable:
    """The flat inputs, the lengths and the steps that `sweep` takes."""
    arrays = [unexpanded(array) for array in arrays]
    for i in 1, 2:  # a vector keeps its three components even if they are one number repeated
        if arrays[i].shape[-1] != 3:
            arrays[i] = arrays[i].repeat(3, axis=-1)
    return tuple(map(_flat, arrays)), *_layout(shape, arrays)


def _fill(shape: Shape, arrays: list[Floats], results: list[Floats], workers: int | None) -> bool:
    """Run the kernel over every state, and tell whether all results are finite."""
    size = math.prod(shape)
    inputs, lengths, steps = _one_state(arrays) if size == 1 else _many_states(shape, arrays)
    r, v, stm = [*(result.reshape(-1) for result in results), None][:3]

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
    given_nan = np.isnan(k) | np.isnan(r0).any(axis=-1) | np.isnan(v0).any(axis=-1) | np.isnan(tof)
    for result in results:
        failed = ~np.isfinite(result).all(axis=tuple(range(given_nan.ndim, result.ndim)))
        cause = "leads beyond the range of float64 (or exactly to the centre, at infinite speed)"
        refuse(failed & ~given_nan, "tof", cause, OverflowError)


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
) -> list[Floats]:
    """Propagate float64 arrays.

    ``b``, shaped like the orbits, is 2k/r - v² where elements give it better than the vectors
    can: it is what keeps a parabola exact.
    """
    allow_nan = allows_nan(nan_policy)
    if workers is not None:
        workers = check_count("workers", workers, 1)
    shape = result_shape(k, r0, v0, tof)
    results = [np.empty((*shape, 3)), np.empty((*shape, 3))]
    if with_stm:
        results.append(np.empty((*shape, 6, 6)))
    # Bad input shows in the result, so good input never pays for a check.
    if 0 in shape or not _fill(shape, [k, r0, v0, b, tof], results, workers):
        _explain(k, r0, v0, tof, results, allow_nan)
    return results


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
    *,
    nan_policy: NanPolicy = "raise",
) -> tuple[Floats, Floats]:
    """Propagate two-body states, given as plain numbers in any consistent units.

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
    r, v = propagate_floats(*_converted(k, r0, v0, tof), workers=workers, nan_policy=nan_policy)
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
