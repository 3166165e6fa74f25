"""The derivatives of a whole arc, chained from those of its segments and its switches."""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core._arc import (
    DIRECTIONS,
    FIRST_TERM,
    STATE_SIZE,
    Linearised,
    Parameter,
    fill_jacobians,
    fractions_at,
    segments_at,
)
from ..core._checks import Floats, Indices, Shape
from ..core._forces import Thrust
from ..core._simd import WIDTH, Table
from ._descriptions import LawPlan, key_of
from ._flight import Flight
from ._functions import Halt
from ._saltation import Switches
from ._tables import Tables

_NEWTON = 1e-3  # in kg km/s²


class _Parameter(NamedTuple):
    """One keyword of a Formula, in one force."""

    force: int
    formula: object  # its key
    name: str
    shape: Shape
    first: int  # of the rows of its numbers, counted from `FIRST_TERM`


class Derivatives:
    """``steps`` is the 7 by 7 matrix of each segment, and ``jumps`` that of a switch after one."""

    def __init__(
        self,
        linearised: Linearised,
        jumps: dict[int, Floats],
        laws: dict[int, LawPlan],
        terms: dict[int, int],
        parameters: list[_Parameter],
    ) -> None:
        self._parameters = parameters
        self._linearised, self._jumps, self._laws, self._terms = linearised, jumps, laws, terms
        segments = linearised.segments
        self._steps = linearised.matrices(np.arange(len(segments)), segments["cut"])
        self._starts = np.empty_like(self._steps)
        matrix = np.eye(STATE_SIZE)
        for i, step in enumerate(self._steps):
            self._starts[i] = matrix
            matrix = jumps[i].dot(step.dot(matrix)) if i in jumps else step.dot(matrix)

    def stm(self, times: Floats) -> Floats:
        segments, flat = self._linearised.segments, times.reshape(-1)
        matrices = np.tile(np.eye(STATE_SIZE), (len(flat), 1, 1))
        if len(moved := np.flatnonzero(flat)):
            moved = moved[np.argsort(np.abs(flat[moved]))]
            which = segments_at(segments, flat[moved])
            within = self._linearised.matrices(which, fractions_at(segments, which, flat[moved]))
            matrices[moved] = within @ self._starts[which]
        return matrices[:, :6, :6].reshape(*times.shape, 6, 6)

    @cached_property
    def _to_end(self) -> Floats:
        """From the end of each segment. Products, since an inverse would lose digits."""
        matrices, matrix = np.empty_like(self._steps), np.eye(STATE_SIZE)
        for i in reversed(range(len(matrices))):
            matrices[i] = matrix = matrix.dot(self._jumps[i]) if i in self._jumps else matrix
            matrix = matrix.dot(self._steps[i])
        return matrices

    def _effects(self, which: Indices, thrusts: Table, term: int | None = None) -> Floats:
        """(N, 7): on the end of the arc, of more thrust and more of a term on single segments."""
        rows = np.zeros((len(which), 3, WIDTH))
        if term is not None:
            rows = self._linearised.jacobians[which, FIRST_TERM + term]
        responses = self._linearised.responses(which, thrusts, rows)
        return np.einsum("nij,nj->ni", self._to_end[which], responses)

    def jacobian(self, force: int, toggles: dict[int, Floats]) -> Floats:
        segments, law = self._linearised.segments, self._laws.get(force)
        if law is None:
            which = np.arange(len(segments))
            return self._effects(which, Thrust.zeros(len(which)), self._terms[force]).sum(axis=0)
        middles = (segments["begin"] + segments["end"]) / 2
        changes = np.sort(
            np.abs(np.concatenate([[], *(toggles.get(2 * force + i, []) for i in (0, 1))]))
        )
        which = np.flatnonzero(
            np.searchsorted(changes, np.abs(segments["begin"]), side="right") % 2
        )
        thrusts = Thrust.zeros(len(which))
        if law.first_component >= 0:
            rows = np.clip(np.searchsorted(law.times, middles[which]) - 1, 0, len(law.flows) - 1)
            return self._by_profile(law, which, rows)
        thrusts["force" if law.exhaust_speed else "acceleration"] = law.coefficients
        thrusts["flow"] = law.flows
        return self._effects(which, thrusts, self._terms.get(force)).sum(axis=0)

    def by_parameter(self, forces: list[int], key: object, name: str) -> Floats:
        """Of the Formula with this key, or of any in those forces."""
        known = [each for each in self._parameters if each.force in forces or each.formula == key]
        if not (found := [each for each in known if each.name == name]):
            names = ", ".join(dict.fromkeys(repr(each.name) for each in known))
            has = f"which has {names}" if known else "which has none in this arc"
            raise ValueError(f"parameter {name!r} is not a keyword of the force's Formula, {has}")
        which = np.arange(len(self._linearised.segments))
        jacobian = np.zeros((STATE_SIZE, *found[0].shape))
        for each in found:
            for i, column in enumerate(jacobian.reshape(STATE_SIZE, -1).T):
                column += self._effects(which, Thrust.zeros(len(which)), each.first + i).sum(axis=0)
        return jacobian

    def _by_profile(self, law: LawPlan, which: Indices, rows: Indices) -> Floats:
        forces = law.coefficients[rows, law.first_component :][:, :3]
        sizes = np.linalg.norm(forces, axis=1)
        jacobian = np.zeros((len(law.flows), 3, STATE_SIZE))
        for c in range(3):
            thrusts = Thrust.zeros(len(which))
            thrusts["force"][:, law.first_component + c] = _NEWTON
            thrusts["flow"] = (
                _NEWTON / law.exhaust_speed * forces[:, c] / np.where(sizes > 0, sizes, 1)
            )
            np.add.at(jacobian[:, c], rows, self._effects(which, thrusts))
        return jacobian.transpose(2, 0, 1).copy()


def _parameters_of(tables: Tables) -> tuple[list[_Parameter], Table]:
    """Those of all Formulas, and a `Parameter` for each of their numbers."""
    varied: list[tuple[int, int]] = []
    parameters, functions = [], tables.smooth_of_term
    for force, term in tables.term_of_force.items():
        direction = DIRECTIONS
        for name, values in functions[term].parameters.items() if term in functions else ():
            first = len(tables.term_of_force) + len(varied)
            parameters.append(_Parameter(force, key_of(functions[term]), name, values.shape, first))
            varied += [(term, direction + i) for i in range(values.size)]
            direction += values.size
    return parameters, np.array(varied, Parameter.dtype)


class Differentiator:
    """Listens to a flight, and takes the derivatives that only then can be had."""

    def __init__(self, flight: Flight) -> None:
        self._flight, self._rows, self._count = flight, bytearray(), 0
        self._parameters, self._varied = _parameters_of(flight.tables)
        self._shape = FIRST_TERM + len(flight.tables.term_of_force) + len(self._varied), 3, WIDTH
        flight.tables.prepare_slopes(flight.run)
        self._switches = Switches(flight)
        flight.pause_at_switches()

    def __call__(self, segments: Table, notes: Table) -> None:
        if not len(segments) or self._flight.tables.errors:
            return
        rows = np.zeros((len(segments), *self._shape))
        fill_jacobians(self._flight.runs, segments, self._varied, rows)
        self._rows.extend(rows.data.cast("B"))
        self._count += len(segments)
        if self._flight.is_at_switch:
            self._switches.note(self._count - 1)

    def derivatives(self, segments: Table) -> Derivatives | None:
        """None if they share in the failure of the flight, whose own error tells more."""
        if not self._flight.failure:
            return self._chained(segments)
        with suppress(ArithmeticError, Halt):
            return None if self._flight.tables.errors else self._chained(segments)
        return None

    def _chained(self, segments: Table) -> Derivatives:
        flight = self._flight
        rows = np.frombuffer(self._rows).reshape(-1, *self._shape)
        tolerance = max(0.1 * flight.plan.settings.rtol, 1e-14)
        linearised = Linearised(float(flight.start.k), min(tolerance, 1e-8), segments, rows)
        laws = {
            index: law._replace(gates=(), steering=None)
            for index, law in enumerate(flight.plan.forces)
            if isinstance(law, LawPlan)
        }
        return Derivatives(
            linearised,
            self._switches.jumps(segments, rows),
            laws,
            flight.tables.term_of_force,
            self._parameters,
        )
