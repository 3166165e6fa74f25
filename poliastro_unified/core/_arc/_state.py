"""The state of an arc in flight. Each record is written by the one module that its doc names."""

import math
from typing import Annotated

from .._checks import Floats
from .._forces import BINDING, COEFFICIENTS, POSITION, RADIUS, TIME, Model, Places
from .._simd import BLOCK, WIDTH, Record, Rows, inlined, item
from ._segments import ROWS, Reading, Segment

# Why `march` returns
PAUSED, ARRIVED, STOPPED, AT_SWITCH, NOT_FINITE, NOT_CONVERGING, CHATTERING, EMPTY, FAILED = range(
    9
)


class Limits(Record):
    """Python, between calls."""

    sign: float  # of the direction in time
    tof: float
    until: float  # no further than that for now
    max_step: float
    rtol: float
    most_passes: int  # where to stop unconverged, on request
    first_kept: int  # the count of segments at which ``kept`` starts
    pause_at: int  # and that at which to return
    pauses_at_switches: bool  # at those that a segment does not record in its thrust
    has_steering: bool
    has_slivers: bool  # whether a force may be confined to the neighbourhood of periapsis
    least_mass: float
    start: Annotated[Floats, 7]  # r, v and b, which may be NaN
    starts_at_event: bool


class Work(Record):
    """`_approximations`: the last approximation, on the nodes."""

    rates: Annotated[Floats, (ROWS, WIDTH)]  # by s, of the same rows of the segment
    folded: Annotated[Floats, (ROWS, WIDTH)]
    spinors: Annotated[Floats, (8, WIDTH)]  # u and w
    push: Annotated[Floats, (4, WIDTH)]
    g: Annotated[Floats, (2, WIDTH)]
    traced: Annotated[Floats, 8]  # b and the length that ``g`` is for


class Answers(Record):
    """`_asking`"""

    acceleration: Annotated[Floats, (3, WIDTH)]
    places: Places
    count: int
    tail_share: float  # of their last change, in the highest terms that half the nodes hold
    is_coasting: bool  # the functions give no force


class Clock(Record):
    """`_march`"""

    phase: int
    t: float
    t_rest: float  # what rounding took from t
    b_rest: float  # and from b
    segments: int
    rejections: int
    recuts: int
    bad_node: int


class Pace(Record):
    """`_lengths`. Lengths are in s, without sign."""

    longest: float  # allowed to this segment
    aim: float  # that, or less where a switch is foreseen
    next_longest: float
    natural: float  # one revolution, or as much of an open orbit
    reach: float  # what the conic suggested for this segment
    flown: float  # in natural lengths
    wary: int  # segments to go before lengths may grow freely again
    has_broken: bool  # whether the force has shown a jump or a kink
    gap: float  # the length that follows this segment and holds a break, or 0
    most_reaches: float  # allowed to a segment across periapsis, once one has failed; or 0
    is_across: bool
    since_seam: float
    cruise: float  # the length to resume after a break, or 0


class Convergence(Record):
    """`_verdict`"""

    within: float  # the error allowed inside this segment
    carried: float  # and at its end
    first_b: float
    passes: int
    change: float
    contraction: float
    missed: float  # by passes that asked at half the nodes
    may_halve: bool
    rough_streak: int
    tail: float  # the error inside the accepted segment


class Seam(Record):
    """`_seams`: a jump or a kink in a user's function."""

    is_ahead: bool  # in the last gap of this segment
    is_jump: bool
    has_shown: bool  # anywhere on the arc so far
    slot: int
    tries: int  # on this segment
    calls: int
    scratch: Annotated[Floats, (4, WIDTH)]


class Law(Record):
    """A thrust law, or one interval of a profile. Only ``is_on`` changes, by `_switches`."""

    opens: float  # times, multiplied by the direction of flight
    closes: float
    acceleration: Annotated[Floats, COEFFICIENTS]
    force: Annotated[Floats, COEFFICIENTS]
    flow: float
    term: int  # that it turns on, or -1
    first_gate: int  # its conditions
    stop_gate: int
    name: int  # in the log
    is_on: bool


class Index(Record):
    value: int


class Switchboard(Record):
    """`_switches`, which also sets the segment's thrust and what the Model marks as its own."""

    laws: Rows[Law]  # in order of opening; the first stands for the forces that are always on
    opened: int
    open_laws: Rows[Index]
    open_count: int
    next_time: float
    runs_dry: bool  # at that time
    has_gates: bool
    asks: bool  # whether a force that is on calls a function
    culprit: int  # the condition that changed last
    changed_at: float
    stretch: float  # between the last two changes
    bounces: int


class Watch(Record):
    """An event. Only ``side`` and ``count`` change, by `_watches`."""

    condition: int
    direction: float
    terminal: int  # the crossing that ends the arc, or 0
    side: float
    count: int


class Note(Record):
    """A crossing of an event, or a law that went on or off."""

    watch: int  # or -1
    law: int
    t: float
    state: Annotated[Floats, 6]


class Log(Record):
    """`note`, and Python empties it."""

    notes: Rows[Note]
    count: int
    most: int  # beyond which one more segment might not fit


class Sample(Record):
    x: float
    value: float


class Scan(Record):
    """`_crossings`"""

    reading: Reading
    values: Annotated[Floats, (1, WIDTH)]
    probes: Annotated[Floats, BLOCK]
    samples: Rows[Sample]
    count: int
    spare: Annotated[Floats, 5]  # fills the last cache line


class Run(Record):
    """The large arrays come first, where they are aligned."""

    segment: Segment
    work: Work
    here: Places  # `_march`: the place at the clock's time, in the first block
    scan: Scan
    answers: Answers
    limits: Limits
    model: Model
    clock: Clock
    pace: Pace
    convergence: Convergence
    seam: Seam
    board: Switchboard
    watches: Rows[Watch]
    log: Log
    kept: Rows[Segment]


@inlined
def note(log: Log, watch: int, law: int, places: Floats) -> None:
    """About the first of the places."""
    entry = item(log.notes, log.count)
    entry.watch, entry.law, entry.t = watch, law, places[TIME, 0]
    for c in range(6):
        entry.state[c] = places[POSITION + c, 0]
    log.count += 1


@inlined
def time_scale(mu: float, places: Floats, lane: int) -> float:
    """The time to cover the distance from the centre, at no less than the speed of a circle."""
    radius = places[RADIUS, lane]
    return float(radius / math.sqrt(max(mu / radius, 2.0 * mu / radius - places[BINDING, lane])))
