"""Passing a jump or a kink in an opaque function as if it had been declared, on few calls.

It is bracketed among the nodes by divided differences, and the segment is shortened to have it in
its last gap. The last node then gets the value that the others imply, so that the force is smooth.
On the solved segment it is where the function leaves that polynomial, and the segment is cut there.

A wrong guess here costs calls, not accuracy: `_error_control` still judges the segment. Constants
marked "tuned" are empirical; tests/benchmarks/function_calls.py shows what a change does.
"""

import math

from .._checks import Floats
from .._forces import Slot, call
from .._simd import WIDTH, Callee, compiled, inlined, item, load, spread_block, store
from ._nodes import LAST, NODES
from ._segments import read
from ._state import NEVER, Discontinuity, Run

_ORDER = 5  # of the divided differences: higher ones smear a kink over too many nodes (tuned)
_CLEAR = 20.0  # how far they must stand out from their neighbours (tuned)
_STENCIL = 9  # nodes that extrapolate over two gaps without magnifying rounding much
_LAST_GAP = float(NODES[1])
_MAX_PROBES, _MAX_TRIES = 100, 3  # bisection needs some 50 probes
_BLUR = 0.1  # of the last gap: a bracket this narrow surely falls within it

# The doubt in an extrapolation: this many times its last correction, plus the rounding of its terms
_DOUBT, _ROUNDING = 10.0, 1e-14
# Shares of the first departure from the polynomial. One that stays above the first as the bracket
# closes is a jump, and one that falls below the second a kink. Below the last it is nothing.
_JUMP, _KINK, _CROSSING, _FAINT = 0.02, 0.01, 1e-3, 1e-6
_HARMLESS = 1e-15  # departure times distance, which is what a misplaced cut costs
_KINK_BLUR = 1e-6  # so its square, the cost of missing a kink by that, is below any tolerance
_BEHIND = 1e-5  # ten times that: where a kink has surely not begun
_UNDERSHOOT, _RETRY = 0.999, 0.02  # keep the secant's next probe across the kink
_PAST = 4e-15  # a few units in the last place, so that the next segment starts on the new side
_SHORT_BURN = 0.4  # of the last gap: a second look, since a very short burn may be over by its end


@compiled
def _roughness(values: Floats, scratch: Floats) -> None:
    """Put in the last row the size of the divided difference that starts at each node."""
    for node in range(WIDTH):
        scratch[3, node] = 0.0
    for c in range(3):
        store(scratch, c * WIDTH, load(values, c * WIDTH))
        for order in range(1, _ORDER + 1):
            for node in range(WIDTH - order):
                rise = scratch[c, node + 1] - scratch[c, node]
                scratch[c, node] = rise / (NODES[node + order] - NODES[node])
        for node in range(WIDTH - _ORDER):
            scratch[3, node] += abs(scratch[c, node])


@inlined
def _first_gap(scratch: Floats) -> tuple[int, int]:
    """A node on the smooth side of the first discontinuity, and one across; equal if none shows."""
    for node in range(_ORDER + 2):  # so early that only the nodes after it can tell
        if scratch[3, node] > _CLEAR * max(scratch[3, node + 1], scratch[3, node + 2]):
            return node + 2, node
    for node in range(2, WIDTH - _ORDER):
        if scratch[3, node] > _CLEAR * max(scratch[3, node - 1], scratch[3, node - 2]):
            return node + _ORDER - 2, node + _ORDER
    return 0, 0


@compiled
def _departure(run: Run, slot: Slot, x: float, first: int, stop: int) -> tuple[float, float]:
    """How far the function is from the polynomial through some nodes, and the doubt in that."""
    read(run.segment, spread_block(x), run.scan.reading, 0)
    call(run.model, slot, run.scan.reading.places, 1)
    run.discontinuity.calls += 1
    departure = doubt = 0.0
    spare = first if x > NODES[(first + stop) // 2] else stop - 1  # the furthest node
    for c in range(3):
        full = lesser = size = 0.0
        for node in range(first, stop):
            weight = 1.0
            for other in range(first, stop):
                if other != node:
                    weight *= (x - NODES[other]) / (NODES[node] - NODES[other])
            term = weight * slot.values[c, node]
            full, size = full + term, size + abs(term)
            lesser += term * (NODES[node] - NODES[spare]) / (x - NODES[spare])
        departure += abs(slot.answer[c, 0] - full)
        doubt += _DOUBT * abs(full - lesser) + _ROUNDING * size
    return departure, doubt


@compiled
def _narrow(
    run: Run, slot: Slot, smooth: float, across: float, nodes: tuple[int, int], blur: float
) -> tuple[float, bool]:
    """A fraction just across it, or `NEVER` if the function keeps to the polynomial;
    and whether it is a jump.

    Across a kink the departure grows in line, and so points back at it.
    """
    far, doubt = _departure(run, slot, across, nodes[0], nodes[1])
    if not far > doubt:
        return NEVER, False
    largest, guess, is_jump, first_smooth = far, math.nan, True, smooth
    for _ in range(_MAX_PROBES):
        width, is_jump = abs(across - smooth), far > _JUMP * largest
        if width <= max(blur, _HARMLESS * largest / far) or run.model.has_failed:
            break
        x = guess if min(smooth, across) < guess < max(smooth, across) else 0.5 * (smooth + across)
        departure, doubt = _departure(run, slot, x, nodes[0], nodes[1])
        if departure > max(doubt, _FAINT * largest):
            guess = x - _UNDERSHOOT * departure * (across - x) / (far - departure)
            across, far = x, departure
            if abs(guess - x) < max(blur, _KINK_BLUR) and far < _KINK * largest:
                if blur or guess - _BEHIND <= first_smooth:
                    return guess, False
                # Past a jump the function may cross the polynomial, which looks just like a kink.
                far, doubt = _departure(run, slot, guess - _BEHIND, nodes[0], nodes[1])
                if not far > max(doubt, _CROSSING * largest):
                    return guess, False
                smooth, across, guess = first_smooth, guess - _BEHIND, math.nan
        else:
            smooth, guess = x, x + _RETRY * (across - x) if x == guess else math.nan
    return across, is_jump


@Callee
def bracket_discontinuity(run: Run) -> float:
    """The fraction of a rough segment that has the first one in its last gap, or `NEVER`.

    The functions must have answered at all nodes of the segment as it stands.
    """
    found, model = run.discontinuity, run.model
    found.is_ahead, found.tries, nearest = False, found.tries + 1, WIDTH
    smooth = across = 0
    for index in range(model.terms.count):
        term = item(model.terms, index)
        if term.is_on and term.is_opaque:
            _roughness(item(model.slots, term.slot).values, found.scratch)
            pair = _first_gap(found.scratch)
            if pair[0] != pair[1] and pair[1] < nearest:
                (smooth, across), nearest, found.slot = pair, pair[1], term.slot
    if smooth == across:
        return NEVER
    is_early = smooth > across
    nodes = (
        (smooth, smooth + _ORDER + 1) if is_early else (max(smooth + 1 - _STENCIL, 0), smooth + 1)
    )
    blur = _BLUR * _LAST_GAP * max(NODES[min(smooth, across)], _BLUR * _LAST_GAP)
    x, _ = _narrow(run, item(model.slots, found.slot), NODES[smooth], NODES[across], nodes, blur)
    found.is_ahead = x < NEVER
    found.has_shown |= found.is_ahead
    return max(x, 2.0 * blur) / (1.0 - 0.5 * _LAST_GAP)  # in the middle of that gap


@inlined
def may_seek_discontinuity(run: Run) -> bool:
    """Sensitivities need the function's own values at every node."""
    is_barred = run.limits.pauses_at_switches or run.limits.most_passes
    return run.switches.asks and run.discontinuity.tries < _MAX_TRIES and not is_barred


@Callee
def locate_discontinuity(run: Run) -> float:
    """The fraction of the solved segment just past it, or `NEVER` if it has moved beyond."""
    slot, nodes = item(run.model.slots, run.discontinuity.slot), (LAST - 2 * _STENCIL, LAST)
    for across in 1.0, 1.0 - _SHORT_BURN * _LAST_GAP:
        # It may have moved back past one node, at which a pass on half of them does not ask.
        x, run.discontinuity.is_jump = _narrow(run, slot, NODES[LAST - 2], across, nodes, 0.0)
        if x < NEVER:
            return min(x + _PAST, 1.0)
    return NEVER


@inlined
def forget_discontinuity(found: Discontinuity, is_passed: bool) -> None:
    found.is_ahead = False
    if is_passed:
        found.tries = 0
