"""What acts on one spacecraft, as tables: new values or combinations then compile nothing."""

from typing import Annotated

from .._checks import Floats
from .._simd import WIDTH, Record, Rows, Vector, inlined, item

SKY_DEGREE = 13


class Number(Record):
    value: float


class Piece(Record):
    """A body's position for a while, as polynomials in (t - middle) * per_half."""

    powers: Annotated[Floats, (SKY_DEGREE + 1, 3)]
    begin: float
    middle: float
    per_half: float


class Track(Record):
    """The pieces of one body, in order of time."""

    pieces: Rows[Piece]


class Slot(Record):
    """One function of a user's, one place a lane. It is opaque, unless it has ``smooth``."""

    question: Annotated[Floats, (7, WIDTH)]  # time and state
    answer: Annotated[Floats, (3, WIDTH)]
    values: Annotated[Floats, (3, WIDTH)]  # at the nodes of the segment
    slopes: Annotated[Floats, (3, WIDTH)]  # their derivatives along one direction
    wanted: int  # the lanes of the question, as bits
    mu: float
    is_answered: bool
    jitted: int  # the address of a compiled caller, or 0
    interpreted: int  # and of one that goes through Python
    smooth: int  # the addresses that a smooth function gives, or 0
    smooth_slopes: int
    data: int


class Term(Record):
    """One force, other than a built-in thrust law. Its model says what its numbers are."""

    values: int  # the addresses of its model's kernels
    slopes: int
    size: float  # a factor on the whole
    numbers: Rows[Number]
    track: int  # the first of its tracks, or -1
    slot: int  # or -1
    library: Rows[Slot]  # one or none; its model says what the rows of the question are
    gate: int  # the first of its conditions, or -1
    reads: int  # the rows of a place that it depends on, as bits
    spectrum: Rows[Number]  # with the next two, as in the `Waves` of a plan
    radius: float
    spin: float
    steepness: float  # these three as in a `TermPlan`
    noise: float
    waits: int
    is_opaque: bool  # it calls an opaque function
    may_coast: bool  # that function is the whole force, and so may be zero between hidden burns
    is_on: bool  # set by `_switches`
    is_alert: bool  # set by its model, when a watch that waits for it may cross
    # Set by `_costly`: its last acceleration, the places and the try of that, and its size
    held: Annotated[Floats, (3, WIDTH)]
    held_at: Annotated[Floats, (7, WIDTH)]
    held_for: int
    held_size: float  # over gravity


class Condition(Record):
    """A function of the place whose sign switches a force, or marks an event."""

    values: int
    slopes: int
    sign: float
    numbers: Rows[Number]
    track: int
    slot: int
    centre: int  # the track of the body that it is about, or -1 for the attractor
    mu: float  # of that body
    is_layered: bool  # it holds within one of several layers, which its model chooses
    largest: float  # that it has been seen to be; set by the search for its crossings
    # Set by `_switches` alone, between segments, so that forces are smooth within one.
    holds: bool
    layer: int  # at -1, the model sets that of the first place


class Model(Record):
    mu: float
    earliest: float  # functions are asked about no time outside these two
    latest: float
    negligible: float  # an acceleration, over gravity, that no resonance can raise to rtol
    terms: Rows[Term]
    conditions: Rows[Condition]
    tracks: Rows[Track]
    slots: Rows[Slot]
    has_failed: bool  # a function has raised; set by `call`


@inlined
def number(numbers: Rows[Number], index: int) -> float:
    return item(numbers, index).value


@inlined
def numbers_as_vector(numbers: Rows[Number], first: int) -> Vector:
    return number(numbers, first), number(numbers, first + 1), number(numbers, first + 2)
