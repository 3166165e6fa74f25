"""Passing a jump or a kink in a user's function as if it had been declared, on few calls.

The break is found among the nodes, and the segment is shortened to have it in its last gap. The
last node then gets the value that the others imply, so that the force is smooth. On the solved
segment the break is where the function leaves that polynomial, and the segment is cut there.
"""

import math

from .._checks import Floats
from .._forces import ANSWER, Slot, call
from .._simd import WIDTH, compiled, inlined, item, load, spread_block, store
from ._nodes import LAST, NODES
from ._segments import read
from ._state import Run, Seam

_ORDER = 5  # of the divided differences that show a break
_CLEAR = 20.0  # how far they must stand out
_STENCIL = 9
_LAST_GAP = float(NODES[1])
_BEHIND = 1e-5
_MAX_PROBES = 100
_MAX_TRIES = 3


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
    """A node on the smooth side of the first break, and one across it; equal if none shows."""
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
    run.seam.calls += 1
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
        departure += abs(slot.desk[ANSWER + c, 0] - full)
        doubt += 10.0 * abs(full - lesser) + 1e-14 * size
    return departure, doubt


@compiled
def _narrow(
    run: Run, slot: Slot, smooth: float, across: float, nodes: tuple[int, int], blur: float
) -> tuple[float, bool]:
    """A fraction just across the break, or -1 if the function does not leave the polynomial; and
    whether it is a jump. Across a kink the departure grows in line, and so points back at it.
    """
    far, doubt = _departure(run, slot, across, nodes[0], nodes[1])
    if not far > doubt:
        return -1.0, False
    largest, guess, is_jump, first_smooth = far, math.nan, True, smooth
    for _ in range(_MAX_PROBES):
        width, is_jump = abs(across - smooth), far > 0.02 * largest
        # What a misplaced break costs is the departure times the distance.
        if width <= max(blur, 1e-15 * largest / far) or run.model.has_failed:
            break
        x = guess if min(smooth, across) < guess < max(smooth, across) else 0.5 * (smooth + across)
        departure, doubt = _departure(run, slot, x, nodes[0], nodes[1])
        if departure > max(doubt, 1e-6 * largest):
            guess = x - 0.999 * departure * (across - x) / (far - departure)
            across, far = x, departure
            if abs(guess - x) < max(blur, 1e-6) and far < 0.01 * largest:
                if blur or guess - _BEHIND <= first_smooth:
                    return guess, False
                # Past a jump the function may cross the polynomial, which looks just like a kink.
                far, doubt = _departure(run, slot, guess - _BEHIND, nodes[0], nodes[1])
                if not far > max(doubt, 1e-3 * largest):
                    return guess, False
                smooth, across, guess = first_smooth, guess - _BEHIND, math.nan
        else:
            smooth, guess = x, x + 0.02 * (across - x) if x == guess else math.nan
    return across, is_jump


@compiled
def finds_seam(run: Run) -> float:
    """The fraction of a rough segment that has its first break in its last gap, or 0.

    The functions must have answered at all nodes of the segment as it stands.
    """
    seam, model = run.seam, run.model
    seam.is_ahead, seam.tries, nearest = False, seam.tries + 1, WIDTH
    smooth = across = 0
    for index in range(model.terms.count):
        term = item(model.terms, index)
        if term.is_on and term.slot >= 0:
            _roughness(item(model.slots, term.slot).values, seam.scratch)
            pair = _first_gap(seam.scratch)
            if pair[0] != pair[1] and pair[1] < nearest:
                (smooth, across), nearest, seam.slot = pair, pair[1], term.slot
    if smooth == across:
        return 0.0
    is_early = smooth > across
    nodes = (
        (smooth, smooth + _ORDER + 1) if is_early else (max(smooth + 1 - _STENCIL, 0), smooth + 1)
    )
    blur = 0.1 * _LAST_GAP * max(NODES[min(smooth, across)], 0.1 * _LAST_GAP)
    x, _ = _narrow(run, item(model.slots, seam.slot), NODES[smooth], NODES[across], nodes, blur)
    seam.is_ahead = x >= 0.0
    seam.has_shown |= seam.is_ahead
    return max(x, 2.0 * blur) / (1.0 - 0.5 * _LAST_GAP) if seam.is_ahead else 0.0


@inlined
def may_seek_seam(run: Run) -> bool:
    """Sensitivities need the function's own values at every node."""
    is_barred = run.limits.pauses_at_switches or run.limits.most_passes
    return run.board.asks and run.seam.tries < _MAX_TRIES and not is_barred


@compiled
def seam_cut(run: Run) -> float:
    """The fraction of the solved segment just past its break, or 2 if that has moved beyond it."""
    slot, nodes = item(run.model.slots, run.seam.slot), (LAST - 2 * _STENCIL, LAST)
    for across in 1.0, 1.0 - 0.4 * _LAST_GAP:  # a very short burn may be over by the end
        # It may have moved back past one node, at which a pass on half of them does not ask.
        x, run.seam.is_jump = _narrow(run, slot, NODES[LAST - 2], across, nodes, 0.0)
        if x > 0.0:
            return min(x + 4e-15, 1.0)
    return 2.0


@inlined
def forget_seam(seam: Seam, is_passed: bool) -> None:
    seam.is_ahead = False
    if is_passed:
        seam.tries = 0
