"""Whether to accept an approximation, to make another, or to try a shorter segment.

A segment has two errors. That of iteration follows from the rate of contraction, as in implicit
Runge-Kutta methods (Hairer and Wanner, section IV.8). That of truncation follows from the last
Legendre coefficients, as in IAS15 (Rein and Spiegel, 2015).

Constants marked "tuned" are empirical; tests/benchmarks/step_control.py shows what a change does.
"""

import math

from .._simd import WIDTH, compiled, inlined
from ._approximations import Scales, unresolved
from ._bends import first_bend
from ._nodes import HALF, LAST, coefficient_size
from ._state import Convergence, Run
from ._step_size import ROUGH_FACTOR, allow, close_in, limit_growth, shorten, shorten_for_error

ITERATE, ACCEPT, REJECT, ROUGH = range(4)

# Tolerances
_ROUNDING = 1e-16
_SETTLED = 8 * _ROUNDING  # a change that is rounding alone
_LEAST_RTOL, _LEAST_CARRIED = 10 * _ROUNDING, 0.01 * _ROUNDING  # b and t are summed with their rest
_OVERESTIMATE = 5.0  # the last coefficients over the true error inside a segment (tuned)
# An error at the end of a segment changes the period, so those add up as the square of the number
# of revolutions, times a factor (tuned on arcs under J2).
_CARRIED_SHARE = 0.4
# A short arc can magnify errors too. To allow for that costs little, unless calls do (tuned).
_LEAST_REVOLUTIONS, _LEAST_REVOLUTIONS_IF_ASKING = 250.0, 60.0
# A steady acceleration a, over gravity, moves an orbit by 1.5 a (2πN)² in N revolutions.
_RESONANCE, _LEAST_RESONANT = 1.5 * (2 * math.pi) ** 2, 10.0

# Iteration
_MAX_PASSES = 30
_FIRST_CONTRACTION = 0.5  # assumed, until a second pass tells
_EARLY_MARGIN = 4.0  # on the first measured contraction, which later ones exceed (tuned)
_SLOW_CONTRACTION, _PASSES_BEFORE_SLOW = 0.6, 3  # 30 such passes would gain only seven digits
_STUCK_FACTOR = 0.5  # the contraction falls at least in proportion to the length
LARGEST_CHANGE = 2.0  # of the elements over a segment; beyond it, trial states are wild
_LARGEST_COUNTED_CHANGE = 0.3  # so that even the first approximation is one
_AIMED_CHANGE = 0.6  # of the largest, so that the next segment passes

# Truncation
_SAFETY, _GREATEST_GROWTH = 0.9, 4.0  # the usual ones of adaptive integrators
_ORDER = 20  # of the error in the length: 32 in the limit, and less at usable lengths (tuned)
_NEAR_LIMIT = 1e-7  # an error, over that allowed, from which twice the length would nearly fail
_ROUGH_FALL = 10.0  # coefficients that fall by less than this over eight degrees are not smooth
_SMOOTH_ROUGHNESS = 0.5  # so a fall by 20 is; a kink's is under 2
# The error at the end is that of twice the degree: 32 degrees more, or four such falls. The square
# of that keeps the smooth from being taken for rough, and leaves a kink its whole error (tuned).
_END_POWER = 8
_NEGLIGIBLE_TAIL, _NOISY_TAIL = 0.1, 100.0  # in roundings: the fall of such tails tells nothing
# A ripple in the path shows in every other force, by its gradient over gravity's; J2's is 0.005.
_RIPPLE_LEAK = 0.01
# Between discontinuities a force is smooth. One that never is has noise, which no length cures.
_ROUGH_SEGMENTS_OF_NOISE = 12

# Passes on half the nodes
# What interpolation misses, over the first coefficient left out. At 6, eccentric spirals under J2
# lose a digit.
_MISS = 50.0
_OWN_MISS = 0.5  # and over the last ones kept of the change itself, which has higher harmonics
_GREATEST_MISS = 0.5  # of a change; more, and such a pass gains nothing
_BEARABLE_OF_ERROR, _BEARABLE_OF_CHANGE = 0.5, 0.3  # of that allowed, or of a later change (tuned)


@inlined
def _revolutions(run: Run) -> float:
    """How many the whole arc will have. One that spirals out has fewer than its period says."""
    b, first_b, flown = max(run.segment.b, 0.0), run.convergence.first_b, run.step.flown
    left = abs(run.limits.tof - run.clock.t) * b * math.sqrt(b) / (2 * math.pi * run.model.mu)
    if b < first_b:  # as if b went on falling to escape, in half the revolutions that suggests
        left = min(left, 0.5 * flown * b / (first_b - b))
    return flown + left


@inlined
def set_tolerances(run: Run) -> None:
    """For the next segment of an arc whose error should come to about ``rtol``."""
    state, rtol = run.convergence, run.limits.rtol
    state.within = _OVERESTIMATE * max(rtol, _LEAST_RTOL)
    least = _LEAST_REVOLUTIONS_IF_ASKING if run.switches.asks else _LEAST_REVOLUTIONS
    count = _revolutions(run)
    revolutions, resonant = max(count, least), max(count, _LEAST_RESONANT)
    run.model.negligible = max(rtol / (_RESONANCE * resonant * resonant), _LEAST_CARRIED)
    state.carried = max(_CARRIED_SHARE * rtol / (revolutions * revolutions), _LEAST_CARRIED)


@inlined
def start_arc(convergence: Convergence, b: float) -> None:
    convergence.first_b = b


@inlined
def start_over(convergence: Convergence) -> None:
    convergence.passes = 0


@compiled
def _tail(run: Run, scales: Scales, degree: int) -> float:
    """`unresolved`, but without costly terms, whose ripples and noise would look like a jump."""
    if not run.stages.add_costly:
        return unresolved(run.segment, run.work, scales, degree)
    size = 0.0
    for row in range(3):
        size = max(size, coefficient_size(run.answers.unrippled, row, degree))
    return 0.5 * scales.beta * size * abs(run.segment.length) / WIDTH


@compiled
def _truncation(run: Run, scales: Scales, early: bool) -> tuple[float, bool]:
    """The error from having so few nodes over the error allowed, and if the force is smooth.

    For a smooth force the error at the end is that of twice the degree, and so negligible. An
    ``early`` look, to give up cheaply, leaves that error aside.
    """
    segment, work, state = run.segment, run.work, run.convergence
    tail = state.tail = unresolved(segment, work, scales, LAST)
    within = tail / (state.within + run.answers.noise)
    leak = 0.0
    if run.stages.add_costly:
        tail, leak = _tail(run, scales, LAST), _RIPPLE_LEAK * tail
    rounding = _ROUNDING * run.step.longest / run.step.analytic
    if (early and within <= 1.0) or tail < _NEGLIGIBLE_TAIL * rounding + leak:
        return within, True
    # Four coefficients, since beside a kink two in a row can vanish.
    top = tail + _tail(run, scales, LAST - 2)
    lower = _tail(run, scales, LAST - 8) + _tail(run, scales, LAST - 10)
    roughness = min(_ROUGH_FALL * top / lower, 1.0)
    smooth = roughness < _SMOOTH_ROUGHNESS or top < _NOISY_TAIL * rounding
    if early or state.rough_streak >= _ROUGH_SEGMENTS_OF_NOISE:
        return within, smooth
    at_end = top * math.pow(roughness, float(_END_POWER))
    return max(within, at_end / max(state.carried, _ROUNDING)), smooth


@inlined
def _note_halving(run: Run, scales: Scales, halved: bool) -> None:
    """Add up what passes on half the nodes have missed, and decide if the next can be one too."""
    state = run.convergence
    if not halved:
        state.missed, state.may_halve = 0.0, True
        return
    left_out = unresolved(run.segment, run.work, scales, HALF + 1)
    share = min(_GREATEST_MISS, _MISS * left_out / unresolved(run.segment, run.work, scales, 1))
    share = max(share, min(_GREATEST_MISS, _OWN_MISS * run.answers.tail_share))
    state.missed += share * state.change if state.change > _SETTLED else 0.0
    coming = state.change * state.contraction
    bearable = max(
        _BEARABLE_OF_ERROR * state.carried, _BEARABLE_OF_CHANGE * coming * state.contraction
    )
    state.may_halve = state.missed + share * coming < bearable


@inlined
def _has_converged(state: Convergence, ratio_before: float) -> bool:
    """Whether the changes still to come, a geometric series, are negligible."""
    if state.change < _SETTLED:
        return state.missed < state.carried
    if state.passes > 2:
        ratio = max(state.contraction, ratio_before)
    else:
        ratio = min(_EARLY_MARGIN * state.contraction, _FIRST_CONTRACTION)
    return state.change * ratio + state.missed < state.carried * (1.0 - ratio)


@inlined
def _is_stuck(state: Convergence, is_renewed: bool) -> bool:
    """A costly term that is evaluated anew brings a change that is no sign of slow contraction."""
    is_slow = state.passes > _PASSES_BEFORE_SLOW and state.contraction > _SLOW_CONTRACTION
    return (is_slow and not is_renewed) or state.passes == _MAX_PASSES


@compiled
def reject_rough(run: Run) -> None:
    """The slow and sure way past a discontinuity: ever shorter segments around it."""
    node, length = first_bend(run.answers.acceleration), abs(run.segment.length)
    if node:
        close_in(run.step, length, node - 1, node + 1)
    else:
        shorten_for_error(run.step, length, ROUGH_FACTOR, False)


@compiled
def judge(run: Run, scales: Scales, change: float, halved: bool) -> int:
    """The verdict on the approximation that just changed the elements by ``change``."""
    state, limits, length = run.convergence, run.limits, abs(run.segment.length)
    state.passes += 1
    first, ratio_before = state.passes == 1, state.contraction
    state.contraction = _FIRST_CONTRACTION if first else change / state.change
    state.change = change
    _note_halving(run, scales, halved)
    done = _has_converged(state, ratio_before) or state.passes == limits.most_passes
    stuck = not done and _is_stuck(state, run.answers.is_renewed)

    largest = _LARGEST_COUNTED_CHANGE if limits.most_passes else LARGEST_CHANGE
    if not change < largest:
        shorten(run.step, length, _AIMED_CHANGE * largest / change)
        return REJECT
    if first:
        allow(run.step, length * min(_GREATEST_GROWTH, _AIMED_CHANGE * largest / change))

    if not (first or done or stuck):
        return ITERATE
    error, smooth = _truncation(run, scales, not (done or stuck or run.discontinuity.has_shown))
    factor = _SAFETY * math.pow(error, -1 / _ORDER)
    if error > 1.0:
        if not smooth:
            return ROUGH
        shorten_for_error(run.step, length, factor, True)
        return REJECT
    if stuck:
        shorten(run.step, length, _STUCK_FACTOR)
        return REJECT
    if not done:
        return ITERATE
    state.rough_streak = 0 if smooth else state.rough_streak + 1
    limit_growth(run.step, length, factor, error > _NEAR_LIMIT and run.segment.b > 0.0)
    return ACCEPT
