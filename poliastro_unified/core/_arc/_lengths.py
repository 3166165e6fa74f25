"""How long to make the next segment, in the Sundman anomaly s."""

import math

from .._kepler import rough_anomaly
from .._simd import compiled, inlined
from ._nodes import NODES
from ._segments import ALPHA, BETA
from ._spinors import Spinor, inner, spinor_at
from ._state import Pace, Run

# Semi-major axis, in half-lengths of a segment, of the ellipse that must be free of singularities
_CLEARANCE = 1.37
_MOST_REVOLUTIONS = 4.0
_WARY_SEGMENTS = 8


@inlined
def _natural_length(mu: float, b: float, radius: float) -> float:
    """At most one revolution, or what takes an open orbit some ten times further out."""
    angle = 2 * math.pi if b > 0.0 else 2.5
    return min(angle / math.sqrt(abs(b)), 2 * math.pi * math.sqrt(radius / mu) * 1.1)


@inlined
def _revolution(b: float, natural: float) -> float:
    return min(2 * math.pi / math.sqrt(abs(b)), 3.0 * natural)


@inlined
def _share(run: Run) -> float:
    """Of a revolution. A function can hide a burn or a shadow between two nodes.

    So it is sampled more closely when it gives no force, which is cheap; once it has shown a
    break; and on the first revolution, where a recurring one would show.
    """
    if not run.board.asks:
        return 1.0
    if run.answers.is_coasting:
        return 1 / 16
    if run.pace.has_broken:
        return 1 / 8
    return 1 / 4 if run.pace.flown < 1.0 else 1 / 2


@inlined
def _clear_length(ahead: float, aside: float) -> float:
    """The length of the segment whose Bernstein ellipse just touches a singularity."""
    return 2.0 * (_CLEARANCE * math.sqrt(ahead**2 + aside**2) - ahead) / (_CLEARANCE**2 - 1.0)


@compiled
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
def _may_wind(run: Run) -> bool:
    """Whether a segment of a near circle may last several revolutions: on a long, smooth arc."""
    is_watched = run.board.asks or run.board.has_gates or run.limits.has_slivers
    return run.pace.flown > 8.0 and not (is_watched or run.limits.most_passes)


@compiled
def plan_length(run: Run) -> None:
    """Choose the length of the segment that starts here."""
    pace, mu, b = run.pace, run.model.mu, run.segment.b
    u, w = spinor_at(run.segment.rows, ALPHA, 0), spinor_at(run.segment.rows, BETA, 0)
    natural = _natural_length(mu, b, inner(u, u))
    nearest, following, aside = _periapses(mu, b, u, w, run.limits.sign)
    # Scaling by the reach foresees the short segments that periapsis needs, which would otherwise
    # be found by failing on every revolution.
    reach = min(natural, min(_clear_length(nearest, aside), _clear_length(following, aside)))
    length = pace.next_longest if pace.reach else math.inf
    if pace.reach and not pace.cruise:
        length *= reach / pace.reach
    if aside == math.inf and _may_wind(run):
        length = min(length, _MOST_REVOLUTIONS * natural)
    else:
        length = min(length, min(natural, _share(run) * _revolution(b, natural)))

    # Drag can be confined to a sliver around periapsis, so no long segment may stride over one.
    ahead = nearest if nearest > 0.05 * aside else following
    pace.is_across = 0.0 < ahead < length
    if pace.is_across and pace.most_reaches:
        length, pace.most_reaches = min(length, pace.most_reaches * reach), 1.03 * pace.most_reaches
    strides = 0.05 * aside < ahead < length - 0.05 * aside and length > 1.5 * reach
    pace.natural, pace.reach, pace.longest = natural, reach, length
    pace.aim = ahead if strides and run.limits.has_slivers else length


@inlined
def is_too_long(run: Run, length: float) -> bool:
    """For what has just been learnt about the functions."""
    return length > 1.01 * _share(run) * _revolution(run.segment.b, run.pace.natural)


@inlined
def aim_at(pace: Pace, length: float) -> None:
    """End this segment early, for a reason that says nothing about the force."""
    pace.aim = min(pace.aim, length)


@inlined
def allow(pace: Pace, length: float) -> None:
    pace.next_longest = length


@inlined
def shorten(pace: Pace, length: float, factor: float) -> None:
    pace.next_longest = length * (min(factor, 0.8) if factor > 0.1 else 0.1)
    pace.gap = pace.cruise = 0.0


@inlined
def shorten_for_error(pace: Pace, length: float, factor: float, smooth: bool) -> None:
    pace.wary = _WARY_SEGMENTS if smooth else 0
    shorten(pace, length, factor if smooth else min(factor, 0.3))
    if smooth and pace.is_across and pace.reach < pace.natural:
        pace.most_reaches = pace.next_longest / pace.reach


@inlined
def close_in(pace: Pace, length: float, before: int, after: int) -> None:
    """Narrow down trouble between two nodes: go up to the first, then over that gap alone.

    Each round narrows it some twenty times, where halving would only narrow it twice.
    """
    gap = length * (NODES[after] - NODES[before])
    pace.has_broken |= length < 1e-3 * pace.reach
    pace.cruise = max(pace.cruise, length)
    pace.next_longest, pace.gap = (length * NODES[before], gap) if before else (gap, 0.0)


@inlined
def after_seam(pace: Pace, is_jump: bool) -> None:
    """Breaks tend to recur, and a segment with many would show none clearly."""
    pace.has_broken |= is_jump
    if not is_jump:
        pace.next_longest = min(pace.next_longest, max(1.7 * pace.since_seam, 0.1 * pace.longest))
    pace.since_seam = 0.0


@inlined
def limit_growth(pace: Pace, length: float, factor: float, is_near_limit: bool) -> None:
    if pace.wary and is_near_limit:
        factor = min(factor, 1.02)
    pace.wary = max(pace.wary - 1, 0)
    pace.next_longest = min(pace.next_longest, length * factor)


@inlined
def after_acceptance(pace: Pace, length: float, cut_short: bool) -> None:
    pace.flown, pace.since_seam = pace.flown + length / pace.natural, pace.since_seam + length
    if cut_short:  # by the clock or a switch, which says nothing about the force
        pace.next_longest = max(pace.next_longest, pace.longest)
    if pace.gap:
        pace.next_longest, pace.gap = 1.01 * pace.gap, 0.0
    else:
        pace.next_longest, pace.cruise = max(pace.next_longest, pace.cruise), 0.0
