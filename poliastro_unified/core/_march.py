"""The compiled loop that solves segment after segment.

All its state is in arrays, so it can return to Python at any point and be resumed: to hand over
finished segments, to let Ctrl-C through, or to have a Python force evaluated.
"""

import math
from typing import Any

from ._approximations import (
    ACCELERATION,
    U,
    W,
    hold_elements,
    next_approximation,
    place_nodes,
    scales_of,
)
from ._asking import add_answers, ask, asks_half, first_bad_node, starts_coasting
from ._jit import inlined, kernel
from ._lanes import WIDTH, all_lanes, store
from ._lengths import after_acceptance, close_in, plan_length
from ._nodes import LAST, NODES
from ._segments import (
    ALPHA,
    BEGIN,
    BETA,
    ELAPSED,
    END,
    GAIN,
    HEADER,
    LENGTH,
    B,
    row_of,
    spinor_at_node,
    store_spinor,
)
from ._spinors import Spinor, inner, spinors, times
from ._vectors import dot, flaw, load_vector
from ._verdict import ACCEPT, ITERATE, judge

PAUSED, ARRIVED, NEEDS_FORCES, NOT_FINITE, NOT_CONVERGING = range(5)
_FRESH, _ITERATING, _ASKING, _SOLVED = range(4)

_PASSES_BETWEEN_PAUSES = 20_000
_MAX_REJECTIONS = 100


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
    segment[HEADER, LENGTH] = plan_length(run, segment[B, 0], u, w)
    run.phase = _ITERATING


@inlined
def _compensated_sum(total: float, rest: float, term: float) -> tuple[float, float]:
    """The new total, and what rounding took from it."""
    new = total + (term + rest)
    return new, (term + rest) - (new - total)


@inlined
def _finish(run: Any, segment: Any, work: Any, arrived: bool, finished: Any) -> None:
    """Hand over the segment, and start the next on the conic that osculates at its end."""
    segment[HEADER, BEGIN] = run.t
    end = _compensated_sum(run.t, run.t_rest, segment[ELAPSED, LAST])
    run.t, run.t_rest = (run.target, 0.0) if arrived else end
    segment[HEADER, END] = run.t
    for row in range(HEADER + 1):
        store(finished[run.filled], row * WIDTH, row_of(segment, row))
    run.filled += 1

    u, w = spinor_at_node(work, U, LAST), spinor_at_node(work, W, LAST)
    b, run.b_rest = _compensated_sum(segment[B, 0], run.b_rest, segment[HEADER, GAIN])
    if b > 0.0:  # keep 4 w² + b r = 2μ, or rounding would slowly change the period
        correction = math.sqrt(2.0 * run.mu / (4.0 * inner(w, w) + b * inner(u, u)))
        u, w = times(correction, u), times(correction, w)
    _osculate(segment, u, w, b)
    run.phase, run.rejections = _FRESH, 0


@inlined
def _iterate(run: Any, segment: Any, work: Any, exchange: Any) -> int:
    """Make the next approximation, and decide what follows. Nonzero is a failure."""
    length, duration = abs(segment[HEADER, LENGTH]), abs(segment[ELAPSED, LAST])
    add_answers(run, work, exchange)
    run.phase = _FRESH

    if not all_lanes(flaw(load_vector(work, ACCELERATION)) == 0.0):
        # A trial state may stray where the true arc never goes, so close in before giving up.
        run.bad_node = node = first_bad_node(work)
        is_near = length * NODES[node] <= 1e-12 * run.control.reach
        if is_near or abs(segment[ELAPSED, node]) <= 1e-12 * abs(run.t):
            return NOT_FINITE
        close_in(run.control, length, node - 1, node)
    elif run.has_functions and run.control.passes == 0 and starts_coasting(run, work, exchange):
        run.control.next_longest = length
    else:
        scales = scales_of(run.mu, segment, work)
        change = next_approximation(segment, work, scales)
        if change > 1e-6 and duration < 1e-15 * abs(run.t):  # a singularity between two floats
            return NOT_CONVERGING
        verdict = judge(run.control, segment, work, scales, change, asks_half(run))
        if verdict in (ITERATE, ACCEPT):
            run.phase = _ITERATING if verdict == ITERATE else _SOLVED
            return 0
    run.rejections += 1
    return NOT_CONVERGING if run.rejections > _MAX_REJECTIONS else 0


@kernel
def march(runs: Any, segment: Any, work: Any, exchange: Any, callers: Any, finished: Any) -> int:
    """Go on towards ``target`` until ``finished`` is full, or there is another reason to return."""
    run = runs[0]
    for _ in range(_PASSES_BETWEEN_PAUSES):
        if run.phase != _ASKING:
            if run.filled == len(finished):
                break
            if run.phase == _FRESH:
                _begin(run, segment)
            remaining = (run.target - run.t) - run.t_rest
            duration = math.copysign(min(abs(remaining), run.max_step), remaining)
            timed = place_nodes(segment, work, run.control.longest, duration)
            if not math.isfinite(segment[ELAPSED, LAST]):
                return NOT_CONVERGING
            if run.phase == _SOLVED:
                _finish(run, segment, work, timed and duration == remaining, finished)
                after_acceptance(run, abs(segment[HEADER, LENGTH]), timed)
                if run.t == run.target:
                    return ARRIVED
                continue
            run.phase = _ASKING
            if not ask(run, segment, work, exchange, callers):
                return NEEDS_FORCES
        failure = _iterate(run, segment, work, exchange)
        if failure:
            return failure
    return PAUSED
