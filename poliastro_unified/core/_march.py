"""The compiled loop that solves segment after segment.

All its state is in arrays, so it can return to Python at any point and be resumed: to hand over
finished segments, to let Ctrl-C through, or to have a Python force evaluated.
"""

import math
from typing import Any

import numpy as np

from ._accelerations import (
    ANSWER,
    STATE,
    THRUST,
    TIME,
    WANTED,
    built_in_acceleration,
    call_compiled,
)
from ._approximations import (
    ACCELERATION,
    LAST_ANSWER,
    U,
    W,
    hold_elements,
    next_approximation,
    place_nodes,
    scales_of,
)
from ._jit import inlined, kernel
from ._lanes import WIDTH, all_lanes, load, maximum, minimum, spread, store, sum_of_lanes
from ._last_revolution import recall, remember
from ._nodes import IN_HALF, LAST, updated_from_half
from ._segments import (
    ALPHA,
    BEGIN,
    BETA,
    ELAPSED,
    END,
    HEADER,
    LENGTH,
    B,
    row_of,
    spinor_at_node,
    spinor_of,
    store_spinor,
)
from ._spinors import Spinor, cartesian, inner, spinors, times
from ._step_control import (
    ACCEPT,
    CONTROL,
    ITERATE,
    after_acceptance,
    close_in,
    judge,
    plan_length,
)
from ._vectors import dot, flaw, load_vector, store_vector

PAUSED, ARRIVED, NEEDS_FORCES, NOT_FINITE, NOT_CONVERGING = range(5)
_FRESH, _ITERATING, _ASKING, _SOLVED = range(4)

RUN = np.dtype(
    [
        ("mu", float),
        ("t", float),
        ("t_rest", float),  # what rounding took from t
        ("target", float),
        ("max_step", float),
        ("share", float),  # of the natural length that a segment may take
        ("swept", float),  # the phase in the memory of the last revolution
        ("has_functions", np.int64),
        ("phase", np.int64),
        ("rejections", np.int64),
        ("force_calls", np.int64),
        ("filled", np.int64),
        ("bad_node", np.int64),
        ("control", CONTROL),
        ("thrust", THRUST),
    ]
)

_PASSES_BETWEEN_PAUSES = 20_000
_MAX_REJECTIONS = 100
# A function that gives no force may be waiting to give a short burn. Looking closely is cheap then.
_COASTING_SHARE = 1 / 16


@inlined
def _osculate(segment: Any, u: Spinor, w: Spinor, b: float) -> None:
    """Start a segment on the conic through this state: at s = 0, α is u and β is w."""
    store_spinor(segment, ALPHA, u)
    store_spinor(segment, BETA, w)
    store(segment, B * WIDTH, b)


@kernel
def launch(segment: Any, mu: float, r: Any, v: Any, known_b: float) -> None:
    u, w = spinors(r, v)
    derived_b = 2.0 * mu / math.sqrt(dot(r, r)) - dot(v, v)
    _osculate(segment, u, w, derived_b if math.isnan(known_b) else known_b)


@inlined
def _begin(run: Any, segment: Any) -> None:
    hold_elements(segment)
    u, w = spinor_at_node(segment, ALPHA, 0), spinor_at_node(segment, BETA, 0)
    sign = math.copysign(1.0, run.target)
    segment[HEADER, LENGTH] = plan_length(run.control, run.mu, segment[B, 0], u, w, sign, run.share)
    run.phase = _ITERATING


@inlined
def _uses_memory(run: Any, segment: Any) -> bool:
    return bool(_saves_calls(run) and segment[B, 0] > 0.0)


@inlined
def _guess(run: Any, segment: Any, work: Any, memory: Any) -> None:
    recall(memory, run.swept, segment, work)
    run.control.guessed = next_approximation(segment, work, scales_of(run.mu, segment, work))
    if not run.control.guessed < 0.1:
        hold_elements(segment)
        run.control.guessed = 0.0


@inlined
def _finish(run: Any, segment: Any, work: Any, arrived: bool, finished: Any) -> None:
    """Hand over the segment, and start the next on the conic that osculates at its end."""
    segment[HEADER, BEGIN] = run.t
    step = segment[ELAPSED, LAST] + run.t_rest
    end = run.t + step
    run.t, run.t_rest = (run.target, 0.0) if arrived else (end, step - (end - run.t))
    segment[HEADER, END] = run.t
    for row in range(HEADER + 1):
        store(finished[run.filled], row * WIDTH, row_of(segment, row))
    run.filled += 1

    u, w, b = spinor_at_node(work, U, LAST), spinor_at_node(work, W, LAST), segment[B, LAST]
    if b > 0.0:  # keep 4 w² + b r = 2μ, or rounding would slowly change the period
        correction = math.sqrt(2.0 * run.mu / (4.0 * inner(w, w) + b * inner(u, u)))
        u, w = times(correction, u), times(correction, w)
    _osculate(segment, u, w, b)
    run.phase, run.rejections = _FRESH, 0


@inlined
def _saves_calls(run: Any) -> bool:
    """Not for built-in laws, which cost less than the saving, nor if approximations are counted."""
    return bool(run.has_functions and not run.control.most_passes)


@inlined
def _asks_half(run: Any) -> bool:
    """Between two approximations the force changes so little that half the nodes tell how.

    What they miss is no more than the next pass corrects anyway, and that one asks at all nodes.
    """
    return bool(_saves_calls(run) and run.control.passes % 2 == 1)


@inlined
def _add_answers(run: Any, work: Any, exchange: Any) -> None:
    for c in range(3):
        answer = row_of(exchange, ANSWER + c)
        if _asks_half(run) and all_lanes(answer - answer == 0.0):
            answer = updated_from_half(work, LAST_ANSWER + c, exchange, ANSWER + c)
        store(work, (LAST_ANSWER + c) * WIDTH, answer)
        store(work, (ACCELERATION + c) * WIDTH, row_of(work, ACCELERATION + c) + answer)


@inlined
def _ask(run: Any, segment: Any, work: Any, exchange: Any, callers: Any) -> bool:
    """Evaluate the forces that compiled code can; False if Python must do the rest."""
    r, v = cartesian(spinor_of(work, U), spinor_of(work, W))
    t = run.t + (row_of(segment, ELAPSED) + run.t_rest)
    t = maximum(minimum(t, max(run.t, run.target)), min(run.t, run.target))
    thrust = built_in_acceleration(run.thrust, t, r, v, row_of(work, ELAPSED))
    store_vector(work, ACCELERATION, thrust)
    store(exchange, TIME * WIDTH, t)
    store_vector(exchange, STATE, r)
    store_vector(exchange, STATE + 3, v)
    store_vector(exchange, ANSWER, (0.0, 0.0, 0.0))
    store(exchange, WANTED * WIDTH, load(IN_HALF, 0) if _asks_half(run) else spread(1.0))
    if _saves_calls(run) and run.control.passes:
        exchange[WANTED, 0] = 0.0  # the first node never moves
        for c in range(3):
            exchange[ANSWER + c, 0] = work[LAST_ANSWER + c, 0]
    run.force_calls += int(sum_of_lanes(row_of(exchange, WANTED)))
    for i in range(len(callers)):
        if not call_compiled(callers[i], exchange, run.mu):
            return False
    return len(callers) > 0 or not run.has_functions


@inlined
def _first_bad_node(work: Any) -> int:
    for node in range(WIDTH):
        x, y, z = (
            work[ACCELERATION, node],
            work[ACCELERATION + 1, node],
            work[ACCELERATION + 2, node],
        )
        if not math.isfinite(x + y + z):
            return node
    return -1


@inlined
def _is_coasting(run: Any, work: Any, exchange: Any) -> bool:
    """Whether the functions gave nothing beyond the rounding of gravity."""
    for node in range(WIDTH):
        size = (
            abs(exchange[ANSWER, node])
            + abs(exchange[ANSWER + 1, node])
            + abs(exchange[ANSWER + 2, node])
        )
        if size * work[ELAPSED, node] ** 2 > 1e-14 * run.mu:
            return False
    return True


@inlined
def _must_look_closer(run: Any, work: Any, exchange: Any) -> bool:
    """Set the share for users' functions; True if they have just begun to coast."""
    before = run.share
    run.share = _COASTING_SHARE if _is_coasting(run, work, exchange) else 1.0
    return bool(run.share < before)


@inlined
def _iterate(run: Any, segment: Any, work: Any, exchange: Any) -> int:
    """Make the next approximation from the forces, and decide what follows. Nonzero is a failure."""
    length, duration = abs(segment[HEADER, LENGTH]), abs(segment[ELAPSED, LAST])
    _add_answers(run, work, exchange)
    run.phase = _FRESH

    if not all_lanes(flaw(load_vector(work, ACCELERATION)) == 0.0):
        # A trial state may stray where the true arc never goes, so close in before giving up.
        run.bad_node = node = _first_bad_node(work)
        if abs(segment[ELAPSED, node]) <= 1e-12 * abs(run.t) or run.rejections > 8:
            return NOT_FINITE
        close_in(run.control, length, node - 1, node)
    elif run.has_functions and run.control.passes == 0 and _must_look_closer(run, work, exchange):
        run.control.next_longest = length
    else:
        scales = scales_of(run.mu, segment, work)
        change = next_approximation(segment, work, scales)
        if change > 1e-6 and duration < 1e-15 * abs(run.t):  # a singularity between two floats
            return NOT_CONVERGING
        verdict = judge(run.control, segment, work, scales, change, _asks_half(run))
        if verdict in (ITERATE, ACCEPT):
            run.phase = _ITERATING if verdict == ITERATE else _SOLVED
            return 0
    run.rejections += 1
    return NOT_CONVERGING if run.rejections > _MAX_REJECTIONS else 0


@kernel
def march(
    runs: Any, segment: Any, work: Any, exchange: Any, memory: Any, callers: Any, finished: Any
) -> int:
    """Go on towards ``target`` until ``finished`` is full, or there is another reason to return."""
    run = runs[0]
    for _ in range(_PASSES_BETWEEN_PAUSES):
        if run.phase != _ASKING:
            if run.filled == len(finished):
                break
            fresh = run.phase == _FRESH
            if fresh:
                _begin(run, segment)
            remaining = (run.target - run.t) - run.t_rest
            duration = math.copysign(min(abs(remaining), run.max_step), remaining)
            timed = place_nodes(segment, work, run.control.longest, duration)
            if not math.isfinite(segment[ELAPSED, LAST]):
                return NOT_CONVERGING
            if fresh and _uses_memory(run, segment):
                _guess(run, segment, work, memory)
                continue
            if run.phase == _SOLVED:
                if _uses_memory(run, segment):
                    run.swept = remember(memory, run.swept, segment, work)
                _finish(run, segment, work, timed and duration == remaining, finished)
                after_acceptance(run.control, timed)
                if run.t == run.target:
                    return ARRIVED
                continue
            run.phase = _ASKING
            if not _ask(run, segment, work, exchange, callers):
                return NEEDS_FORCES
        failure = _iterate(run, segment, work, exchange)
        if failure:
            return failure
    return PAUSED
