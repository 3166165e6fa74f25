"""Whether an approximation is good enough, and how long to make the next segment."""

import math
from typing import Any

import numpy as np

from ._approximations import ACCELERATION, Scales, unresolved
from ._jit import inlined
from ._lanes import WIDTH
from ._nodes import LAST, NODES
from ._segments import B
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
        ("gap", float),  # |length| that follows this segment and holds a jump, or 0
        ("cruise", float),  # |length| to resume after a jump, or 0
    ]
)

_MISS = 30.0  # measured: the error of interpolation over the first coefficient left out
_ROUNDING = 1e-16
_MAX_PASSES = 30
_LARGEST_CHANGE = 2.0  # of the elements over a segment; beyond it, trial states are wild
_DECAY_SPAN = 8
_WARY_SEGMENTS = 8
# Semi-major axis, in half-lengths of a segment, of the ellipse that must be free of singularities
_CLEARANCE = 1.32


def tolerances(rtol: float, revolutions: float) -> tuple[float, float]:
    """``within`` and ``carried`` for an arc whose error should come to about ``rtol``."""
    # The estimate of the error inside a segment is some five times too high. An error at its end
    # changes the period, so those add up as the square of the number of revolutions.
    share = 10 / max(revolutions, 300.0) / max(revolutions, 300.0)
    return 5 * max(rtol, 1e-15), max(share * rtol, _ROUNDING)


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
def _slope(work: Any, gap: int) -> float:
    if not 0 <= gap < LAST:
        return 0.0
    rise = 0.0
    for row in range(ACCELERATION, ACCELERATION + 3):
        rise += abs(work[row, gap + 1] - work[row, gap])
    return float(rise / (NODES[gap + 1] - NODES[gap]))


@inlined
def _first_jump(work: Any) -> int:
    """The first node after which the acceleration is far steeper than on either side, or -1."""
    steepest = 0.0
    for gap in range(LAST):
        steepest = max(steepest, _slope(work, gap))
    for gap in range(LAST):
        if _slope(work, gap) > 3.0 * max(
            _slope(work, gap - 1), _slope(work, gap + 1), 0.003 * steepest
        ):
            return gap
    return -1


@inlined
def stop_before(control: Any, length: float, node: int) -> None:
    """Close in on trouble that lies just after a node: go up to the node, then over that gap alone.

    Each round narrows it some thirty times, where halving would only narrow it twice.
    """
    gap = length * (NODES[node + 1] - NODES[node])
    control.cruise = max(control.cruise, length)
    control.next_longest, control.gap = (length * NODES[node], gap) if node else (gap, 0.0)


@inlined
def _shorten(control: Any, length: float, factor: float) -> int:
    control.next_longest = length * (min(factor, 0.8) if factor > 0.1 else 0.1)
    control.gap = control.cruise = 0.0
    return REJECT


@inlined
def _truncation(control: Any, segment: Any, work: Any, scales: Scales) -> float:
    """The error from having so few nodes, as a share of what is allowed."""
    tail = unresolved(segment, work, scales, LAST)
    if tail < 1e-6 * control.carried:
        return 0.0
    # The end's error is that of twice the degree. It is smaller only if the force is smooth.
    decay = min(tail / unresolved(segment, work, scales, LAST - _DECAY_SPAN), 1.0)
    rough = tail - control.change if control.guessed else tail  # less what remains of the guess
    return float(max(tail / control.within, rough * decay**3 / control.carried))


@inlined
def judge(
    control: Any,
    segment: Any,
    work: Any,
    scales: Scales,
    length: float,
    change: float,
    halved: bool,
) -> int:
    """The verdict on the approximation that just changed the elements by ``change``."""
    control.passes += 1
    first = control.passes == 1
    ratio = 0.5 if first else change / control.change
    contraction = max(ratio, control.contraction) if control.passes > 2 else min(4.0 * ratio, 0.5)
    control.change, control.contraction = change, ratio
    if halved:  # the nodes left out miss about this share of the change
        missed = unresolved(segment, work, scales, WIDTH // 2 + 1) / unresolved(
            segment, work, scales, 1
        )
        contraction = max(contraction, min(_MISS * missed, 0.5))
    if first:
        control.next_longest = length * min(
            4.0, 0.6 * _LARGEST_CHANGE / max(change, control.guessed)
        )
    if not change < _LARGEST_CHANGE:
        return _shorten(control, length, 0.6 * _LARGEST_CHANGE / change)

    converged = change < 8 * _ROUNDING or change * contraction < control.carried * (
        1.0 - contraction
    )
    done = converged or control.passes == control.most_passes
    stuck = not done and (control.passes == _MAX_PASSES or (control.passes > 3 and ratio > 0.6))
    if first and not done:  # a first guess leaves some roughness of its own
        allowed = control.within + 1e-3 * change * control.guessed
        error = unresolved(segment, work, scales, LAST) / allowed
    elif done or stuck:
        error = _truncation(control, segment, work, scales)
    else:
        return ITERATE
    factor = 0.9 * error ** (-1 / 20)
    node = _first_jump(work) if error > 1.0 else -1
    if node >= 0:
        stop_before(control, length, node)
        return REJECT
    if error > 1.0 or stuck:
        control.wary = _WARY_SEGMENTS if segment[B, 0] > 0.0 else 0
        return _shorten(control, length, min(factor, 0.5) if stuck else factor)
    if not done:
        return ITERATE
    if control.wary and error > 1e-7:
        factor = min(factor, 1.02)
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
