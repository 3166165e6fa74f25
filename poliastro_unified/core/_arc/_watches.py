"""Events: noting where conditions cross zero, and where one ends the arc."""

import math

from .._forces import TIME, fill_condition
from .._simd import compiled, inlined, item, spread_block
from ._crossings import SHARPEST, clear_of_root, root, sample_condition
from ._segments import read
from ._state import Run, note, time_scale

# An arc that starts where an event ended another would meet that crossing again, within this share
# of `time_scale`.
_GRACE = 1e-7
_RESTING = 1e-6  # natural lengths for which a function must be zero to count as staying there


@inlined
def _side_of(value: float) -> float:
    return math.copysign(1.0, value) if value else 0.0


@compiled
def start_watches(run: Run) -> None:
    for index in range(run.watches.count):
        watch = item(run.watches, index)
        condition = item(run.model.conditions, watch.condition)
        fill_condition(run.model, condition, run.here, 1, run.scan.values)
        # A start on zero has no side yet, so whatever follows is a crossing.
        watch.side = _side_of(run.scan.values[0, 0]) if run.scan.values[0, 0] else math.nan


@inlined
def _rests(run: Run, index: int) -> bool:
    """Whether the function is zero from this sample on, for more than an instant."""
    scan = run.scan
    for later in range(index + 1, scan.count):
        if item(scan.samples, later).value:
            break
        apart = item(scan.samples, later).x - item(scan.samples, index).x
        if apart * abs(run.segment.length) > _RESTING * run.pace.natural:
            return True
    return False


@compiled
def _cross(run: Run, index: int, sample: int, side: float) -> float:
    """Note that a watch takes a new side before a sample. Returns where, if that ends the arc."""
    watch, scan = item(run.watches, index), run.scan
    condition, at_start = item(run.model.conditions, watch.condition), math.isnan(watch.side)
    heading = side if side or at_start else -watch.side
    watch.side = side
    if heading * watch.direction < 0.0 or (at_start and run.limits.starts_at_event):
        return 2.0
    places, x = run.here, 0.0
    if not at_start:
        x = root(run, condition, sample, heading, side == 0.0, SHARPEST)
        if watch.count + 1 == watch.terminal:  # so that an arc from there starts on the new side
            end = item(scan.samples, sample).x
            x = clear_of_root(run, condition, x, end, heading, side == 0.0)
        read(run.segment, spread_block(x), scan.reading, 0)
        places = scan.reading.places
        is_soon = abs(places[TIME, 0]) < _GRACE * time_scale(run.model.mu, places, 0)
        if is_soon and run.limits.starts_at_event:
            return 2.0
    note(run.log, index, -1, places)
    watch.count += 1
    return x if watch.count == watch.terminal else 2.0


@compiled
def first_stop(run: Run, end: float) -> float:
    """Note the crossings up to a fraction. Returns the first that is terminal, or 2."""
    scan, stop = run.scan, 2.0
    for index in range(run.watches.count):
        watch = item(run.watches, index)
        sample_condition(run, item(run.model.conditions, watch.condition), end)
        for i in range(1, scan.count):
            if item(scan.samples, i - 1).x > stop:
                break
            side = _side_of(item(scan.samples, i).value)
            if side != watch.side and (side or _rests(run, i)):
                stop = min(stop, _cross(run, index, i, side))
    return stop
