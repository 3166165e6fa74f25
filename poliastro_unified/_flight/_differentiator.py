"""Taking, during a flight, the derivatives that only then can be had."""

from contextlib import suppress
from itertools import groupby

import numpy as np

from ..core._arc import DIRECTIONS, FIRST_TERM, STATE_SIZE, Linearised, Parameter, fill_jacobians
from ..core._checks import Floats, Shape
from ..core._forces import TIME
from ..core._simd import WIDTH, Table
from ._derivatives import (
    CLOCK,
    SIZE,
    START,
    Derivatives,
    Forcings,
    KeplerTransitions,
    Keyword,
    KickEffect,
    Transitions,
)
from ._descriptions import LawPlan, key_of
from ._flight import Flight
from ._functions import Halt
from ._saltation import BY_CLOCK, Switches, jump_with, rate_at

# Of rtol, and bounds on that: derivatives converge no further than rounding, and are cheap to 1e-8.
_SHARE, _LEAST_TOLERANCE, _GREATEST_TOLERANCE = 0.1, 1e-14, 1e-8


class Differentiator:
    """Listens to a flight."""

    def __init__(self, flight: Flight) -> None:
        self._flight, self._rows, self._count = flight, bytearray(), 0
        self._keywords: list[Keyword] = []
        self._by_clock: list[int] = []
        self._varied = self._parameters()
        self._shape = FIRST_TERM + flight.tables.term_count + len(self._varied), 3, WIDTH
        self._switches = Switches(flight)
        flight.tables.prepare_slopes(flight.run)
        flight.pause_at_switches()

    def _parameters(self) -> Table:
        """A `Parameter` for each number of each Formula, and for the t of each function."""
        varied: list[tuple[int, int]] = []
        tables = self._flight.tables
        for force, term in tables.term_of_force.items():
            if not (function := tables.term_plans[term].function):
                continue
            if self._flight.may_shift:
                self._by_clock.append(tables.term_count + len(varied))
                varied.append((term, TIME))
            direction = DIRECTIONS
            for name, values in function.parameters.items():
                first = tables.term_count + len(varied)
                self._keywords.append(Keyword(force, key_of(function), name, values.shape, first))
                varied += [(term, direction + i) for i in range(values.size)]
                direction += values.size
        return np.array(varied, Parameter.dtype)

    def __call__(self, segments: Table, notes: Table) -> None:
        flight = self._flight
        if not len(segments) or flight.tables.errors:
            return
        self._count += len(segments)
        rows = np.zeros((len(segments), *self._shape))
        fill_jacobians(flight.runs, segments, self._varied, rows)
        self._rows.extend(rows.data.cast("B"))
        if flight.is_at_switch:
            self._switches.note(self._count - 1)
        if flight.trigger >= 0:
            self._switches.note_event(self._count - 1, flight.trigger)

    def results(self, segments: Table) -> tuple[Transitions | None, Floats | str]:
        """The transitions, and `following` or else the reason why there is none.

        None if they share in the failure of the flight, whose own error tells more.
        """
        if not self._flight.failure:
            return self._results(segments)
        with suppress(ArithmeticError, Halt):
            if not self._flight.tables.errors:
                return self._results(segments)[0], "it failed"
        return None, "it failed"

    def _results(self, segments: Table) -> tuple[Transitions, Floats | str]:
        flight, last = self._flight, self._count - 1
        if not flight.plan.forces:
            rate = rate_at(float(flight.start.k), flight.state, np.zeros(3), 0.0)
            return KeplerTransitions(flight.start), self._following(last, rate)
        rows = np.frombuffer(self._rows).reshape(-1, *self._shape)
        jumps = self._switches.jumps(segments, rows)
        kicks = self._add_impulses(jumps, len(segments))
        settings = flight.plan.settings
        tolerance = min(max(_SHARE * settings.rtol, _LEAST_TOLERANCE), _GREATEST_TOLERANCE)
        has_mass = settings.craft.mass is not None
        linearised = Linearised(float(flight.start.k), tolerance, segments, rows, has_mass)
        laws = {
            index: law._replace(gates=(), steering=None)
            for index, law in enumerate(flight.plan.forces)
            if isinstance(law, LawPlan)
        }
        terms = flight.tables.terms_of_force
        forcings = Forcings(laws, terms, kicks, self._keywords, self._by_clock)
        rate = self._switches.rate_before(last, flight.state) if len(segments) else np.zeros(CLOCK)
        return Derivatives(linearised, jumps, forcings), self._following(last, rate)

    def _following(self, last: int, rate: Floats) -> Floats | str:
        """From the derivatives at the end's own time to those of an end that moves."""
        flight = self._flight
        delays = np.zeros(SIZE) if flight.is_fixed else BY_CLOCK
        if not flight.t:  # the arc is its start
            rate, delays = 0 * rate, BY_CLOCK
        elif flight.is_stopped:
            self._switches.note_event(last, flight.ending)
            try:
                delays = self._switches.event_delays(last, rate)
            except (ArithmeticError, Halt) as error:
                return str(error)
        following = np.eye(SIZE) + np.outer(np.append(rate, 0.0), delays)
        following[CLOCK] = delays
        return following

    def _add_impulses(
        self, jumps: dict[int, Floats], count: int
    ) -> dict[int, tuple[Shape, list[KickEffect]]]:
        """With K for the impulses of one instant, δx⁺ = K δx⁻ + (K f⁻ - f⁺) δτ."""
        flight, switches = self._flight, self._switches
        plans, sign = flight.plan.kicks, np.copysign(1.0, flight.tof)
        kicks: dict[int, tuple[Shape, list[KickEffect]]] = {
            force: (plan.dv.shape if plan.is_maneuver else (3,), [])
            for force, plan in plans.items()
        }
        for segments, group in groupby(flight.kicks.done, lambda kick: kick.segments):
            i, together, matrix = segments - 1, list(group), np.eye(STATE_SIZE)
            if segments == count:  # the flight failed there
                break
            for kick in reversed(together):
                slopes = matrix @ kick.slopes(plans[kick.force], sign)
                kicks[kick.force][1].append(KickEffect(i, kick.row, slopes[:, STATE_SIZE:]))
                matrix = slopes[:, :STATE_SIZE]
            first, after = together[0], switches.rate_after(i, together[-1].after)
            before = np.zeros(CLOCK) if i == START else switches.rate_before(i, first.before)
            if first.watch >= 0:
                delays = switches.event_delays(i, before)
            else:
                delays = BY_CLOCK * (i == START or plans[first.force].is_relative)
            jumps[i] = jump_with(matrix @ before - after, delays)
            jumps[i][:CLOCK, :CLOCK] += matrix - np.eye(STATE_SIZE)
        return kicks
