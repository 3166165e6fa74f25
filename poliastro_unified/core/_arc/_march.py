"""The compiled loop that solves segment after segment.

All its state is in one record, so it can return to Python at any point and be resumed: to hand over
finished segments, to be given more of its tracks, or to let Ctrl-C through.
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
    value_at,
)
from ._approximations import (
    hold_elements,
    next_approximation,
    place_nodes,
    scales_of,
    shrink,
    store_places,
)
from ._asking import ask, asks_half, first_bad_node
from ._crossings import SHARPEST
from ._discontinuities import forget_discontinuity, may_seek_discontinuity
from ._error_control import (
    ITERATE,
    LARGEST_CHANGE,
    REJECT,
    ROUGH,
    judge,
    reject_rough,
    set_tolerances,
    start_arc,
    start_over,
)
from ._nodes import LAST, NODES
from ._segments import ALPHA, BETA, ELAPSED, GAIN, ROWS, Segment, U, W, place_of, read
from ._spinors import Spinor, inner, load_spinor, spinor_at, spinors, times
from ._state import (
    ARRIVED,
    AT_SWITCH,
    CHATTERING,
    EMPTY,
    FAILED,
    GO_ON,
    NEVER,
    NOT_CONVERGING,
    NOT_FINITE,
    PAUSED,
    STOPPED,
    Run,
)
from ._step_size import (
    after_acceptance,
    after_discontinuity,
    aim_at,
    allow,
    close_in,
    is_too_long,
    limit_sampling,
    plan_length,
)
from ._switches import settle
from ._watches import start_watches

LAUNCHING, _SETTLING, _FRESH, _ITERATING, _SOLVED = range(5)

_PASSES_BETWEEN_PAUSES = 20_000
_MAX_REJECTIONS = 100  # in a row; by then a length has fallen at least 1e10 times

# A switch is first placed on the conic, roughly, and the segment ends a little after it. The forces
# move it by more on a longer segment, so both shares are per natural length, with a floor (tuned).
_FORESIGHT, _LEAST_FORESIGHT = 0.01, 1e-4
_OVERSHOOT, _LEAST_OVERSHOOT = 0.05, 1e-4
_SHORTEST_AIM = 1e-9  # natural lengths, so that a switch at the very start leaves a segment

# The error inside a segment is least at its ends, and has its full size half a gap from them.
_RISE = float(NODES[1]) / 2
_MAX_RECUTS, _RECUT_OVERSHOOT = 3, 1e-7  # a switch moves less than that when solved again

_FAST_FRACTION = 1 / 8  # of a segment in which a condition is too fast to sample
_AT_START = 1e-12  # of a length or a time: trouble this near the start of a segment is on the arc
_SINGULAR_CHANGE, _LEAST_DURATION = 1e-6, 1e-15  # so much in so little of t is a singularity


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
    run.clock.b_rest = 0.0
    start_arc(run.convergence, b)
    for c in range(6):
        here[POSITION + c, 0] = start[c]
    here[MASS, 0], here[RADIUS, 0], here[BINDING, 0] = run.segment.thrust.mass, radius, b


@inlined
def _next_stop(run: Run) -> float:
    """The time at which this segment must end, at the latest."""
    sign = run.limits.sign
    return sign * min(sign * run.limits.until, sign * run.switches.next_time)


@compiled
def _place(run: Run) -> tuple[bool, bool]:
    """Place the nodes. Tells if the clock ends the segment, and if it does so at `_next_stop`."""
    remaining = (_next_stop(run) - run.clock.t) - run.clock.t_rest
    duration = run.limits.sign * min(abs(remaining), run.limits.max_step)
    timed = place_nodes(run.segment, run.work, run.step.aim, duration)
    return timed, timed and abs(remaining) <= run.limits.max_step


@inlined
def _begin(run: Run) -> None:
    segment, clock = run.segment, run.clock
    hold_elements(segment.rows)
    plan_length(run)
    set_tolerances(run)
    start_over(run.convergence)
    forget_discontinuity(run.discontinuity, False)
    segment.length, segment.begin, segment.begin_rest = run.step.aim, clock.t, clock.t_rest
    clock.phase, clock.recuts, clock.warm_ups, clock.tries = _ITERATING, 0, 0, clock.tries + 1


@inlined
def _fit_waves(run: Run) -> None:
    """End the segment where its nodes stop resolving the declared waves."""
    fraction = value_at(run.stages.resolved_fraction, (run,))
    if fraction < 1.0:
        aim_at(run.step, fraction * abs(run.segment.length))
        run.segment.length = run.step.aim


@inlined
def _foresee(run: Run) -> bool:
    """End the segment a little after a switch that the conic meets; True if it meets one."""
    step, whole = run.step, abs(run.segment.length)
    blur = min(_FORESIGHT * whole / step.natural + _LEAST_FORESIGHT, _FORESIGHT)
    length = value_at(run.stages.first_switch, (run, blur)) * whole
    run.scan.is_too_fast = False  # the solved segment will tell
    overshoot = max(_OVERSHOOT * length / step.natural, _LEAST_OVERSHOOT)
    aim = max(length * (1.0 + overshoot), _SHORTEST_AIM * step.natural)
    if aim >= whole:
        return False
    aim_at(step, aim)
    run.segment.length = aim
    return True


@compiled
def _go_on_with_part(run: Run, fraction: float) -> None:
    shrink(run.segment, min(fraction, 1.0), run.scan.reading, run.work)
    aim_at(run.step, abs(run.segment.length))
    start_over(run.convergence)
    run.clock.phase = _ITERATING


@inlined
def _recuts(run: Run, cut: float) -> bool:
    """Solve again up to a switch, if the error there is more than a segment's end may carry."""
    harmless = _RISE * run.convergence.carried / run.convergence.tail
    if harmless > min(_RISE, min(cut, 1.0 - cut)) or run.limits.most_passes:
        return False
    if run.clock.recuts == _MAX_RECUTS:
        return False
    _go_on_with_part(run, cut * (1.0 + min(0.5 * harmless, _RECUT_OVERSHOOT)))
    run.clock.recuts += 1
    return True


@compiled
def _aims_at_discontinuity(run: Run) -> bool:
    """Look for the jump or the kink that has made the segment rough."""
    forget_discontinuity(run.discontinuity, False)
    is_first = run.convergence.passes == 1
    if is_first:  # back to the zeroth approximation, which the answers are for
        hold_elements(run.segment.rows)
    _place(run)
    if not is_first or run.discontinuity.tries:
        start_over(run.convergence)
        ask(run)
    fraction = value_at(run.stages.bracket_discontinuity, (run,))
    if fraction < NEVER:
        _go_on_with_part(run, fraction)
    return fraction < NEVER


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
def _first_cut(run: Run) -> tuple[float, bool]:
    """Where the forces change on the solved segment, and if a function's discontinuity does it."""
    switch = value_at(run.stages.first_switch, (run, SHARPEST)) if run.switches.has_gates else NEVER
    found = NEVER
    if run.discontinuity.is_ahead and switch > NODES[LAST - 2]:
        found = value_at(run.stages.locate_discontinuity, (run,))
    if switch < found:
        forget_discontinuity(run.discontinuity, False)
    return min(switch, found), found <= 1.0


@inlined
def _sample_less(run: Run) -> None:
    """Solve a part of the segment again, in which every condition can be resolved."""
    run.scan.is_too_fast = False
    forget_discontinuity(run.discontinuity, False)
    _go_on_with_part(run, _FAST_FRACTION)
    limit_sampling(run.step, abs(run.segment.length))


@inlined
def _accept(run: Run, timed: bool, arrived: bool) -> int:
    """Look for switches and events on the solved segment, and move on."""
    (switch, is_discontinuity), stop = _first_cut(run), NEVER
    if switch < 1.0 and not run.scan.is_too_fast and _recuts(run, switch):
        return GO_ON
    if run.watches.count:
        stop = value_at(run.stages.first_stop, (run, min(switch, 1.0)))
    if run.model.has_failed:
        return FAILED
    if run.scan.is_too_fast:
        _sample_less(run)
        return GO_ON
    cut, length = min(min(switch, stop), 1.0), abs(run.segment.length)
    _finish(run, cut, arrived and cut == 1.0)
    after_acceptance(run.step, cut * length, timed or cut < 1.0 or run.step.aim < run.step.longest)
    if is_discontinuity:
        after_discontinuity(run.step, run.discontinuity.is_jump)
    forget_discontinuity(run.discontinuity, True)
    run.clock.phase = (
        _SETTLING if switch <= 1.0 or run.clock.t == run.switches.next_time else _FRESH
    )
    if stop <= 1.0:
        return STOPPED
    is_visible = run.switches.has_gates or run.limits.has_steering
    at_switch = run.clock.phase == _SETTLING and run.limits.pauses_at_switches and is_visible
    return AT_SWITCH if at_switch else GO_ON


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
        store_places(segment, run.work, run.answers.places)
        clock.bad_node = node = first_bad_node(run.answers.acceleration)
        is_near = length * NODES[node] <= _AT_START * run.step.analytic
        if is_near or abs(segment.rows[ELAPSED, node]) <= _AT_START * abs(clock.t):
            return NOT_FINITE
        close_in(run.step, length, node - 1, node)
    elif run.answers.starts_coasting and is_too_long(run, length):
        allow(run.step, length)
    elif change > _SINGULAR_CHANGE and duration < _LEAST_DURATION * abs(clock.t):
        return NOT_CONVERGING
    elif run.answers.is_partial and change < LARGEST_CHANGE:
        clock.phase, clock.warm_ups = _ITERATING, clock.warm_ups + 1
        return GO_ON
    else:
        verdict = judge(run, scales, change, halved)
        if verdict == ROUGH:
            if may_seek_discontinuity(run) and _aims_at_discontinuity(run):
                return GO_ON
            reject_rough(run)
        elif verdict != REJECT:
            clock.phase = _ITERATING if verdict == ITERATE else _SOLVED
            return GO_ON
    clock.rejections += 1
    return NOT_CONVERGING if clock.rejections > _MAX_REJECTIONS else GO_ON


@inlined
def _switch(run: Run) -> int:
    is_launch = run.clock.phase == LAUNCHING
    if is_launch:
        _launch(run)
        start_watches(run)
    elif run.switches.runs_dry and run.clock.t == run.switches.next_time:
        return EMPTY
    is_steady = settle(run)
    run.clock.phase = _FRESH if run.clock.t != run.switches.next_time else _SETTLING
    if run.model.has_failed:
        return FAILED
    return GO_ON if is_steady else CHATTERING


@kernel
def march(runs: Records[Run]) -> int:
    """Go on towards ``until``, until there is a reason to return."""
    run = runs[0]
    clock, status = run.clock, GO_ON
    for passes in range(2 * _PASSES_BETWEEN_PAUSES):  # no segment takes half of them
        if clock.phase != LAUNCHING and clock.t == run.limits.until:
            return ARRIVED
        if clock.phase <= _SETTLING:
            status = _switch(run)
        else:
            is_fresh = clock.phase == _FRESH
            if is_fresh:
                is_full = clock.segments == run.limits.pause_at or run.log.count > run.log.most
                if is_full or passes > _PASSES_BETWEEN_PAUSES:
                    return PAUSED
                _begin(run)
                if run.stages.resolved_fraction:
                    _place(run)
                    _fit_waves(run)
            timed, arrived = _place(run)
            if not math.isfinite(run.segment.rows[ELAPSED, LAST]):
                return NOT_CONVERGING
            if not (is_fresh and run.switches.has_gates and _foresee(run)):
                status = _accept(run, timed, arrived) if clock.phase == _SOLVED else _iterate(run)
        if status != GO_ON:
            return status
    return PAUSED
