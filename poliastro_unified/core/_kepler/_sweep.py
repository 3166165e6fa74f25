"""The compiled loop that takes broadcast inputs through the propagator, `WIDTH` states at a time.

Inputs come flat and unexpanded: ``steps[i, axis]`` is how far input i moves along an axis of the
result, and is zero where it is broadcast. Along the last axis an input is therefore either
constant or contiguous.
"""

from numba import uintp  # an unsigned index needs no test for counting from the end

from .._checks import Floats, Indices
from .._simd import (
    WIDTH,
    Real,
    Vector,
    all_lanes,
    any_lane,
    choose,
    flaw,
    inlined,
    kernel,
    load,
    load_triples,
    spread,
    store_triples,
)
from ._motion import advance, periapsis_of, start_of
from ._transition import store_transition

_K, _R0, _V0, _B, _TOF = range(5)
SCRATCH_SIZE = 36 * WIDTH


@inlined
def _locate(shape: Indices, steps: Indices, which: int, index: int) -> tuple[int, int]:
    """The offset of an input at a flat index of the result, and what is left of the last axis."""
    offset = left = 0
    for axis in range(len(shape) - 1, -1, -1):
        index, place = divmod(index, shape[axis]) if axis else (0, index)
        left = left or shape[axis] - place
        offset += place * steps[which, axis]
    return offset, left


@inlined
def _collect(
    inputs: tuple[Floats, ...],
    shape: Indices,
    steps: Indices,
    which: int,
    index: int,
    count: int,
    scratch: Floats,
) -> None:
    """Copy an input for ``count`` results across the ends of rows; the last fills the rest."""
    size = 3 if which in (_R0, _V0) else 1
    source, step = inputs[which], steps[which, -1]
    offset = left = 0
    for i in range(WIDTH):
        if i < count:
            offset, left = (
                (offset + step, left) if left else _locate(shape, steps, which, index + i)
            )
            left -= 1
        for c in range(size):
            scratch[uintp(i * size + c)] = source[uintp(offset + c)]


@inlined
def _scalars(
    inputs: tuple[Floats, ...],
    shape: Indices,
    steps: Indices,
    which: int,
    index: int,
    count: int,
    scratch: Floats,
) -> Real:
    offset, left = _locate(shape, steps, which, index)
    source = inputs[which]
    if len(source) == 1 or (left >= count and steps[which, -1] == 0):
        return spread(source[offset])
    if left < WIDTH:
        _collect(inputs, shape, steps, which, index, count, scratch)
        source, offset = scratch, 0
    return load(source, offset)


@inlined
def _vectors(
    inputs: tuple[Floats, ...],
    shape: Indices,
    steps: Indices,
    which: int,
    index: int,
    count: int,
    scratch: Floats,
) -> Vector:
    offset, left = _locate(shape, steps, which, index)
    source = inputs[which]
    if len(source) == 3 or (left >= count and steps[which, -1] == 0):
        return spread(source[offset]), spread(source[offset + 1]), spread(source[offset + 2])
    if left < WIDTH:
        _collect(inputs, shape, steps, which, index, count, scratch)
        source, offset = scratch, 0
    return load_triples(source, offset)


@inlined
def _put_vectors(result: Floats, index: int, count: int, vectors: Vector, scratch: Floats) -> None:
    whole = count == WIDTH
    store_triples(result if whole else scratch, 3 * index if whole else 0, vectors)
    if not whole:
        for i in range(3 * count):
            result[uintp(3 * index + i)] = scratch[uintp(i)]


@inlined
def _put_matrices(result: Floats, index: int, count: int, rows: Floats) -> Real:
    """Transpose 36 rows of lanes into ``count`` matrices. Returns 0 where finite, else NaN."""
    flaws = spread(0.0)
    for c in range(36):
        flaws += 0.0 * load(rows, c * WIDTH)
    for i in range(count):
        for c in range(36):
            result[uintp(36 * (index + i) + c)] = rows[uintp(c * WIDTH + i)]
    return flaws


@kernel
def sweep(
    inputs: tuple[Floats, ...],
    shape: Indices,
    steps: Indices,
    index: int,
    stop: int,
    scratch: Floats,
    r: Floats,
    v: Floats,
    stm: Floats | None,
) -> bool:
    """Fill the results from ``index`` to ``stop``, and tell whether all of them are finite.

    Bad input always gives a result that is not. ``stm`` may be None.
    """
    orbit_moves = steps[_K, -1] | steps[_R0, -1] | steps[_V0, -1] | steps[_B, -1]
    finite = True
    while index < stop:
        count = min(WIDTH, stop - index)
        k = _scalars(inputs, shape, steps, _K, index, count, scratch)
        b = _scalars(inputs, shape, steps, _B, index, count, scratch)
        r0 = _vectors(inputs, shape, steps, _R0, index, count, scratch)
        v0 = _vectors(inputs, shape, steps, _V0, index, count, scratch)
        start = start_of(k, r0, v0, b)
        periapsis = periapsis_of(start)

        # An orbit is set up once for all the whole sets of lanes along its axis of times.
        same_orbit = min(_locate(shape, steps, _TOF, index)[1], stop - index)
        for _ in range(1 if orbit_moves else max(same_orbit // WIDTH, 1)):
            tof = _scalars(inputs, shape, steps, _TOF, index, count, scratch)
            end = advance(start, periapsis, tof)
            end_r, end_v = end.r, end.v
            flaws = flaw(end_r) + flaw(end_v)
            unmoved = (tof == 0.0) & (flaws == 0.0)
            if any_lane(unmoved):  # bit for bit, the signs of zeros too
                end_r, end_v = choose(unmoved, r0, end_r), choose(unmoved, v0, end_v)
            _put_vectors(r, index, count, end_r, scratch)
            _put_vectors(v, index, count, end_v, scratch)
            if stm is not None:
                store_transition(scratch, start, periapsis, end)
                flaws += _put_matrices(stm, index, count, scratch)
            finite &= all_lanes(flaws == 0.0)
            index += count
    return finite
