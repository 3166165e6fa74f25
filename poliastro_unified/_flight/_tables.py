"""A plan laid out as the tables that compiled code reads, for one direction in time."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._edge import BodyPath
from ..core._arc import (
    MOST_SAMPLES,
    Index,
    Law,
    Note,
    Sample,
    Watch,
    ask_opaque,
    bracket_discontinuity,
    difference,
    first_stop,
    first_switch,
    locate_discontinuity,
)
from ..core._checks import Floats, Indices
from ..core._forces import Condition, Slot, Term, Track, ask_condition
from ..core._models.functions import given, steered
from ..core._simd import Table, attach
from ._descriptions import ConditionPlan, LawPlan, TermPlan
from ._functions import Function, Halt, connect
from ._plan import Plan

_NOTES_A_BATCH = 256


class Tables:
    """It owns the memory that a `Run` points at, so each thread needs its own."""

    def __init__(self, plan: Plan, sign: float) -> None:
        self.errors: list[BaseException] = []
        self.functions: list[Function] = []
        self.conditions: list[ConditionPlan] = []
        self.term_of_force: dict[int, int] = {}
        self._tracks_of: dict[BodyPath, list[int]] = {}
        self._track_count = 0
        self._alive: list[object] = []
        self._sign, self._plan = sign, plan

        self.term_plans = terms = self._gather_terms()
        self._terms, self.term_count = self._term_table(terms), len(terms)
        self._laws, self._force_of_law = self._law_table()
        self.watches = Watch.zeros(len(plan.watches))
        for row, watch in zip(self.watches, plan.watches, strict=True):
            row["condition"] = self._added([watch.condition])
            row["direction"], row["terminal"] = watch.direction, watch.terminal
            row["term"], row["quiet_at"] = self.term_of_force.get(watch.force, -1), math.nan
        self._conditions = self._condition_table()
        self.slots = self._slot_table()
        self._tracks = Track.zeros(self._track_count)
        self._stretches: dict[BodyPath, tuple[Table, float]] = {}
        self.has_opaque = any(not function.smooth for function in self.functions)
        self.calls_python = any(not (slot["jitted"] or slot["smooth"]) for slot in self.slots)

        # One segment can bring every sample of every event, and turn every law off or on.
        self.notes = Note.empty(_NOTES_A_BATCH + len(self._laws) + MOST_SAMPLES * len(plan.watches))
        self._samples = Sample.empty(MOST_SAMPLES if self.conditions else 0)
        self._open_laws = Index.empty(len(self._laws))

    def attach_to(self, run: np.void) -> None:
        model, switches = run["model"], run["switches"]
        attach(switches, "laws", self._laws)
        attach(switches, "open_laws", self._open_laws)
        attach(run["log"], "notes", self.notes)
        run["log"]["most"] = _NOTES_A_BATCH
        if len(self._terms) or self.conditions:
            attach(model, "terms", self._terms)
            attach(model, "conditions", self._conditions)
            attach(model, "tracks", self._tracks)
            attach(model, "slots", self.slots)
            attach(run, "watches", self.watches)
            attach(run["scan"], "samples", self._samples)
            self._declare(run["limits"], run["stages"])
        else:
            run["limits"]["may_wind"] = True

    def _declare(self, limits: np.void, stages: np.void) -> None:
        """Tell the march what the forces are like, and compile the parts of it that they need."""
        terms, asks = self.term_plans, self._terms["is_opaque"].any()
        limits["may_wind"] = not (asks or any(term.peaks_at_periapsis for term in terms))
        limits["peaks_at_periapsis"] = any(x.peaks_at_periapsis or x.function for x in terms)
        limits["has_steering"] = any(term.model is steered for term in terms)
        if asks:
            stages["ask_opaque"] = ask_opaque.address
            stages["bracket_discontinuity"] = bracket_discontinuity.address
            stages["locate_discontinuity"] = locate_discontinuity.address
        if len(self.conditions) > len(self.watches):
            stages["first_switch"] = first_switch.address
        if len(self.watches):
            stages["first_stop"] = first_stop.address

    def prepare_slopes(self, run: np.void) -> None:
        """Compile what sensitivities need."""
        for row, term in zip(self._terms, self.term_plans, strict=True):
            row["slopes"] = term.model.slopes.address
            if row["is_opaque"]:
                run["stages"]["difference"] = difference.address
            elif term.function:
                self._alive.append(connect(term.function, self.slots[row["slot"]], [], True))

    def prepare_gradient(self, which: int) -> None:
        if model := (condition := self.conditions[which]).model:
            self._conditions[which]["slopes"] = model.slopes[bool(condition.centre)].address

    def ever_failed(self, watch: int) -> bool:
        """Whether its condition did not hold at some time."""
        return bool(self.watches[watch]["count"] or self.watches[watch]["side"] < 0)

    @property
    def changing(self) -> list[Table]:
        """The tables that a flight writes to."""
        return [self._laws, self._terms, self._conditions, self.watches]

    @property
    def function_of_term(self) -> dict[int, Function]:
        """The opaque ones."""
        opaque = np.flatnonzero(self._terms["is_opaque"]).tolist()
        return {i: self.functions[self._terms["slot"][i]] for i in opaque}

    def answers_at(self, node: int) -> list[tuple[Function, Floats]]:
        """What the functions of the forces that are on last gave there."""
        slots = self._terms["slot"][self._terms["is_on"]]
        return [(self.functions[i], self.slots["values"][i, :, node]) for i in slots if i >= 0]

    def scale(self, force: int, factor: float) -> None:
        rows = self._force_of_law == force
        self._laws["acceleration"][rows] *= factor
        self._laws["force"][rows] *= factor
        self._laws["flow"][rows] *= abs(factor)
        if force in self.term_of_force:
            self._terms["size"][self.term_of_force[force]] *= factor

    def check_sky(self, tof: float) -> None:
        """Refuse dates without positions before any time is spent on the way there."""
        for path in self._tracks_of:
            path.stretch(0.0, self._sign)
            if not self._plan.may_stop and tof:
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
                    attach(self._tracks[track], "pieces", self._stretches[path][0])
        return min([tof, *(end for _, end in self._stretches.values())], key=abs)

    def _gather_terms(self) -> list[TermPlan]:
        terms: list[TermPlan] = []
        for index, force in enumerate(self._plan.forces):
            term = force.steering if isinstance(force, LawPlan) else force
            if isinstance(term, TermPlan):
                self.term_of_force[index] = len(terms)
                terms.append(term)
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

    def _fill(self, row: np.void, plan: TermPlan | ConditionPlan) -> None:
        self._alive.append(numbers := np.ascontiguousarray(plan.numbers, float))
        attach(row, "numbers", numbers)
        row["track"], row["slot"] = self._tracked(plan.paths), -1
        if plan.function:
            row["slot"] = len(self.functions)
            self.functions.append(plan.function)

    def _term_table(self, terms: list[TermPlan]) -> Table:
        table = Term.zeros(len(terms))
        for row, term in zip(table, terms, strict=True):
            self._fill(row, term)
            row["size"], row["is_on"] = term.size, term.model is not steered
            row["values"], row["reads"] = term.model.values.address, term.reads
            if term.function and not term.function.smooth:
                row["is_opaque"], row["may_coast"] = True, term.model is given
            row["gate"] = self._added(term.gates) if term.gates else -1
        return table

    def _law_table(self) -> tuple[Table, Indices]:
        """In the log, 2i names force i while it pushes, and 2i + 1 while a profile idles."""
        plans = [(i, law) for i, law in enumerate(self._plan.forces) if isinstance(law, LawPlan)]
        laws = Law.zeros(1 + sum(len(law.flows) for _, law in plans))
        owners, first = np.full(len(laws), -1), 1
        laws[0] = -math.inf, math.inf, 0, 0, 0, -1, 0, len(self.conditions), -1, False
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
        if len(laws) <= 2:
            return laws, owners
        order = np.argsort(laws["opens"], kind="stable")
        return laws[order], owners[order]

    def _condition_table(self) -> Table:
        table = Condition.zeros(len(self.conditions))
        for row, condition in zip(table, self.conditions, strict=True):
            self._fill(row, condition)
            model, centre = condition.model, condition.centre
            row["values"] = (model.values[bool(centre)] if model else ask_condition).address
            row["sign"], row["is_layered"] = condition.sign, condition.is_layered
            row["centre"], row["mu"] = self._tracked([centre] if centre else []), condition.mu
        return table

    def _slot_table(self) -> Table:
        slots = Slot.zeros(len(self.functions))
        for row, function in zip(slots, self.functions, strict=True):
            self._alive.append(connect(function, row, self.errors))
        return slots
