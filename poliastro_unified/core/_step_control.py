"""Whether an approximation is good enough, and how long to make the next segment."""

import math
from typing import Any

import numpy as np

from ._approximations import ACCELERATION, Scales, unresolved
from ._jit import inlined
from ._lanes import WIDTH
from ._nodes import LAST, NODES
from ._segments import HEADER, LENGTH, B
from ._spinors import Spinor, inner
from ._stumpff import rough_anomaly

ITERATE, ACCEPT, REJECT = range(3)

CONTROL = np.dtype(
    [
        ("within", float),  # the error allowed inside a segment
        ("carried", float),  # and at its end
        ("most_passes", np.int64),  # where to stop unconverged, on request
        ("passes", np.int64),
        ("guessed", float),  # the change that a first guess made before any pass
        ("change", float),
        ("contraction", float),
        ("longest", float),  # |length| allowed to this segment
        ("next_longest", float),
        ("reach", float),  # `_reach` where this segment began
        ("wary", np.int64),  # segments to go before lengths may grow freely again
        ("rough_streak", np.int64),
        ("gap", float),  # |length| that follows this segment and holds a jump, or 0
        ("cruise", float),  # |length| to resume after a jump, or 0
    ]
)

_MISS = 30.0  # measured: the error of interpolation over the first coefficient left out
_ROUNDING = 1e-16
_MAX_PASSES = 30
_LARGEST_CHANGE = 2.0  # of the elements over a segment; beyond it, trial states are wild
_LARGEST_COUNTED_CHANGE = 0.3  # so that even the first approximation is one
_WARY_SEGMENTS = 8
_ROUGH = 10.0  # coefficients that fall by less than this over eight degrees show a break
# Between breaks a force is smooth. One that never is has noise, which no shorter segment cures.
_ROUGH_SEGMENTS_OF_NOISE = 12
# Semi-major axis, in half-lengths of a segment, of the ellipse that must be free of singularities
_CLEARANCE = 1.37


def tolerances(rtol: float, revolutions: float) -> tuple[float, float]:
    """``within`` and ``carried`` for an arc whose error should come to about ``rtol``."""
    # The estimate of the error inside a segment is some five times too high. An error at its end
    # changes the period, so those add up as the square of the number of revolutions.
    share = 10 / max(revolutions, 300.0) / max(revolutions, 300.0)
    return 5 * max(rtol, 1e-15), max(share * rtol, 0.01 * _ROUNDING)


@inlined
def _natural_length(mu: float, b: float, radius: float) -> float:
    """At most one revolution, or what takes an open orbit some ten times further out."""
    angle = 2 * math.pi if b > 0.0 else 2.5
    return min(angle / math.sqrt(abs(b)), 2 * math.pi * math.sqrt(radius / mu) * 1.1)


@inlined
def _clear_length(ahead: float, aside: float) -> float:
    """The length of the segment whose Bernstein ellipse just touches a singularity."""
    return 2.0 * (_CLEARANCE * math.sqrt(ahead**2 + aside**2) - ahead) / (_CLEARANCE**2 - 1.0)


@inlined
def _reach(mu: float, b: float, u: Spinor, w: Spinor, sign: float) -> float:
    """How far a polynomial can follow a force that is singular at r = 0, as J2 is.

    r vanishes at complex s beside each periapsis. Scaling by this foresees the short segments
    needed there, which would otherwise be found by failing on every revolution.
    """
    radius, sigma = inner(u, u), 2.0 * sign * inner(u, w)
    h2 = max(4.0 * radius * inner(w, w) - sigma * sigma, 1e-8 * mu * radius)
    mu_e = math.sqrt(max(mu * mu - b * h2, 0.0))
    if mu_e < 0.05 * mu:
        return math.inf
    passed = rough_anomaly(b, (mu - b * radius) / mu_e, sigma / mu_e)
    aside = rough_anomaly(-b, mu / mu_e, math.sqrt(h2) / mu_e)
    following = 2 * math.pi / math.sqrt(b) - passed if b > 0.0 else -passed
    return min(_clear_length(-passed, aside), _clear_length(following, aside))


@inlined
def plan_length(
    control: Any, mu: float, b: float, u: Spinor, w: Spinor, sign: float, share: float
) -> float:
    """Choose |length| for the segment that starts here; ``share`` is of the natural length."""
    natural = _natural_length(mu, b, inner(u, u))
    reach = min(natural, _reach(mu, b, u, w, sign))
    wanted = control.next_longest
    if control.reach and not control.cruise:
        wanted *= reach / control.reach
    control.reach, control.longest, control.passes = reach, min(wanted, share * natural), 0
    control.guessed = 0.0
    return float(control.longest)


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
def close_in(control: Any, length: float, before: int, after: int) -> None:
    """Narrow down trouble between two nodes: go up to the first, then over that gap alone.

    Each round narrows it some twenty times, where halving would only narrow it twice.
    """
    gap = length * (NODES[after] - NODES[before])
    control.cruise = max(control.cruise, length)
    control.next_longest, control.gap = (length * NODES[before], gap) if before else (gap, 0.0)


@inlined
def _shorten(control: Any, length: float, factor: float) -> int:
    control.next_longest = length * (min(factor, 0.8) if factor > 0.1 else 0.1)
    control.gap = control.cruise = 0.0
    return REJECT


@inlined
def _truncation(
    control: Any, segment: Any, work: Any, scales: Scales, early: bool
) -> tuple[float, bool]:
    """The error from having so few nodes, as a share of what is allowed, and if the force is smooth.

    For a smooth force the error at the end is that of twice the degree, and so negligible. An
    ``early`` look, to give up cheaply, leaves that error aside.
    """
    tail = unresolved(segment, work, scales, LAST)
    # A first guess leaves some roughness of its own, which each pass wears down.
    leftover = 1e-3 * control.change * control.guessed if early else 0.0
    within = tail / (control.within + leftover)
    if within <= 1.0 if early else tail * control.reach < 0.1 * _ROUNDING * control.longest:
        return within, True
    # Four coefficients, since beside a kink two in a row can vanish.
    top = tail + unresolved(segment, work, scales, LAST - 2)
    lower = unresolved(segment, work, scales, LAST - 8) + unresolved(
        segment, work, scales, LAST - 10
    )
    roughness = min(_ROUGH * top / lower, 1.0)
    smooth = roughness < 0.5 or top * control.reach < 100 * _ROUNDING * control.longest
    if early or control.rough_streak >= _ROUGH_SEGMENTS_OF_NOISE:
        return within, smooth
    if control.guessed:
        top -= 0.1 * control.change
    return max(within, top * roughness**8 / max(control.carried, _ROUNDING)), smooth


@inlined
def _has_converged(
    control: Any, segment: Any, work: Any, scales: Scales, change: float, halved: bool
) -> bool:
    """Note this pass, and tell whether the changes still to come are negligible."""
    control.passes += 1
    ratio = 0.5 if control.passes == 1 else change / control.change
    contraction = max(ratio, control.contraction) if control.passes > 2 else min(4.0 * ratio, 0.5)
    control.change, control.contraction = change, ratio
    if halved:  # the nodes left out miss about this share of the change
        missed = unresolved(segment, work, scales, WIDTH // 2 + 1) / unresolved(
            segment, work, scales, 1
        )
        contraction = max(contraction, min(_MISS * missed, 0.5))
    return bool(
        change < 8 * _ROUNDING or change * contraction < control.carried * (1.0 - contraction)
    )


@inlined
def _reject(control: Any, work: Any, length: float, factor: float, smooth: bool) -> int:
    node = 0 if smooth else _first_break(work)
    if node:
        close_in(control, length, node - 1, node + 1)
        return REJECT
    control.wary = _WARY_SEGMENTS if smooth else 0
    return _shorten(control, length, factor if smooth else min(factor, 0.3))


@inlined
def judge(
    control: Any, segment: Any, work: Any, scales: Scales, change: float, halved: bool
) -> int:
    """The verdict on the approximation that just changed the elements by ``change``."""
    length = abs(segment[HEADER, LENGTH])
    converged = _has_converged(control, segment, work, scales, change, halved)
    done, first = converged or control.passes == control.most_passes, control.passes == 1
    stuck = not done and (
        control.passes == _MAX_PASSES or (control.passes > 3 and control.contraction > 0.6)
    )

    largest = _LARGEST_COUNTED_CHANGE if control.most_passes else _LARGEST_CHANGE
    if not change < largest:
        return _shorten(control, length, 0.6 * largest / change)
    if first:
        control.next_longest = length * min(4.0, 0.6 * largest / max(change, control.guessed))

    if not (first or done or stuck):
        return ITERATE
    error, smooth = _truncation(control, segment, work, scales, not (done or stuck))
    factor = 0.9 * error ** (-1 / 20)
    if error > 1.0:
        return _reject(control, work, length, factor, smooth)
    if not done:
        return _shorten(control, length, 0.5) if stuck else ITERATE

    if control.wary and error > 1e-7 and segment[B, 0] > 0.0:
        factor = min(factor, 1.02)
    control.rough_streak = 0 if smooth else control.rough_streak + 1
    control.wary = max(control.wary - 1, 0)
    control.next_longest = min(control.next_longest, length * factor)
    return ACCEPT


@inlined
def after_acceptance(control: Any, cut_short: bool) -> None:
    if cut_short:  # by the clock, which says nothing about the force
        control.next_longest = max(control.next_longest, control.longest)
    if control.gap:
        control.next_longest, control.gap = 1.01 * control.gap, 0.0
    else:
        control.next_longest, control.cruise = max(control.next_longest, control.cruise), 0.0
