"""How long to make the next segment, in the Sundman anomaly s.

The length follows the error of the last segment, as in any adaptive integrator (Hairer, Nørsett and
Wanner, section II.4). The conic tells beforehand how that error will change: a polynomial converges
within the Bernstein ellipse that is free of singularities (Trefethen, Approximation Theory and
Approximation Practice, chapter 8), and those lie beside each periapsis.

The constants here set the cost, and what can hide between nodes. `_error_control` checks the error.
Those marked "tuned" are empirical; tests/benchmarks/step_control.py shows what a change does.
"""

import math

from .._kepler import rough_anomaly
from .._simd import compiled, inlined
from ._nodes import NODES
from ._segments import ALPHA, BETA
from ._spinors import Spinor, inner, spinor_at
from ._state import Run, StepSize

# The ellipse's semi-major axis, in half-lengths of a segment. Coefficients then fall by
# 1.37 + √(1.37² - 1) = 2.3 a degree, so by 6e-12 over the 31 degrees.
_CLEARANCE = 1.37
_OPEN_ANOMALY = 2.5  # of a hyperbola; e^2.5 takes it some ten times further out
_LOCAL_CIRCLE = 1.1  # near e = 1, this many turns of the circle at the present radius stand in
_MOST_NATURAL = 3.0  # natural lengths that count as a revolution, where that is longer or endless
_LEAST_MOMENTUM = 1e-8  # h² over μr, so that a straight line's singularity is off the real axis
_ROUND = 0.05  # below this eccentricity the singularities are more than half a revolution away

# Four revolutions are 25 radians, which 32 nodes still resolve. Shorter arcs gain nothing (tuned).
_MOST_REVOLUTIONS, _FLOWN_BEFORE_WINDING = 4.0, 8.0

# Shares of a revolution for an opaque function. The widest gap between nodes is 1/20 of a segment,
# so these give the gaps that the manual's limits state: 1/320, 1/160, 1/80 and 1/40.
_WHILE_COASTING, _AFTER_A_JUMP, _AT_FIRST, _LATER = 1 / 16, 1 / 8, 1 / 4, 1 / 2

_AT_PERIAPSIS = 0.05  # an end this near, over the singularity's distance, has dense nodes on it
_STRIDE = 1.5  # analytic lengths from which a segment may step over a peak of drag (tuned)
_PERIAPSIS_RELAXATION = 1.03  # a passage, so that a limit doubles in some 25 of them (tuned)
_SAMPLING_RELAXATION = 1.1  # a segment, so that about one in 20 is sampled in vain

# After a rejection: bounds on the factor, and slow growth for a while, which keeps the length from
# swinging between too long and too short (Hairer, Nørsett and Wanner hold it for one step; tuned).
_LEAST_FACTOR, _GREATEST_FACTOR, ROUGH_FACTOR = 0.1, 0.8, 0.3
_RESTRAINED_SEGMENTS, _RESTRAINED_GROWTH = 8, 1.02

_SHARP = 1e-3  # of the analytic length: trouble in so short a segment is a jump
_KINK_SPACING, _LEAST_AFTER_KINK = 1.7, 0.1  # the next segment holds about one more kink (tuned)
_SLACK = 1.01  # so that rounding does not decide a comparison of two lengths


@inlined
def _natural_length(mu: float, b: float, radius: float) -> float:
    angle = 2 * math.pi if b > 0.0 else _OPEN_ANOMALY
    return min(angle / math.sqrt(abs(b)), 2 * math.pi * math.sqrt(radius / mu) * _LOCAL_CIRCLE)


@inlined
def _sampled_length(run: Run, natural: float) -> float:
    """An opaque function can hide a burn or a shadow between two nodes.

    So it is sampled more closely when it gives no force, which is cheap; once it has shown a
    jump; and on the first revolution, where a recurring one would show.
    """
    revolution = min(2 * math.pi / math.sqrt(abs(run.segment.b)), _MOST_NATURAL * natural)
    if not run.switches.asks:
        return revolution
    if run.answers.is_coasting:
        return _WHILE_COASTING * revolution
    if run.step.has_jumped:
        return _AFTER_A_JUMP * revolution
    return (_AT_FIRST if run.step.flown < 1.0 else _LATER) * revolution


@inlined
def _clear_length(ahead: float, aside: float) -> float:
    """The length of the segment whose Bernstein ellipse just touches a singularity."""
    distance = math.sqrt(ahead * ahead + aside * aside)
    return 2.0 * (_CLEARANCE * distance - ahead) / (_CLEARANCE * _CLEARANCE - 1.0)


@compiled
def _periapses(
    mu: float, b: float, u: Spinor, w: Spinor, sign: float
) -> tuple[float, float, float]:
    """How far ahead the nearest and the next periapsis lie, and how far aside r vanishes.

    r vanishes at complex s beside each periapsis, and a force such as J2 is singular there.
    """
    radius, sigma = inner(u, u), 2.0 * sign * inner(u, w)
    h2 = max(4.0 * radius * inner(w, w) - sigma * sigma, _LEAST_MOMENTUM * mu * radius)
    mu_e = math.sqrt(max(mu * mu - b * h2, 0.0))
    if mu_e < _ROUND * mu:
        return 0.0, 0.0, math.inf
    nearest = -rough_anomaly(b, (mu - b * radius) / mu_e, sigma / mu_e)
    following = nearest + 2 * math.pi / math.sqrt(b) if b > 0.0 else nearest
    return nearest, following, rough_anomaly(-b, mu / mu_e, math.sqrt(h2) / mu_e)


@inlined
def _may_wind(run: Run) -> bool:
    """Whether a segment of a near circle may last several revolutions: on a long, smooth arc."""
    is_smooth = run.limits.may_wind and not run.switches.has_gates
    return is_smooth and run.step.flown > _FLOWN_BEFORE_WINDING and run.limits.most_passes == 0


@compiled
def plan_length(run: Run) -> None:
    """Choose the length of the segment that starts here."""
    step, mu, b = run.step, run.model.mu, run.segment.b
    u, w = spinor_at(run.segment.rows, ALPHA, 0), spinor_at(run.segment.rows, BETA, 0)
    natural = _natural_length(mu, b, inner(u, u))
    nearest, following, aside = _periapses(mu, b, u, w, run.limits.sign)
    # Scaling by this foresees the short segments that periapsis needs, which would otherwise be
    # found by failing on every revolution.
    analytic = min(natural, min(_clear_length(nearest, aside), _clear_length(following, aside)))
    length = step.next_longest if step.analytic else math.inf
    if step.analytic and not step.resumed:
        length *= analytic / step.analytic
    if aside == math.inf and _may_wind(run):
        length = min(length, _MOST_REVOLUTIONS * natural)
    else:
        length = min(length, min(natural, _sampled_length(run, natural)))
    if step.sampling_limit:
        length = min(length, step.sampling_limit)

    margin = _AT_PERIAPSIS * aside
    ahead = nearest if nearest > margin else following
    step.spans_periapsis = 0.0 < ahead < length
    if step.spans_periapsis and step.periapsis_limit:
        length = min(length, step.periapsis_limit * analytic)
        step.periapsis_limit *= _PERIAPSIS_RELAXATION
    strides = margin < ahead < length - margin and length > _STRIDE * analytic
    step.natural, step.analytic, step.longest = natural, analytic, length
    step.aim = ahead if strides and run.limits.peaks_at_periapsis else length


@inlined
def is_too_long(run: Run, length: float) -> bool:
    """For what has just been learnt about the functions."""
    return length > _SLACK * _sampled_length(run, run.step.natural)


@inlined
def aim_at(step: StepSize, length: float) -> None:
    """End this segment early, for a reason that says nothing about the force."""
    step.aim = min(step.aim, length)


@inlined
def allow(step: StepSize, length: float) -> None:
    step.next_longest = length


@inlined
def limit_sampling(step: StepSize, length: float) -> None:
    step.sampling_limit = length


@inlined
def shorten(step: StepSize, length: float, factor: float) -> None:
    step.next_longest = length * (
        min(factor, _GREATEST_FACTOR) if factor > _LEAST_FACTOR else _LEAST_FACTOR
    )
    step.bracket = step.resumed = 0.0


@inlined
def shorten_for_error(step: StepSize, length: float, factor: float, smooth: bool) -> None:
    step.restrained = _RESTRAINED_SEGMENTS if smooth else 0
    shorten(step, length, factor)
    if smooth and step.spans_periapsis and step.analytic < step.natural:
        step.periapsis_limit = step.next_longest / step.analytic


@inlined
def close_in(step: StepSize, length: float, before: int, after: int) -> None:
    """Narrow down trouble between two nodes: go up to the first, then over that gap alone.

    Each round narrows it some twenty times, where halving would only narrow it twice.
    """
    gap = length * (NODES[after] - NODES[before])
    step.has_jumped |= length < _SHARP * step.analytic
    step.resumed = max(step.resumed, length)
    step.next_longest, step.bracket = (length * NODES[before], gap) if before else (gap, 0.0)


@inlined
def after_discontinuity(step: StepSize, is_jump: bool) -> None:
    """They tend to recur, and a segment with many would show none clearly."""
    step.has_jumped |= is_jump
    if not is_jump:
        spaced = max(_KINK_SPACING * step.since_discontinuity, _LEAST_AFTER_KINK * step.longest)
        step.next_longest = min(step.next_longest, spaced)
    step.since_discontinuity = 0.0


@inlined
def limit_growth(step: StepSize, length: float, factor: float, is_near_limit: bool) -> None:
    if step.restrained and is_near_limit:
        factor = min(factor, _RESTRAINED_GROWTH)
    step.restrained = max(step.restrained - 1, 0)
    step.next_longest = min(step.next_longest, length * factor)


@inlined
def after_acceptance(step: StepSize, length: float, cut_short: bool) -> None:
    step.flown += length / step.natural
    step.since_discontinuity += length
    step.sampling_limit *= _SAMPLING_RELAXATION
    if cut_short:  # by the clock or a switch, which says nothing about the force
        step.next_longest = max(step.next_longest, step.longest)
    if step.bracket:
        step.next_longest, step.bracket = _SLACK * step.bracket, 0.0
    else:
        step.next_longest, step.resumed = max(step.next_longest, step.resumed), 0.0
