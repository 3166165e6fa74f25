"""How long to make the next segment, in the Sundman anomaly s."""

import math
from typing import Any

from ._jit import inlined
from ._nodes import NODES
from ._spinors import Spinor, inner
from ._stumpff import rough_anomaly

# Semi-major axis, in half-lengths of a segment, of the ellipse that must be free of singularities
_CLEARANCE = 1.37


@inlined
def _natural_length(mu: float, b: float, radius: float) -> float:
    """At most one revolution, or what takes an open orbit some ten times further out."""
    angle = 2 * math.pi if b > 0.0 else 2.5
    return min(angle / math.sqrt(abs(b)), 2 * math.pi * math.sqrt(radius / mu) * 1.1)


@inlined
def _share(run: Any) -> float:
    """Of a revolution. A function can hide a burn or a shadow between two nodes.

    So it is sampled more closely when it gives no force, which is cheap; once it has shown a
    break; and on the first revolution, where a recurring one would show.
    """
    if not run.has_functions:
        return 1.0
    if run.is_coasting:
        return 1 / 16
    if run.control.has_broken:
        return 1 / 8
    return 1 / 4 if run.flown < 1.0 else 1 / 2


@inlined
def _clear_length(ahead: float, aside: float) -> float:
    """The length of the segment whose Bernstein ellipse just touches a singularity."""
    return 2.0 * (_CLEARANCE * math.sqrt(ahead**2 + aside**2) - ahead) / (_CLEARANCE**2 - 1.0)


@inlined
def _periapses(
    mu: float, b: float, u: Spinor, w: Spinor, sign: float
) -> tuple[float, float, float]:
    """How far ahead the nearest and the next periapsis lie, and how far aside r vanishes.

    r vanishes at complex s beside each periapsis, and a force such as J2 is singular there.
    """
    radius, sigma = inner(u, u), 2.0 * sign * inner(u, w)
    h2 = max(4.0 * radius * inner(w, w) - sigma * sigma, 1e-8 * mu * radius)
    mu_e = math.sqrt(max(mu * mu - b * h2, 0.0))
    if mu_e < 0.05 * mu:
        return 0.0, 0.0, math.inf
    nearest = -rough_anomaly(b, (mu - b * radius) / mu_e, sigma / mu_e)
    following = nearest + 2 * math.pi / math.sqrt(b) if b > 0.0 else nearest
    return nearest, following, rough_anomaly(-b, mu / mu_e, math.sqrt(h2) / mu_e)


@inlined
def plan_length(run: Any, b: float, u: Spinor, w: Spinor) -> float:
    """Choose |length| for the segment that starts here."""
    control, natural = run.control, _natural_length(run.mu, b, inner(u, u))
    nearest, following, aside = _periapses(run.mu, b, u, w, math.copysign(1.0, run.target))
    # Scaling by the reach foresees the short segments that periapsis needs, which would otherwise
    # be found by failing on every revolution.
    reach = min(natural, _clear_length(nearest, aside), _clear_length(following, aside))
    length = control.next_longest
    if control.reach and not control.cruise:
        length *= reach / control.reach
    revolution = min(2 * math.pi / math.sqrt(abs(b)), 3.0 * natural)
    length = min(length, natural, _share(run) * revolution)

    # Drag can be confined to a sliver around periapsis, so no long segment may stride over one.
    ahead = nearest if nearest > 0.05 * aside else following
    if run.has_functions and 0.05 * aside < ahead < length - 0.05 * aside and length > 1.5 * reach:
        control.cruise, length = max(control.cruise, length), ahead
    control.natural, control.reach, control.longest = natural, reach, length
    control.passes = 0
    return float(length)


@inlined
def shorten(control: Any, length: float, factor: float) -> None:
    control.next_longest = length * (min(factor, 0.8) if factor > 0.1 else 0.1)
    control.gap = control.cruise = 0.0


@inlined
def close_in(control: Any, length: float, before: int, after: int) -> None:
    """Narrow down trouble between two nodes: go up to the first, then over that gap alone.

    Each round narrows it some twenty times, where halving would only narrow it twice.
    """
    gap = length * (NODES[after] - NODES[before])
    control.has_broken |= length < 1e-3 * control.reach
    control.cruise = max(control.cruise, length)
    control.next_longest, control.gap = (length * NODES[before], gap) if before else (gap, 0.0)


@inlined
def after_acceptance(run: Any, length: float, cut_short: bool) -> None:
    control = run.control
    run.flown += length / control.natural
    if cut_short:  # by the clock, which says nothing about the force
        control.next_longest = max(control.next_longest, control.longest)
    if control.gap:
        control.next_longest, control.gap = 1.01 * control.gap, 0.0
    else:
        control.next_longest, control.cruise = max(control.next_longest, control.cruise), 0.0
