"""Getting the acceleration at the nodes of a segment, on as few calls as will do."""

import math
from typing import Any

from ._accelerations import built_in_acceleration
from ._approximations import (
    ACCELERATION,
    LAST_ANSWER,
    U,
    W,
)
from ._callers import call_compiled
from ._jit import inlined
from ._lanes import WIDTH, all_lanes, load, maximum, minimum, spread, store, sum_of_lanes
from ._nodes import IN_HALF, updated_from_half
from ._records import ANSWER, STATE, TIME, WANTED
from ._segments import (
    ELAPSED,
    row_of,
    spinor_of,
)
from ._spinors import cartesian
from ._vectors import store_vector


@inlined
def _saves_calls(run: Any) -> bool:
    """Not for built-in laws, which cost less than the saving, nor if approximations are counted."""
    return bool(run.has_functions and not run.control.most_passes)


@inlined
def asks_half(run: Any) -> bool:
    """Between two approximations the force changes so little that half the nodes tell how."""
    return bool(_saves_calls(run) and run.control.passes and run.control.may_halve)


@inlined
def ask(run: Any, segment: Any, work: Any, exchange: Any, callers: Any) -> bool:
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
    store(exchange, WANTED * WIDTH, load(IN_HALF, 0) if asks_half(run) else spread(1.0))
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
def add_answers(run: Any, work: Any, exchange: Any) -> None:
    for c in range(3):
        answer = row_of(exchange, ANSWER + c)
        if asks_half(run) and all_lanes(answer - answer == 0.0):
            answer = updated_from_half(work, LAST_ANSWER + c, exchange, ANSWER + c)
        store(work, (LAST_ANSWER + c) * WIDTH, answer)
        store(work, (ACCELERATION + c) * WIDTH, row_of(work, ACCELERATION + c) + answer)


@inlined
def _size_at(rows: Any, row: int, node: int) -> float:
    return float(abs(rows[row, node]) + abs(rows[row + 1, node]) + abs(rows[row + 2, node]))


@inlined
def first_bad_node(work: Any) -> int:
    for node in range(WIDTH):
        if not math.isfinite(_size_at(work, ACCELERATION, node)):
            return node
    return -1


@inlined
def _is_coasting(run: Any, work: Any, exchange: Any) -> bool:
    """Whether the functions gave nothing beyond the rounding of gravity."""
    for node in range(WIDTH):
        if _size_at(exchange, ANSWER, node) * work[ELAPSED, node] ** 2 > 1e-14 * run.mu:
            return False
    return True


@inlined
def starts_coasting(run: Any, work: Any, exchange: Any) -> bool:
    """Note whether the functions give no force; True if they gave some before."""
    before, run.is_coasting = run.is_coasting, _is_coasting(run, work, exchange)
    return bool(run.is_coasting and not before)
