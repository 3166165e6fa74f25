"""What acts on one spacecraft, as tables: new values or combinations then compile nothing."""

from typing import Annotated

from .._checks import Floats
from .._simd import WIDTH, Record, Rows, Vector, inlined, item

SKY_DEGREE = 13

# Rows of a desk, through which a user's function is asked and answers, one place a lane. It starts
# with the time and the state. The last row holds the lanes wanted, as bits; k; and a receipt.
ANSWER, ORDER = 7, 10
WANTED, GRAVITY, RECEIPT = range(3)
DESK_SHAPE = ORDER + 1, WIDTH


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
    """One function of a user's."""

    desk: Annotated[Floats, DESK_SHAPE]
    values: Annotated[Floats, (3, WIDTH)]  # at the nodes of the segment
    slopes: Annotated[Floats, (3, WIDTH)]  # their derivatives along one direction
    jitted: int  # the address of a compiled caller, or 0
    interpreted: int  # and of one that goes through Python


class Term(Record):
    """One force, other than a built-in thrust law. Its model says what its numbers are."""

    kind: int
    size: float  # a factor on the whole
    numbers: Rows[Number]
    track: int
    slot: int  # or -1
    gate: int  # the first of its conditions, or -1
    is_on: bool  # set by the switchboard


class Condition(Record):
    """A function of the place whose sign switches a force, or marks an event."""

    kind: int
    sign: float
    numbers: Rows[Number]
    track: int
    slot: int
    largest: float  # that it has been seen to be; set by the search for its crossings
    # Set by the switchboard alone, between segments, so that forces are smooth within one.
    holds: bool
    layer: int


class Model(Record):
    mu: float
    earliest: float  # functions are asked about no time outside these two
    latest: float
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
