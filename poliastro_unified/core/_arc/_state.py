"""The state of an arc in flight. Each record is written by the one module that its doc names.

The contributors' page has a glossary of the few words that are not the field's own.
"""

import math
from typing import Annotated

from .._checks import Floats
from .._forces import BINDING, COEFFICIENTS, POSITION, RADIUS, TIME, Model, Places
from .._simd import BLOCK, WIDTH, Record, Rows, inlined, item
from ._segments import ROWS, Reading, Segment

# How a step of `march` ends. It returns for any but the first, and has failed after AT_SWITCH.
GO_ON, PAUSED, ARRIVED, STOPPED, AT_SWITCH = range(5)
NOT_FINITE, NOT_CONVERGING, CHATTERING, EMPTY, FAILED = range(5, 10)

NEVER = math.inf
"""The fraction of a segment at which something happens that does not happen within it."""


class Limits(Record):
    """Python, between calls."""

    sign: float  # of the direction in time
    tof: float
    until: float  # no further than that for now
    max_step: float
    rtol: float
    most_passes: int  # where to stop unconverged, on request; or 0
    first_kept: int  # the count of segments at which ``kept`` starts
    pause_at: int  # and that at which to return
    pauses_at_switches: bool  # at those that a segment does not record in its thrust
    has_steering: bool
    peaks_at_periapsis: bool  # whether a force may be confined to its neighbourhood, as drag is
    may_wind: bool  # whether the forces allow segments of several revolutions
    least_mass: float
    start: Annotated[Floats, 7]  # r, v and b, which may be NaN; also after an impulse


class Stages(Record):
    """Python: the addresses of the parts of the march that only some arcs need, and compile."""

    ask_opaque: int
    bracket_discontinuity: int
    locate_discontinuity: int
    difference: int
    prepare_costly: int
    add_costly: int
    resolved_fraction: int
    first_switch: int
    first_stop: int


class Work(Record):
    """`_approximations`: the last approximation, on the nodes."""

    rates: Annotated[Floats, (ROWS, WIDTH)]  # by s, of the same rows of the segment
    folded: Annotated[Floats, (ROWS, WIDTH)]
    spinors: Annotated[Floats, (8, WIDTH)]  # u and w
    spinor_force: Annotated[Floats, (4, WIDTH)]  # Lᵀa
    g: Annotated[Floats, (2, WIDTH)]
    traced: Annotated[Floats, 8]  # b and the length that ``g`` is for


class Answers(Record):
    """`_asking`, with `_opaque` and `_costly`"""

    acceleration: Annotated[Floats, (3, WIDTH)]
    unrippled: Annotated[Floats, (3, WIDTH)]
    places: Places
    count: int
    noise: float  # of the acceleration, over gravity
    is_partial: bool  # a costly term has sat this pass out
    is_renewed: bool  # one has been evaluated anew
    tail_share: float  # of their last change, in the highest terms that half the nodes hold
    is_coasting: bool  # the functions give no force
    starts_coasting: bool  # and gave one on the last segment


class Clock(Record):
    """`_march`; but after an impulse Python sets the phase to `LAUNCHING`."""

    phase: int
    t: float
    t_rest: float  # what rounding took from t
    b_rest: float  # and from b
    segments: int
    tries: int  # segments begun, with those rejected
    warm_ups: int  # passes of this try that a costly term has sat out
    rejections: int
    recuts: int
    bad_node: int


class StepSize(Record):
    """`_step_size`. Lengths are in s, without sign."""

    longest: float  # allowed to this segment
    aim: float  # that, or less where a switch is foreseen
    next_longest: float
    natural: float  # one revolution, or as much of an open orbit
    analytic: float  # the part of that which stays clear of the conic's singularities
    flown: float  # in natural lengths
    restrained: int  # segments to go before lengths may grow freely again
    has_jumped: bool  # whether a function has shown a jump
    bracket: float  # the length that follows this segment and holds a discontinuity, or 0
    resumed: float  # the length to go back to after that, or 0
    since_discontinuity: float
    spans_periapsis: bool
    periapsis_limit: float  # on such segments once one has failed, in analytic lengths; or 0
    sampling_limit: float  # on segments in which a fast condition can be resolved, or 0


class Convergence(Record):
    """`_error_control`"""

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


class Discontinuity(Record):
    """`_discontinuities`: a jump or a kink in an opaque function."""

    is_ahead: bool  # in the last gap of this segment
    is_jump: bool
    has_shown: bool  # anywhere on the arc so far
    slot: int
    tries: int  # on this segment
    calls: int
    scratch: Annotated[Floats, (4, WIDTH)]


class Step(Record):
    """Of a paced law: factors on its force in RTN axes, and on its flow."""

    force: Annotated[Floats, 3]
    flow: float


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
    steps: Rows[Step]  # if it is paced; the layer of its first gate says which one acts
    is_on: bool


class Index(Record):
    value: int


class Switches(Record):
    """`_switches`, which also sets the segment's thrust and what the Model marks as its own."""

    laws: Rows[Law]  # in order of opening; the first stands for the forces that are always on
    opened: int
    open_laws: Rows[Index]
    open_count: int
    next_time: float
    runs_dry: bool  # at that time
    has_gates: bool
    asks: bool  # whether a force that is on calls an opaque function
    culprit: int  # the condition that changed last
    changed_at: float
    stretch: float  # between the last two changes
    bounces: int


class Watch(Record):
    """An event. Python sets the first six fields, and `_watches` the rest."""

    condition: int
    direction: float
    terminal: int  # the crossing that ends the arc, or 0
    term: int  # whose alert it waits for, or -1
    quiet_at: float  # the time of a crossing that must not count again, or NaN
    is_spent: bool  # nothing waits for it any more
    is_skipped: bool  # an impulse has carried it over its terminal crossing
    side: float
    side_before: float  # this segment
    count: int


class Note(Record):
    """A crossing of an event, or a law that went on or off."""

    watch: int  # or -1
    law: int
    x: float  # the fraction of its segment, for a crossing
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
    is_too_fast: bool  # a smooth condition is, for this segment; `_march` clears it
    spare: Annotated[Floats, 4]  # fills the last cache line


class Run(Record):
    """The large arrays come first, where they are aligned."""

    segment: Segment
    work: Work
    here: Places  # `_march`: the place at the clock's time, in the first block
    scan: Scan
    answers: Answers
    limits: Limits
    stages: Stages
    model: Model
    clock: Clock
    step: StepSize
    convergence: Convergence
    discontinuity: Discontinuity
    switches: Switches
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
