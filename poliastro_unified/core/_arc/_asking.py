"""Getting the acceleration at the nodes of a segment."""

import math

from .._checks import Floats
from .._forces import Term, call_smooth, store_place, thrust_acceleration
from .._simd import BLOCK, WIDTH, compiled, inlined, item, run_at, store_vector, value_at
from ._approximations import place_at_nodes
from ._nodes import HALF, LAST
from ._state import Run


@inlined
def keeps_first(run: Run) -> bool:
    """The first node never moves. Built-in forces cost less than that saves."""
    return run.switches.asks and run.convergence.passes > 0 and run.limits.most_passes == 0


@inlined
def asks_half(run: Run) -> bool:
    """Between two approximations the force changes so little that half the nodes tell how."""
    return keeps_first(run) and run.convergence.may_halve


@inlined
def _is_spared(run: Run, term: Term) -> bool:
    """Whether a costly term sits this pass out, or keeps its last acceleration."""
    if run.clock.warm_ups < term.waits and run.limits.most_passes == 0:
        run.answers.is_partial = True
        return True
    is_stale = value_at(run.stages.prepare_costly, (run, term)) > 0.0
    run.answers.is_renewed |= is_stale
    return not is_stale


@compiled
def ask(run: Run) -> None:
    segment, model, answers = run.segment, run.model, run.answers
    for first in range(0, WIDTH, BLOCK):
        at = place_at_nodes(segment, run.work, first)
        store_vector(answers.acceleration, first, thrust_acceleration(segment.thrust, at))
        if model.terms.count:
            store_place(answers.places, first, at)

    answers.count += (HALF if asks_half(run) else WIDTH) - (1 if keeps_first(run) else 0)
    answers.starts_coasting = answers.is_partial = answers.is_renewed = False
    if run.switches.asks:
        run_at(run.stages.ask_opaque, (run,))
    for index in range(model.terms.count):
        term = item(model.terms, index)
        if term.is_on and not (term.steepness and _is_spared(run, term)):
            if term.slot >= 0 and not term.is_opaque:
                call_smooth(model, item(model.slots, term.slot), answers.places)
            term.is_alert = False
            if term.steepness:
                run_at(term.values, (model, term, answers.places, term.held))
            else:
                run_at(term.values, (model, term, answers.places, answers.acceleration))
    if run.stages.add_costly:
        run_at(run.stages.add_costly, (run,))


@inlined
def size_at(rows: Floats, node: int) -> float:
    return math.fabs(rows[0, node]) + math.fabs(rows[1, node]) + math.fabs(rows[2, node])


@inlined
def first_bad_node(acceleration: Floats) -> int:
    for node in range(WIDTH):
        if not math.isfinite(size_at(acceleration, node)):
            return node
    return LAST  # a finite force has overflowed
