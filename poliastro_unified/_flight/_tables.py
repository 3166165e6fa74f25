"""A plan laid out as the tables that compiled code reads, for one direction in time."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from .._edge import BodyPath
from ..core._arc import (
    MOST_SAMPLES,
    Index,
    Law,
    Note,
    Run,
    Sample,
    Watch,
    add_costly,
    ask_opaque,
    bracket_discontinuity,
    difference,
    first_stop,
    first_switch,
    locate_discontinuity,
    prepare_costly,
    resolved_fraction,
)
from ..core._checks import Floats, Indices
from ..core._forces import Condition, Model, Slot, Term, Track, ask_condition
from ..core._models.functions import given, steered
from ..core._simd import Shared, Table, attach
from ._descriptions import ConditionPlan, LawPlan, TermPlan
from ._functions import Function, Halt, connect, connect_library
from ._plan import Plan

_NOTES_A_BATCH = 256


class Tables:
    """It owns the memory that a `Run` points at, so each thread needs its own."""

    def __init__(self, plan: Plan, sign: float) -> None:
        self.errors: list[BaseException] = []
        self.functions: list[Function] = []
        self.conditions: list[ConditionPlan] = []
        self.term_of_force: dict[int, int] = {}
        self.terms_of_force: dict[int, range] = {}
        self._tracks_of: dict[BodyPath, list[int]] = {}
        self._track_count = 0
        self._alive: list[object] = []
        self._libraries: list[Shared[Slot]] = []
        self._sign, self._plan = sign, plan

        self.term_plans = terms = self._gather_terms()
        self._terms, self.term_count = self._term_table(terms), len(terms)
        self._laws, self._force_of_law = self._law_table()
        self._watches = Shared(Watch, len(plan.watches))
        self.watches = self._watches.rows
        for row, watch in zip(self.watches, plan.watches, strict=True):
            row.condition = self._added([watch.condition])
            row.direction, row.terminal = watch.direction, watch.terminal
            row.term, row.quiet_at = self.term_of_force.get(watch.force, -1), math.nan
        self._conditions = self._condition_table()
        self.slots = self._slot_table()
        self._tracks = Shared(Track, self._track_count)
        self._stretches: dict[BodyPath, tuple[Table, float]] = {}
        self.has_opaque = any(not function.smooth for function in self.functions)
        self.calls_python = any(not (slot["jitted"] or slot["smooth"]) for slot in self.slots)

        law_count = len(self._laws.rows)
        # One segment can bring every sample of every event, and turn every law off and on.
        self.notes = Note.empty(_NOTES_A_BATCH + 2 * law_count + MOST_SAMPLES * len(plan.watches))
        self._samples = Sample.empty(MOST_SAMPLES if self.conditions else 0)
        self._open_laws = Shared(Index, law_count)

    def attach_to(self, run: Run) -> None:
        switches = run.switches
        self._laws.attach_to(switches.laws)
        self._open_laws.attach_to(switches.open_laws)
        attach(run.log.notes, self.notes)
        run.log.most = _NOTES_A_BATCH
        self.attach_to_model(run.model)
        self._watches.attach_to(run.watches)
        attach(run.scan.samples, self._samples)
        self._declare(run)

    def attach_to_model(self, model: Model) -> None:
        self._terms.attach_to(model.terms)
        self._conditions.attach_to(model.conditions)
        self._tracks.attach_to(model.tracks)
        attach(model.slots, self.slots)

    def _declare(self, run: Run) -> None:
        """Tell the march what the forces are like, and compile the parts of it that they need."""
        limits, stages, terms = run.limits, run.stages, self.term_plans
        asks = any(row.is_opaque for row in self._terms.rows)
        limits.may_wind = not (asks or any(term.peaks_at_periapsis for term in terms))
        limits.peaks_at_periapsis = any(x.peaks_at_periapsis or x.function for x in terms)
        limits.has_steering = any(term.model is steered for term in terms)
        if any(term.steepness for term in terms):
            stages.prepare_costly, stages.add_costly = prepare_costly.address, add_costly.address
        if any(term.waves for term in terms):
            stages.resolved_fraction = resolved_fraction.address
        if asks:
            stages.ask_opaque = ask_opaque.address
            stages.bracket_discontinuity = bracket_discontinuity.address
            stages.locate_discontinuity = locate_discontinuity.address
        if len(self.conditions) > len(self.watches):
            stages.first_switch = first_switch.address
        if len(self.watches):
            stages.first_stop = first_stop.address

    def prepare_slopes(self, run: Run) -> None:
        """Compile what sensitivities need."""
        for row, term in zip(self._terms.rows, self.term_plans, strict=True):
            row.slopes = term.model.slopes.address
            if row.is_opaque:
                run.stages.difference = difference.address
            elif term.function:
                self._alive.append(connect(term.function, self.slots[row.slot], [], True))

    def prepare_gradient(self, which: int) -> None:
        if model := (condition := self.conditions[which]).model:
            self._conditions.rows[which].slopes = model.slopes[bool(condition.centre)].address

    def ever_failed(self, watch: int) -> bool:
        """Whether its condition did not hold at some time."""
        return self.watches[watch].count > 0 or self.watches[watch].side < 0

    @property
    def changing(self) -> list[bytearray]:
        """The memory that a flight writes to."""
        own = self._laws, self._terms, self._conditions, self._watches
        return [each.memory for each in own] + [each.memory for each in self._libraries]

    @property
    def function_of_term(self) -> dict[int, Function]:
        """The opaque ones."""
        terms = enumerate(self._terms.rows)
        return {i: self.functions[term.slot] for i, term in terms if term.is_opaque}

    def answers_at(self, node: int) -> list[tuple[Function, Floats]]:
        """What the functions of the forces that are on last gave there."""
        slots = [term.slot for term in self._terms.rows if term.is_on]
        return [(self.functions[i], self.slots["values"][i, :, node]) for i in slots if i >= 0]

    def scale(self, force: int, factor: float) -> None:
        laws, rows = self._laws.table, self._force_of_law == force
        laws["acceleration"][rows] *= factor
        laws["force"][rows] *= factor
        laws["flow"][rows] *= abs(factor)
        for term in self.terms_of_force.get(force, ()):
            self._terms.rows[term].size *= factor

    def check_sky(self, tof: float) -> None:
        """Refuse dates without positions before any time is spent on the way there."""
        for path in self._tracks_of:
            reach = path.stretch(0.0, self._sign)[1]
            if not self._plan.may_stop and abs(tof) > abs(reach):
                path.stretch(tof, -self._sign)

    def rewind(self) -> None:
        self._stretches.clear()
        self.errors.clear()

    def load_sky(self, t: float, tof: float) -> float:
        """Have every body's position from t on; returns how far that reaches, up to ``tof``."""
        for path, tracks in self._tracks_of.items():
            if path not in self._stretches or self._stretches[path][1] == t:
                try:
                    self._stretches[path] = path.stretch(t, self._sign)
                except ValueError as error:
                    raise Halt(t, str(error)) from None
                for track in tracks:
                    attach(self._tracks.rows[track].pieces, self._stretches[path][0])
        return min([tof, *(end for _, end in self._stretches.values())], key=abs)

    def load_whole_sky(self, tof: float) -> float:
        """Have all positions from the start on at once, forward; returns how far they reach."""
        for path, tracks in self._tracks_of.items():
            pieces, reach = self._stretches.get(path) or path.stretch(0.0, 1.0)
            parts = [pieces]
            with suppress(ValueError):  # the ephemeris ends, which the true flight will report
                while reach < tof:  # each stretch reaches further, or raises
                    pieces, reach = path.stretch(reach, 1.0)
                    parts.append(pieces)
            self._stretches[path] = np.concatenate(parts), reach
            for track in tracks:
                attach(self._tracks.rows[track].pieces, self._stretches[path][0])
        return min((reach for _, reach in self._stretches.values()), default=math.inf)

    def _gather_terms(self) -> list[TermPlan]:
        terms: list[TermPlan] = []
        for index, force in enumerate(self._plan.forces):
            term = force.steering if isinstance(force, LawPlan) else force
            if isinstance(term, TermPlan):
                self.term_of_force[index] = len(terms)
                self.terms_of_force[index] = range(len(terms), len(terms) + 1 + len(term.more))
                terms += [term, *term.more]
        return terms

    def _added(self, conditions: Iterable[ConditionPlan]) -> int:
        """The index of the first."""
        first = len(self.conditions)
        self.conditions += conditions
        return first

    def _tracked(self, paths: Sequence[BodyPath]) -> int:
        """The first of their tracks, or -1 if there are none."""
        for path in paths:
            self._tracks_of.setdefault(path, []).append(self._track_count)
            self._track_count += 1
        return self._track_count - len(paths) if paths else -1

    def _fill(self, row: Term | Condition, plan: TermPlan | ConditionPlan) -> None:
        self._alive.append(numbers := np.ascontiguousarray(plan.numbers, float))
        attach(row.numbers, numbers)
        row.track, row.slot = self._tracked(plan.paths), -1
        if plan.function:
            row.slot = len(self.functions)
            self.functions.append(plan.function)

    def _term_table(self, terms: list[TermPlan]) -> Shared[Term]:
        table = Shared(Term, len(terms))
        for row, term in zip(table.rows, terms, strict=True):
            self._fill(row, term)
            row.size, row.is_on = term.size, term.model is not steered
            row.values, row.reads = term.model.values.address, term.reads
            if term.function and not term.function.smooth:
                row.is_opaque, row.may_coast = True, term.model is given
            row.steepness, row.noise, row.waits = term.steepness, term.noise, term.waits
            if term.library:
                self._libraries.append(slots := Shared(Slot))
                slots.attach_to(row.library)
                self._alive.append(connect_library(term.library(), slots.table[0], self.errors))
            if waves := term.waves:
                attach(row.spectrum, waves.spectrum)
                row.radius, row.spin = waves.radius, waves.spin
            row.gate = self._added(term.gates) if term.gates else -1
        return table

    def _law_table(self) -> tuple[Shared[Law], Indices]:
        """In the log, 2i names force i while it pushes, and 2i + 1 while a profile idles."""
        plans = [(i, law) for i, law in enumerate(self._plan.forces) if isinstance(law, LawPlan)]
        shared = Shared(Law, 1 + sum(len(law.flows) for _, law in plans))
        laws, always = shared.table, shared.rows[0]
        owners, first = np.full(len(laws), -1), 1
        always.opens, always.closes, always.term, always.name = -math.inf, math.inf, -1, -1
        always.stop_gate = len(self.conditions)
        for index, law in plans:
            span, edges = slice(first, first + len(law.flows)), self._sign * law.times
            rows, owners[span], first = laws[span], index, span.stop
            early, late = (edges[:-1], edges[1:]) if self._sign > 0 else (edges[1:], edges[:-1])
            rows["opens"], rows["closes"], rows["flow"] = early, late, law.flows
            rows["force" if law.exhaust_speed else "acceleration"] = law.coefficients
            rows["term"], rows["first_gate"] = (
                self.term_of_force.get(index, -1),
                self._added(law.gates),
            )
            rows["stop_gate"] = len(self.conditions)
            rows["name"] = 2 * index + (law.flows == 0) if law.first_component >= 0 else 2 * index
            if law.steps is not None:
                self._alive.append(steps := np.ascontiguousarray(law.steps))
                attach(shared.rows[span.start].steps, steps)
        if len(laws) > 2:
            order = np.argsort(laws["opens"], kind="stable")
            laws[:], owners = laws[order], owners[order]
        return shared, owners

    def _condition_table(self) -> Shared[Condition]:
        table = Shared(Condition, len(self.conditions))
        for row, condition in zip(table.rows, self.conditions, strict=True):
            self._fill(row, condition)
            model, centre = condition.model, condition.centre
            row.values = (model.values[bool(centre)] if model else ask_condition).address
            row.sign, row.is_layered = condition.sign, condition.is_layered
            row.centre, row.mu = self._tracked([centre] if centre else []), condition.mu
        return table

    def _slot_table(self) -> Table:
        slots = Slot.zeros(len(self.functions))
        for row, function in zip(slots, self.functions, strict=True):
            self._alive.append(connect(function, row, self.errors))
        return slots
