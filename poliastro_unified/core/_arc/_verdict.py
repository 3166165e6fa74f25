"""Whether to accept an approximation, to make another, or to try a shorter segment."""

import math

from .._simd import compiled, inlined
from ._approximations import Scales, unresolved
from ._breaks import first_break
from ._lengths import allow, close_in, limit_growth, shorten, shorten_for_error
from ._nodes import HALF, LAST
from ._state import Convergence, Run

ITERATE, ACCEPT, REJECT, BROKEN = range(4)

# What interpolation from half the nodes misses, over the first coefficient left out.
# Measured: at 6, eccentric spirals under J2 lose a digit.
_MISS = 50.0
# And over the last ones kept of the change itself, which on a circle has far higher harmonics
_OWN_MISS = 0.5
_ROUNDING = 1e-16
_MAX_PASSES = 30
_LARGEST_CHANGE = 2.0  # of the elements over a segment; beyond it, trial states are wild
_LARGEST_COUNTED_CHANGE = 0.3  # so that even the first approximation is one
_ROUGH = 10.0  # coefficients that fall by less than this over eight degrees show a break
# Between breaks a force is smooth. One that never is has noise, which no shorter segment cures.
_ROUGH_SEGMENTS_OF_NOISE = 12


@inlined
def _revolutions(run: Run) -> float:
    """How many the whole arc will have. One that spirals out has fewer than its period says."""
    b, first_b, flown = max(run.segment.b, 0.0), run.convergence.first_b, run.pace.flown
    left = abs(run.limits.tof - run.clock.t) * b * math.sqrt(b) / (2 * math.pi * run.model.mu)
    if b < first_b:
        left = min(left, 0.5 * flown * b / (first_b - b))
    return flown + left


@inlined
def set_tolerances(run: Run) -> None:
    """For the next segment of an arc whose error should come to about ``rtol``."""
    state, rtol = run.convergence, run.limits.rtol
    if not run.clock.segments:
        state.first_b = run.segment.b
    # The estimate of the error inside a segment is some five times too high. An error at its end
    # changes the period, so those add up as the square of the number of revolutions.
    state.within = 5 * max(rtol, 1e-15)
    # A short arc can magnify errors too, and to allow for that costs little without functions.
    least = 60.0 if run.board.asks else 250.0
    state.carried = max(0.4 * rtol / max(_revolutions(run), least) ** 2, 0.01 * _ROUNDING)


@inlined
def start_over(convergence: Convergence) -> None:
    convergence.passes = 0


@compiled
def _truncation(run: Run, scales: Scales, early: bool) -> tuple[float, bool]:
    """The error from having so few nodes over the error allowed, and if the force is smooth.

    For a smooth force the error at the end is that of twice the degree, and so negligible. An
    ``early`` look, to give up cheaply, leaves that error aside.
    """
    segment, work, state = run.segment, run.work, run.convergence
    tail = state.tail = unresolved(segment, work, scales, LAST)
    within = tail / state.within
    rounding = _ROUNDING * run.pace.longest / run.pace.reach
    if (early and within <= 1.0) or tail < 0.1 * rounding:
        return within, True
    # Four coefficients, since beside a kink two in a row can vanish.
    top = tail + unresolved(segment, work, scales, LAST - 2)
    lower = unresolved(segment, work, scales, LAST - 8)
    lower += unresolved(segment, work, scales, LAST - 10)
    roughness = min(_ROUGH * top / lower, 1.0)
    smooth = roughness < 0.5 or top < 100 * rounding
    if early or state.rough_streak >= _ROUGH_SEGMENTS_OF_NOISE:
        return within, smooth
    return max(within, top * roughness**8 / max(state.carried, _ROUNDING)), smooth


@inlined
def _note_halving(run: Run, scales: Scales, halved: bool) -> None:
    """Add up what passes on half the nodes have missed, and decide if the next can be one too."""
    state = run.convergence
    if not halved:
        state.missed, state.may_halve = 0.0, True
        return
    left_out = unresolved(run.segment, run.work, scales, HALF + 1)
    share = min(0.5, _MISS * left_out / unresolved(run.segment, run.work, scales, 1))
    share = max(share, min(0.5, _OWN_MISS * run.answers.tail_share))
    state.missed += share * state.change if state.change > 8 * _ROUNDING else 0.0
    coming = state.change * state.contraction
    bearable = max(0.5 * state.carried, 0.3 * coming * state.contraction)
    state.may_halve = state.missed + share * coming < bearable


@inlined
def _has_converged(state: Convergence, ratio_before: float) -> bool:
    """Whether the changes still to come are negligible."""
    ratio = state.contraction
    ratio = max(ratio, ratio_before) if state.passes > 2 else min(4.0 * ratio, 0.5)
    if state.change < 8 * _ROUNDING:
        return state.missed < state.carried
    return state.change * ratio + state.missed < state.carried * (1.0 - ratio)


@compiled
def reject_broken(run: Run) -> None:
    """The slow and sure way past a break: ever shorter segments around it."""
    node, length = first_break(run.answers.acceleration), abs(run.segment.length)
    if node:
        close_in(run.pace, length, node - 1, node + 1)
    else:
        shorten_for_error(run.pace, length, 0.3, False)


@compiled
def judge(run: Run, scales: Scales, change: float, halved: bool) -> int:
    """The verdict on the approximation that just changed the elements by ``change``."""
    state, limits, length = run.convergence, run.limits, abs(run.segment.length)
    state.passes += 1
    ratio_before = state.contraction
    state.contraction = 0.5 if state.passes == 1 else change / state.change
    state.change = change
    _note_halving(run, scales, halved)
    converged = _has_converged(state, ratio_before)
    done, first = converged or state.passes == limits.most_passes, state.passes == 1
    stuck = not done and (
        state.passes == _MAX_PASSES or (state.passes > 3 and state.contraction > 0.6)
    )

    largest = _LARGEST_COUNTED_CHANGE if limits.most_passes else _LARGEST_CHANGE
    if not change < largest:
        shorten(run.pace, length, 0.6 * largest / change)
        return REJECT
    if first:
        allow(run.pace, length * min(4.0, 0.6 * largest / change))

    if not (first or done or stuck):
        return ITERATE
    error, smooth = _truncation(run, scales, not (done or stuck or run.seam.has_shown))
    if error > 1.0:
        if not smooth:
            return BROKEN
        shorten_for_error(run.pace, length, 0.9 * error ** (-1 / 20), True)
        return REJECT
    if stuck:
        shorten(run.pace, length, 0.5)
        return REJECT
    if not done:
        return ITERATE
    state.rough_streak = 0 if smooth else state.rough_streak + 1
    limit_growth(run.pace, length, 0.9 * error ** (-1 / 20), error > 1e-7 and run.segment.b > 0.0)
    return ACCEPT
