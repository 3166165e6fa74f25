"""Events: noting where conditions cross zero, and where one ends the arc."""

import math

from .._checks import Floats
from .._forces import TIME, fill_condition
from .._simd import Callee, compiled, copy_record, inlined, item, spread_block
from ._crossings import SHARPEST, clear_of_root, root, sample_condition
from ._segments import read
from ._state import NEVER, Run, Watch, note, time_scale

# An arc that goes on from a crossing would meet it again, within this share of `time_scale`.
GRACE = 1e-7
_RESTING = 1e-6  # natural lengths for which a function must be zero to count as staying there
_AT_ONCE = 1e-13  # of a segment: roots that are this near differ by rounding alone


@inlined
def _side_of(value: float) -> float:
    return math.copysign(1.0, value) if value else 0.0


@inlined
def _is_quiet(run: Run, watch: Watch, places: Floats) -> bool:
    return bool(abs(places[TIME, 0] - watch.quiet_at) < GRACE * time_scale(run.model.mu, places, 0))


@inlined
def start_watches(run: Run) -> None:
    """At the start, and after an impulse, whose jump is no crossing."""
    for index in range(run.watches.count):
        watch = item(run.watches, index)
        condition = item(run.model.conditions, watch.condition)
        fill_condition(run.model, condition, run.here, 1, run.scan.values)
        side = _side_of(run.scan.values[0, 0])
        if side * watch.side < 0.0 <= side * watch.direction and watch.count + 1 == watch.terminal:
            watch.is_skipped |= not _is_quiet(run, watch, run.here)
        # A start on zero has no side yet, so whatever follows is a crossing.
        watch.side = side if side else math.nan


@inlined
def _rests(run: Run, index: int) -> bool:
    """Whether the function is zero from this sample on, for more than an instant."""
    scan = run.scan
    for later in range(index + 1, scan.count):
        if item(scan.samples, later).value:
            break
        apart = item(scan.samples, later).x - item(scan.samples, index).x
        if apart * abs(run.segment.length) > _RESTING * run.step.natural:
            return True
    return False


@compiled
def _cross(run: Run, index: int, sample: int, side: float) -> float:
    """Note that a watch takes a new side before a sample. Returns where, if that ends the arc."""
    watch, scan = item(run.watches, index), run.scan
    condition, at_start = item(run.model.conditions, watch.condition), math.isnan(watch.side)
    heading = side if side or at_start else -watch.side
    watch.side = side
    if heading * watch.direction < 0.0:
        return NEVER
    places, x = run.here, 0.0
    if not at_start:
        x = root(run, condition, sample, heading, side == 0.0, SHARPEST)
        if watch.count + 1 == watch.terminal:  # so that an arc from there starts on the new side
            end = item(scan.samples, sample).x
            x = clear_of_root(run, condition, x, end, heading, side == 0.0)
        read(run.segment, spread_block(x), scan.reading, 0)
        places = scan.reading.places
    if _is_quiet(run, watch, places):
        return NEVER
    note(run.log, index, -1, places)
    item(run.log.notes, run.log.count - 1).x = x
    watch.count += 1
    return x if watch.count == watch.terminal else NEVER


@inlined
def _forget_beyond(run: Run, first_note: int, x: float) -> None:
    """Take back the crossings of this segment that lie past a fraction."""
    log, kept = run.log, first_note
    for index in range(first_note, log.count):
        entry = item(log.notes, index)
        if entry.x > x:
            item(run.watches, entry.watch).count -= 1
        else:
            if kept < index:
                copy_record(item(log.notes, kept), entry)
            kept += 1
    log.count = kept


@inlined
def _is_asleep(run: Run, watch: Watch) -> bool:
    return watch.is_spent or (watch.term >= 0 and not item(run.model.terms, watch.term).is_alert)


@Callee
def first_stop(run: Run, end: float) -> float:
    """Note the crossings up to a fraction. Returns the first that is terminal, or `NEVER`.

    If a condition is too fast for this segment, nothing is noted.
    """
    scan, stop, first_note = run.scan, NEVER, run.log.count
    for index in range(run.watches.count):
        watch = item(run.watches, index)
        watch.side_before = watch.side
        if scan.is_too_fast or _is_asleep(run, watch):
            continue
        sample_condition(run, item(run.model.conditions, watch.condition), end)
        for i in range(1, scan.count):
            if item(scan.samples, i - 1).x > stop:
                break
            side = _side_of(item(scan.samples, i).value)
            if side != watch.side and (side or _rests(run, i)):
                stop = min(stop, _cross(run, index, i, side))
    _forget_beyond(run, first_note, -1.0 if scan.is_too_fast else stop + _AT_ONCE)
    if scan.is_too_fast:
        for index in range(run.watches.count):
            item(run.watches, index).side = item(run.watches, index).side_before
    return stop
