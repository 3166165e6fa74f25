"""The compiled loop that solves segment after segment.

All its state is in one record, so it can return to Python at any point and be resumed: to hand over
finished segments, to be given more of the sky, or to let Ctrl-C through.
"""

import math

from .._checks import Floats
from .._forces import BINDING, MASS, POSITION, RADIUS, TIME, store_place
from .._simd import (
    WIDTH,
    Records,
    compiled,
    copy_record,
    dot,
    inlined,
    item,
    kernel,
    spread_block,
    store,
)
from ._approximations import hold_elements, next_approximation, place_nodes, scales_of, shrink
from ._asking import ask, asks_half, first_bad_node, starts_coasting
from ._crossings import SHARPEST
from ._lengths import (
    after_acceptance,
    after_seam,
    aim_at,
    allow,
    close_in,
    is_too_long,
    plan_length,
)
from ._nodes import LAST, NODES
from ._seams import finds_seam, forget_seam, may_seek_seam, seam_cut
from ._segments import ALPHA, BETA, ELAPSED, GAIN, ROWS, Segment, U, W, place_of, read
from ._spinors import Spinor, inner, load_spinor, spinor_at, spinors, times
from ._state import (
    ARRIVED,
    AT_SWITCH,
    CHATTERING,
    EMPTY,
    FAILED,
    NOT_CONVERGING,
    NOT_FINITE,
    PAUSED,
    STOPPED,
    Run,
)
from ._switches import first_switch, settle
from ._verdict import BROKEN, ITERATE, REJECT, judge, reject_broken, set_tolerances, start_over
from ._watches import first_stop, start_watches

_LAUNCHING, _SETTLING, _FRESH, _ITERATING, _SOLVED = range(5)

_PASSES_BETWEEN_PAUSES = 20_000
_MAX_REJECTIONS = 100
_MAX_RECUTS = 3
_FORESIGHT = 0.01  # how roughly a switch is first placed


@inlined
def _osculate(segment: Segment, u: Spinor, w: Spinor, b: float) -> None:
    """Start a segment on the conic through this state: at s = 0, α is u and β is w."""
    for c in range(4):
        segment.rows[ALPHA + c, 0], segment.rows[BETA + c, 0] = u[c], w[c]
    segment.b = b


@compiled
def _launch(run: Run) -> None:
    start, here = run.limits.start, run.here
    r, v = (start[0], start[1], start[2]), (start[3], start[4], start[5])
    radius = math.sqrt(dot(r, r))
    b = 2.0 * run.model.mu / radius - dot(v, v) if math.isnan(start[6]) else start[6]
    u, w = spinors(r, v)
    _osculate(run.segment, u, w, b)
    for c in range(6):
        here[POSITION + c, 0] = start[c]
    here[MASS, 0], here[RADIUS, 0], here[BINDING, 0] = run.segment.thrust.mass, radius, b


@inlined
def _next_stop(run: Run) -> float:
    """The time at which this segment must end, at the latest."""
    sign = run.limits.sign
    return sign * min(sign * run.limits.until, sign * run.board.next_time)


@compiled
def _place(run: Run) -> tuple[bool, bool]:
    """Place the nodes. Tells if the clock ends the segment, and if it does so at `_next_stop`."""
    remaining = (_next_stop(run) - run.clock.t) - run.clock.t_rest
    duration = run.limits.sign * min(abs(remaining), run.limits.max_step)
    timed = place_nodes(run.segment, run.work, run.pace.aim, duration)
    return timed, timed and abs(remaining) <= run.limits.max_step


@inlined
def _begin(run: Run) -> None:
    segment, clock = run.segment, run.clock
    hold_elements(segment.rows)
    plan_length(run)
    set_tolerances(run)
    start_over(run.convergence)
    forget_seam(run.seam, False)
    segment.length, segment.begin, segment.begin_rest = run.pace.aim, clock.t, clock.t_rest
    clock.phase, clock.recuts = _ITERATING, 0


@inlined
def _foresee(run: Run) -> bool:
    """End the segment a little after a switch that the conic meets; True if it meets one."""
    pace = run.pace
    length = first_switch(
        run, _FORESIGHT * min(abs(run.segment.length) / pace.natural + 0.01, 1.0)
    ) * abs(run.segment.length)
    aim = max(length * (1.0 + max(0.05 * length / pace.natural, 1e-4)), 1e-9 * pace.natural)
    if aim >= abs(run.segment.length):
        return False
    aim_at(pace, aim)
    run.segment.length = aim
    return True


@compiled
def _go_on_with_part(run: Run, fraction: float) -> None:
    shrink(run.segment, min(fraction, 1.0), run.scan.reading, run.work)
    aim_at(run.pace, abs(run.segment.length))
    start_over(run.convergence)
    run.clock.phase = _ITERATING


@inlined
def _recuts(run: Run, cut: float) -> bool:
    """Solve again up to a switch, if the error there is more than a segment's end may carry."""
    # The error is least at the ends, and rises to its full size over a five-hundredth from them.
    harmless = run.convergence.carried / (500.0 * run.convergence.tail)
    if harmless > min(0.002, min(cut, 1.0 - cut)) or run.limits.most_passes:
        return False
    if run.clock.recuts == _MAX_RECUTS:
        return False
    _go_on_with_part(run, cut * (1.0 + min(0.5 * harmless, 1e-7)))
    run.clock.recuts += 1
    return True


@compiled
def _aims_at_seam(run: Run) -> bool:
    """Look for the break that has made the segment rough."""
    forget_seam(run.seam, False)
    is_first = run.convergence.passes == 1
    if is_first:  # back to the zeroth approximation, which the answers are for
        hold_elements(run.segment.rows)
    _place(run)
    if not is_first or run.seam.tries:
        start_over(run.convergence)
        ask(run)
    fraction = finds_seam(run)
    if fraction:
        _go_on_with_part(run, fraction)
    return fraction > 0.0


@inlined
def _compensated_sum(total: float, rest: float, term: float) -> tuple[float, float]:
    """The new total, and what rounding took from it."""
    new = total + (term + rest)
    return new, (term + rest) - (new - total)


@compiled
def _finish(run: Run, cut: float, arrived: bool) -> None:
    """Hand over the segment, and start the next on the conic that osculates at its end."""
    segment, clock, reading = run.segment, run.clock, run.scan.reading
    if cut < 1.0:
        read(segment, spread_block(cut), reading, 0)
    else:
        for row in range(ROWS):
            last = run.work.spinors[row, LAST] if row < GAIN else segment.rows[row, LAST]
            store(reading.rows, row * WIDTH, spread_block(last))
    u, w = load_spinor(reading.rows, U, 0), load_spinor(reading.rows, W, 0)
    store_place(run.here, 0, place_of(segment, u, w, reading.rows, 0))

    stop, sign = _next_stop(run), run.limits.sign
    clock.t, clock.t_rest = _compensated_sum(clock.t, clock.t_rest, reading.rows[ELAPSED, 0])
    if arrived or sign * clock.t >= sign * stop:
        clock.t, clock.t_rest = stop, 0.0
    segment.cut, segment.end, run.here[TIME, 0] = cut, clock.t, clock.t
    if run.kept.count:
        copy_record(item(run.kept, clock.segments - run.limits.first_kept), segment)
    clock.segments, clock.rejections = clock.segments + 1, 0
    _carry_on(run, reading.rows)


@inlined
def _carry_on(run: Run, end: Floats) -> None:
    u, w = spinor_at(end, U, 0), spinor_at(end, W, 0)
    b, run.clock.b_rest = _compensated_sum(run.segment.b, run.clock.b_rest, end[GAIN, 0])
    if b > 0.0:  # keep 4 w² + b r = 2μ, or rounding would slowly change the period
        correction = math.sqrt(2.0 * run.model.mu / (4.0 * inner(w, w) + b * inner(u, u)))
        u, w = times(correction, u), times(correction, w)
    _osculate(run.segment, u, w, b)


@inlined
def _accept(run: Run, timed: bool, arrived: bool) -> int:
    """Look for switches and events on the solved segment, and move on."""
    switch = first_switch(run, SHARPEST) if run.board.has_gates else 2.0
    seam = seam_cut(run) if run.seam.is_ahead and switch > NODES[LAST - 2] else 2.0
    if switch < seam:
        forget_seam(run.seam, False)
    switch = min(switch, seam)
    if switch < 1.0 and _recuts(run, switch):
        return PAUSED
    stop = first_stop(run, min(switch, 1.0)) if run.watches.count else 2.0
    if run.model.has_failed:
        return FAILED
    cut, length = min(min(switch, stop), 1.0), abs(run.segment.length)
    _finish(run, cut, arrived and cut == 1.0)
    after_acceptance(run.pace, cut * length, timed or cut < 1.0 or run.pace.aim < run.pace.longest)
    if seam <= 1.0:
        after_seam(run.pace, run.seam.is_jump)
    forget_seam(run.seam, True)
    run.clock.phase = _SETTLING if switch <= 1.0 or run.clock.t == run.board.next_time else _FRESH
    if stop <= 1.0:
        return STOPPED
    is_visible = run.board.has_gates or run.limits.has_steering
    at_switch = run.clock.phase == _SETTLING and run.limits.pauses_at_switches and is_visible
    return AT_SWITCH if at_switch else PAUSED


@inlined
def _iterate(run: Run) -> int:
    """Make the next approximation, and decide what follows."""
    segment, clock, halved = run.segment, run.clock, asks_half(run)
    length, duration = abs(segment.length), abs(segment.rows[ELAPSED, LAST])
    ask(run)
    if run.model.has_failed:
        return FAILED
    scales, clock.phase = scales_of(run.model.mu, segment, run.work), _FRESH
    change = next_approximation(segment, run.work, run.answers.acceleration, scales)
    if math.isnan(change):
        # A trial state may stray where the true arc never goes, so close in before giving up.
        clock.bad_node = node = first_bad_node(run)
        is_near = length * NODES[node] <= 1e-12 * run.pace.reach
        if is_near or abs(segment.rows[ELAPSED, node]) <= 1e-12 * abs(clock.t):
            return NOT_FINITE
        close_in(run.pace, length, node - 1, node)
    elif (
        run.board.asks
        and run.convergence.passes == 0
        and starts_coasting(run)
        and is_too_long(run, length)
    ):
        allow(run.pace, length)
    elif change > 1e-6 and duration < 1e-15 * abs(clock.t):  # a singularity between two floats
        return NOT_CONVERGING
    else:
        verdict = judge(run, scales, change, halved)
        if verdict == BROKEN:
            if may_seek_seam(run) and _aims_at_seam(run):
                return PAUSED
            reject_broken(run)
        elif verdict != REJECT:
            clock.phase = _ITERATING if verdict == ITERATE else _SOLVED
            return PAUSED
    clock.rejections += 1
    return NOT_CONVERGING if clock.rejections > _MAX_REJECTIONS else PAUSED


@inlined
def _switch(run: Run) -> int:
    is_launch = run.clock.phase == _LAUNCHING
    if is_launch:
        _launch(run)
        start_watches(run)
    elif run.board.runs_dry and run.clock.t == run.board.next_time:
        return EMPTY
    is_steady = settle(run)
    run.clock.phase = _FRESH if run.clock.t != run.board.next_time else _SETTLING
    if run.model.has_failed:
        return FAILED
    return PAUSED if is_steady else CHATTERING


@kernel
def march(runs: Records[Run]) -> int:
    """Go on towards ``until``, until there is a reason to return."""
    run = runs[0]
    clock, status = run.clock, PAUSED
    for passes in range(2 * _PASSES_BETWEEN_PAUSES):  # no segment takes half of them
        if clock.phase != _LAUNCHING and clock.t == run.limits.until:
            return ARRIVED
        if clock.phase <= _SETTLING:
            status = _switch(run)
        else:
            is_fresh = clock.phase == _FRESH
            if is_fresh:
                is_full = clock.segments == run.limits.pause_at or run.log.count > run.log.most
                if is_full or passes > _PASSES_BETWEEN_PAUSES:
                    break
                _begin(run)
            timed, arrived = _place(run)
            if not math.isfinite(run.segment.rows[ELAPSED, LAST]):
                return NOT_CONVERGING
            if not (is_fresh and run.board.has_gates and _foresee(run)):
                status = _accept(run, timed, arrived) if clock.phase == _SOLVED else _iterate(run)
        if status != PAUSED:
            break
    return status
