"""Whether to accept an approximation, to make another, or to try a shorter segment."""

from typing import Any

from ._approximations import ACCELERATION, Scales, unresolved
from ._jit import inlined
from ._lanes import WIDTH
from ._lengths import close_in, shorten
from ._nodes import LAST, NODES
from ._segments import HEADER, LENGTH, B

ITERATE, ACCEPT, REJECT = range(3)

# What interpolation from half the nodes misses, over the first coefficient left out.
# Measured: at 6, eccentric spirals under J2 lose a digit.
_MISS = 50.0
_ROUNDING = 1e-16
_MAX_PASSES = 30
_LARGEST_CHANGE = 2.0  # of the elements over a segment; beyond it, trial states are wild
_LARGEST_COUNTED_CHANGE = 0.3  # so that even the first approximation is one
_WARY_SEGMENTS = 8
_ROUGH = 10.0  # coefficients that fall by less than this over eight degrees show a break
# Between breaks a force is smooth. One that never is has noise, which no shorter segment cures.
_ROUGH_SEGMENTS_OF_NOISE = 12


def tolerances(rtol: float, revolutions: float) -> tuple[float, float]:
    """``within`` and ``carried`` for an arc whose error should come to about ``rtol``."""
    # The estimate of the error inside a segment is some five times too high. An error at its end
    # changes the period, so those add up as the square of the number of revolutions.
    share = 10 / max(revolutions, 300.0) / max(revolutions, 300.0)
    return 5 * max(rtol, 1e-15), max(share * rtol, 0.01 * _ROUNDING)


@inlined
def _bend(work: Any, node: int) -> float:
    """The size of the acceleration's second derivative at an inner node, or else 0."""
    if not 0 < node < LAST:
        return 0.0
    before, after = NODES[node] - NODES[node - 1], NODES[node + 1] - NODES[node]
    turn = 0.0
    for row in range(ACCELERATION, ACCELERATION + 3):
        here = work[row, node]
        turn += abs((work[row, node + 1] - here) / after - (here - work[row, node - 1]) / before)
    return float(turn / (before + after))


@inlined
def _first_break(work: Any) -> int:
    """The first node beside which the acceleration has a jump, a kink or a short burn, or 0."""
    sharpest = 0.0
    for node in range(1, LAST):
        sharpest = max(sharpest, _bend(work, node))
    for node in range(1, LAST):
        around = max(_bend(work, node - 2), _bend(work, node + 2), 1e-5 * sharpest)
        if _bend(work, node) > 3.0 * around:
            return node
    return 0


@inlined
def _truncation(
    control: Any, segment: Any, work: Any, scales: Scales, early: bool
) -> tuple[float, bool]:
    """The error from having so few nodes over the error allowed, and if the force is smooth.

    For a smooth force the error at the end is that of twice the degree, and so negligible. An
    ``early`` look, to give up cheaply, leaves that error aside.
    """
    tail = unresolved(segment, work, scales, LAST)
    within = tail / control.within
    rounding = _ROUNDING * control.longest / control.reach
    if (early and within <= 1.0) or tail < 0.1 * rounding:
        return within, True
    # Four coefficients, since beside a kink two in a row can vanish.
    top = tail + unresolved(segment, work, scales, LAST - 2)
    lower = unresolved(segment, work, scales, LAST - 8)
    lower += unresolved(segment, work, scales, LAST - 10)
    roughness = min(_ROUGH * top / lower, 1.0)
    smooth = roughness < 0.5 or top < 100 * rounding
    if early or control.rough_streak >= _ROUGH_SEGMENTS_OF_NOISE:
        return within, smooth
    return max(within, top * roughness**8 / max(control.carried, _ROUNDING)), smooth


@inlined
def _note_halving(control: Any, segment: Any, work: Any, scales: Scales, halved: bool) -> None:
    """Add up what passes on half the nodes have missed, and decide if the next can be one too."""
    if not halved:
        control.missed, control.may_halve = 0.0, True
        return
    left_out = unresolved(segment, work, scales, WIDTH // 2 + 1)
    share = min(0.5, _MISS * left_out / unresolved(segment, work, scales, 1))
    control.missed += share * control.change
    coming = control.change * control.contraction
    bearable = max(0.5 * control.carried, 0.3 * coming * control.contraction)
    control.may_halve = control.missed + share * coming < bearable


@inlined
def _has_converged(control: Any, ratio_before: float) -> bool:
    """Whether the changes still to come are negligible."""
    ratio = control.contraction
    ratio = max(ratio, ratio_before) if control.passes > 2 else min(4.0 * ratio, 0.5)
    if control.change + control.missed < 8 * _ROUNDING:
        return True
    return bool(control.change * ratio + control.missed < control.carried * (1.0 - ratio))


@inlined
def _reject(control: Any, work: Any, length: float, factor: float, smooth: bool) -> int:
    node = 0 if smooth else _first_break(work)
    if node:
        close_in(control, length, node - 1, node + 1)
    else:
        control.wary = _WARY_SEGMENTS if smooth else 0
        shorten(control, length, factor if smooth else min(factor, 0.3))
    return REJECT


@inlined
def judge(
    control: Any, segment: Any, work: Any, scales: Scales, change: float, halved: bool
) -> int:
    """The verdict on the approximation that just changed the elements by ``change``."""
    length = abs(segment[HEADER, LENGTH])
    control.passes += 1
    ratio_before = control.contraction
    control.contraction = 0.5 if control.passes == 1 else change / control.change
    control.change = change
    _note_halving(control, segment, work, scales, halved)
    converged = _has_converged(control, ratio_before)
    done, first = converged or control.passes == control.most_passes, control.passes == 1
    stuck = not done and (
        control.passes == _MAX_PASSES or (control.passes > 3 and control.contraction > 0.6)
    )

    largest = _LARGEST_COUNTED_CHANGE if control.most_passes else _LARGEST_CHANGE
    if not change < largest:
        shorten(control, length, 0.6 * largest / change)
        return REJECT
    if first:
        control.next_longest = length * min(4.0, 0.6 * largest / change)

    if not (first or done or stuck):
        return ITERATE
    error, smooth = _truncation(control, segment, work, scales, not (done or stuck))
    factor = 0.9 * error ** (-1 / 20)
    if error > 1.0:
        return _reject(control, work, length, factor, smooth)
    if stuck:
        shorten(control, length, 0.5)
        return REJECT
    if not done:
        return ITERATE

    if control.wary and error > 1e-7 and segment[B, 0] > 0.0:
        factor = min(factor, 1.02)
    control.rough_streak = 0 if smooth else control.rough_streak + 1
    control.wary = max(control.wary - 1, 0)
    control.next_longest = min(control.next_longest, length * factor)
    return ACCEPT
