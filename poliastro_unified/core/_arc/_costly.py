"""Sparing forces that are weak and costly, such as a high gravity field or a model of the air.

Such a term sits out the first passes, while the nodes are still far from their places. Its
acceleration is then held until they have moved enough to matter.
"""

import math

from .._checks import Floats
from .._forces import BINDING, POSITION, RADIUS, VELOCITY, Term, degree_at
from .._simd import (
    WIDTH,
    Callee,
    Real,
    fma,
    greatest_lane,
    inlined,
    item,
    load,
    maximum,
    spread,
    sqrt,
    store,
)
from ._approximations import store_places
from ._nodes import NODES
from ._state import Run

# The error of holding differs from segment to segment, so it adds up far more slowly than a
# resonant one, for which ``negligible`` is set (tuned on days in low orbit, to stay within rtol).
_HOLDING_MARGIN = 100.0
_BY_VELOCITY = 2.0  # no force is steeper in it than drag
# Radians of the shortest wave in a segment. Lobatto's rule has degree 61, and the Bessel function
# J₆₂ of half this, which is what it misses of that wave, is 1e-6.
_MOST_PHASE = 88.0


@inlined
def _size(rows: Floats, first: int) -> Real:
    x, y, z = (
        load(rows, first * WIDTH),
        load(rows, (first + 1) * WIDTH),
        load(rows, (first + 2) * WIDTH),
    )
    return sqrt(fma(x, x, fma(y, y, z * z)))


@inlined
def _moved(term: Term, places: Floats, first: int) -> Real:
    """How far the position or the velocity is from that at which the term was evaluated."""
    total = spread(0.0)
    for row in range(first, first + 3):
        total += abs(load(places, row * WIDTH) - load(term.held_at, row * WIDTH))
    return total


@inlined
def _is_stale(run: Run, term: Term) -> bool:
    places = run.answers.places
    change = term.steepness * _moved(term, places, POSITION) / load(places, RADIUS * WIDTH)
    if term.reads >> VELOCITY & 1:
        change = maximum(
            change, _BY_VELOCITY * _moved(term, places, VELOCITY) / _size(places, VELOCITY)
        )
    allowed = max(term.noise, _HOLDING_MARGIN * run.model.negligible / term.held_size)
    return not greatest_lane(change) <= allowed


@Callee
def prepare_costly(run: Run, term: Term) -> float:
    """Returns 1 if the term must be evaluated anew, and then clears ``held`` for that."""
    if term.held_for == run.clock.tries and not _is_stale(run, term):
        return 0.0
    term.held_for = run.clock.tries
    for row in range(3):
        store(term.held, row * WIDTH, spread(0.0))
    for row in range(POSITION, VELOCITY + 3):
        store(term.held_at, row * WIDTH, load(run.answers.places, row * WIDTH))
    return 1.0


@Callee
def add_costly(run: Run) -> None:
    """Add the held accelerations, and keep the sum of the others as `unrippled`."""
    answers, terms = run.answers, run.model.terms
    radius = load(answers.places, RADIUS * WIDTH)
    for row in range(0, 3 * WIDTH, WIDTH):  # times r^1.5, as it enters the rate of β
        store(answers.unrippled, row, load(answers.acceleration, row) * radius * sqrt(radius))
    answers.noise = 0.0
    for index in range(terms.count):
        term = item(terms, index)
        if term.steepness and term.held_for == run.clock.tries:
            term.held_size = greatest_lane(_size(term.held, 0) * radius * radius) / run.model.mu
            answers.noise += term.noise * term.held_size
            for row in range(0, 3 * WIDTH, WIDTH):
                total = load(answers.acceleration, row) + load(term.held, row)
                store(answers.acceleration, row, total)


@inlined
def _resolved_by(run: Run, term: Term) -> float:
    places, length = run.answers.places, abs(run.segment.length)
    lowest, degree, fastest = math.inf, 0, 0.0
    for node in range(WIDTH):
        radius = places[RADIUS, node]
        if radius < lowest:
            lowest, degree = radius, degree_at(run.model, term, radius)
        speed = math.sqrt(max(2.0 * run.model.mu / radius - places[BINDING, node], 0.0))
        fastest = max(fastest, degree * (speed + term.spin * radius) * length)
        if fastest * NODES[node] > _MOST_PHASE:
            return max(_MOST_PHASE / fastest, float(NODES[max(node - 1, 0)]))
    return 1.0


@Callee
def resolved_fraction(run: Run) -> float:
    """Of a segment on its conic: how much the nodes can resolve of every declared wave."""
    store_places(run.segment, run.work, run.answers.places)
    fraction = 1.0
    for index in range(run.model.terms.count):
        term = item(run.model.terms, index)
        if term.spectrum.count:
            fraction = min(fraction, _resolved_by(run, term))
    return fraction
