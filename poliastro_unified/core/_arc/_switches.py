"""Turning forces on and off, by the clock and by conditions.

Within a segment nothing switches: every force is continued smoothly. The first switch is then found
on the solved segment, which is cut there, so no jump is ever searched for.
"""

import math

from .._forces import COEFFICIENTS, RADIAL, Condition, Thrust, fill_condition, mass_of
from .._simd import Callee, compiled, inlined, item
from ._crossings import SHARPEST, clear_of_root, is_past, root, sample_condition
from ._state import NEVER, Law, Run, Switches, note, time_scale

_SPARE_MASS = 1e-14  # a burn that is meant to use all the propellant may round to this much more
# A condition chatters if it changes this often, each time at once and soon back again.
_MOST_BOUNCES = 40
_AT_ONCE, _SOON = 1e-6, 0.1  # in units of `time_scale`


@inlined
def _open_law(switches: Switches, index: int) -> Law:
    return item(switches.laws, item(switches.open_laws, index).value)


@inlined
def _turning(gate: Condition) -> tuple[float, bool]:
    """The side on which a gate changes, and whether zero is on it.

    A built-in condition is zero where its sign is noise, and then stays as it is.
    """
    return (-1.0, gate.slot >= 0) if gate.holds else (1.0, False)


@Callee
def first_switch(run: Run, blur: float) -> float:
    """The fraction of the segment just past the first change of a condition, or `NEVER`.

    With a ``blur`` of `SHARPEST`, it is one at which the switch can be thrown.
    """
    switches, scan, first = run.switches, run.scan, NEVER
    for index in range(switches.open_count):
        law = _open_law(switches, index)
        for which in range(law.first_gate, law.stop_gate):
            gate = item(run.model.conditions, which)
            side, zero_is_past = _turning(gate)
            sample_condition(run, gate, 1.0)
            for i in range(1, scan.count):
                after = item(scan.samples, i)
                if item(scan.samples, i - 1).x >= first:
                    break
                if after.x > 0.0 and is_past(after.value, side, zero_is_past):
                    x = root(run, gate, i, side, zero_is_past, blur)
                    if blur == SHARPEST:
                        x = clear_of_root(run, gate, x, after.x, side, zero_is_past)
                    first = min(first, x)
                    break
    return first


@compiled
def _changes_here(run: Run, gate: Condition) -> bool:
    fill_condition(run.model, gate, run.here, 1, run.scan.values)
    side, zero_is_past = _turning(gate)
    return is_past(run.scan.values[0, 0], side, zero_is_past)


@inlined
def turning_gate(run: Run) -> int:
    """The first condition that `settle` will change, or -1."""
    for index in range(run.switches.open_count):
        law = _open_law(run.switches, index)
        for which in range(law.first_gate, law.stop_gate):
            if _changes_here(run, item(run.model.conditions, which)):
                return which
    return -1


@inlined
def _count_bounce(run: Run, which: int) -> None:
    switches, t = run.switches, run.clock.t
    if t == switches.changed_at:
        return
    stretch = abs(t - switches.changed_at) / time_scale(run.model.mu, run.here, 0)
    bounces = min(stretch, switches.stretch) < _AT_ONCE and max(stretch, switches.stretch) < _SOON
    switches.bounces = switches.bounces + 1 if bounces else 0
    switches.culprit, switches.changed_at, switches.stretch = which, t, stretch


@compiled
def _set_gates(run: Run, law: Law, is_new: bool) -> bool:
    """Whether all of a law's conditions hold."""
    all_hold = True
    for which in range(law.first_gate, law.stop_gate):
        gate = item(run.model.conditions, which)
        changes = _changes_here(run, gate)
        if gate.is_layered:
            if changes or is_new:
                gate.layer, gate.holds = -1, True
                fill_condition(run.model, gate, run.here, 1, run.scan.values)
        elif changes:
            gate.holds = not gate.holds
        if changes and not is_new:
            _count_bounce(run, which)
        all_hold &= gate.holds
    return all_hold


@inlined
def _turn(run: Run, law: Law, on: bool) -> None:
    if on != law.is_on and law.name >= 0:
        note(run.log, -1, law.name, run.here)
    law.is_on = on
    if law.term >= 0:
        item(run.model.terms, law.term).is_on = on


@compiled
def _keeps_pace(run: Run, law: Law) -> bool:
    """Move a paced law on to its present step; True if that one pushes."""
    gate = item(run.model.conditions, law.first_gate)
    gate.holds = True
    while gate.layer < law.steps.count - 1 and _changes_here(run, gate):
        gate.layer += 1
        _turn(run, law, False)
    run.segment.thrust.step = gate.layer
    return item(law.steps, gate.layer).flow > 0.0


@inlined
def _add(thrust: Thrust, law: Law) -> None:
    if law.steps.count:
        step = item(law.steps, thrust.step)
        thrust.flow += law.flow * step.flow
        for c in range(3):
            thrust.force[RADIAL + c] += law.force[RADIAL + c] * step.force[c]
        return
    thrust.flow += law.flow
    for c in range(COEFFICIENTS):
        thrust.acceleration[c] += law.acceleration[c]
        thrust.force[c] += law.force[c]


@inlined
def _clear(thrust: Thrust, t: float) -> None:
    thrust.mass, thrust.mass_at, thrust.flow = mass_of(thrust, t), t, 0.0
    for c in range(COEFFICIENTS):
        thrust.acceleration[c] = thrust.force[c] = 0.0


@inlined
def _foresee_burnout(run: Run, next_time: float) -> None:
    switches, thrust, limits = run.switches, run.segment.thrust, run.limits
    switches.next_time, switches.runs_dry = limits.sign * next_time, False
    if limits.sign > 0.0 and thrust.flow > 0.0:
        spare = thrust.mass - limits.least_mass
        if (
            thrust.flow * (min(next_time, limits.tof) - thrust.mass_at)
            > spare + _SPARE_MASS * thrust.mass
        ):
            switches.next_time, switches.runs_dry = (
                thrust.mass_at + max(spare, 0.0) / thrust.flow,
                True,
            )


@compiled
def settle(run: Run) -> bool:
    """Set every switch for the time and the place reached; False if one chatters."""
    switches, thrust, now = run.switches, run.segment.thrust, run.limits.sign * run.clock.t
    known = switches.open_count
    while (
        switches.opened < switches.laws.count and item(switches.laws, switches.opened).opens <= now
    ):
        item(switches.open_laws, switches.open_count).value = switches.opened
        switches.opened, switches.open_count = switches.opened + 1, switches.open_count + 1
    next_time = (
        item(switches.laws, switches.opened).opens
        if switches.opened < switches.laws.count
        else math.inf
    )

    _clear(thrust, run.clock.t)
    switches.has_gates, staying = False, 0
    for index in range(switches.open_count):
        law = _open_law(switches, index)
        is_open = law.closes > now
        pushes = not (is_open and law.steps.count) or _keeps_pace(run, law)
        _turn(run, law, is_open and _set_gates(run, law, index >= known) and pushes)
        if is_open:
            item(switches.open_laws, staying).value = item(switches.open_laws, index).value
            staying, next_time = staying + 1, min(next_time, law.closes)
            switches.has_gates |= law.stop_gate > law.first_gate
        if law.is_on:
            _add(thrust, law)
    switches.open_count, switches.asks = staying, False
    for index in range(run.model.terms.count):
        term = item(run.model.terms, index)
        switches.asks |= term.is_on and term.is_opaque
    _foresee_burnout(run, next_time)
    return switches.bounces < _MOST_BOUNCES
