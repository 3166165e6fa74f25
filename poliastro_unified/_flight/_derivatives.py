"""The derivatives of one arc, chained from those of its segments and its jumps.

They have eight rows and columns: r, v, the mass, and the clock. That is how much later the arc
starts, which moves its own durations and the t of its functions, but no body and no instant.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._edge import Initial
from ..core._arc import FIRST_TERM, STATE_SIZE, Linearised, fractions_at, segments_at
from ..core._checks import Floats, Indices, Shape
from ..core._forces import INERTIAL, RADIAL, Thrust
from ..core._simd import WIDTH, Table
from ._descriptions import LawPlan

CLOCK, SIZE = STATE_SIZE, STATE_SIZE + 1
START = -1
"""The index of the segment that the start follows, as a jump does."""

_NEWTON = 1e-3  # in kg km/s²


class Keyword(NamedTuple):
    """One parameter of a Formula, in one force."""

    force: int
    formula: object  # its key
    name: str
    shape: Shape
    first: int  # of the rows of its numbers, counted from `FIRST_TERM`


class KickEffect(NamedTuple):
    segment: int  # that it follows
    row: int
    slopes: Floats  # (7, 3): of the state after all impulses of that instant


class Forcings(NamedTuple):
    """What the arc can be differentiated by. The dicts are by the index of a force."""

    laws: dict[int, LawPlan]
    terms: dict[int, range]
    kicks: dict[int, tuple[Shape, list[KickEffect]]]
    keywords: list[Keyword]
    by_clock: list[int]  # the rows of the derivatives of functions by their t, from `FIRST_TERM`


class Transitions(Protocol):
    def matrices(self, times: Floats) -> Floats:
        """(N, 8, 8) at N fixed times, by the start wherever that has moved to."""


class KeplerTransitions(NamedTuple):
    start: Initial

    def matrices(self, times: Floats) -> Floats:
        start, matrices = self.start, np.tile(np.eye(SIZE), (len(times), 1, 1))
        r, v, matrices[:, :6, :6] = start.after(times, with_stm=True)
        pull = start.k / np.linalg.norm(r, axis=1, keepdims=True) ** 3
        matrices[:, :6, CLOCK] = np.hstack([-v, pull * r]) * (times != 0)[:, None]
        return matrices


class Derivatives:
    """``jumps`` are the matrices of switches and impulses, by the segment that each follows."""

    def __init__(
        self, linearised: Linearised, jumps: dict[int, Floats], forcings: Forcings
    ) -> None:
        self._linearised, self._jumps, self._forcings = linearised, jumps, forcings
        segments = linearised.segments
        self._steps = self._within(np.arange(len(segments)), segments["cut"])
        self._starts = np.empty_like(self._steps)
        matrix = jumps.get(START, np.eye(SIZE))
        for i, step in enumerate(self._steps):
            self._starts[i] = matrix
            matrix = jumps[i].dot(step.dot(matrix)) if i in jumps else step.dot(matrix)

    def _within(self, which: Indices, fractions: Floats) -> Floats:
        linearised, matrices = self._linearised, np.zeros((len(which), SIZE, SIZE))
        matrices[:, :CLOCK, :CLOCK] = linearised.matrices(which, fractions)
        matrices[:, CLOCK, CLOCK] = 1.0
        if by_clock := self._forcings.by_clock:
            rows = -linearised.jacobians[which[:, None], FIRST_TERM + np.array(by_clock)].sum(
                axis=1
            )
            none = Thrust.zeros(len(which))
            matrices[:, :CLOCK, CLOCK] = linearised.responses(which, fractions, none, rows)
        return matrices

    def matrices(self, times: Floats) -> Floats:
        segments, matrices = self._linearised.segments, np.tile(np.eye(SIZE), (len(times), 1, 1))
        if len(moved := np.flatnonzero(times)):
            moved = moved[np.argsort(np.abs(times[moved]))]
            which = segments_at(segments, times[moved])
            within = self._steps[which]
            if (inner := times[moved] != segments["end"][which]).any():
                fractions = fractions_at(segments, which[inner], times[moved][inner])
                within[inner] = self._within(which[inner], fractions)
            matrices[moved] = within @ self._starts[which]
        return matrices

    @cached_property
    def _to_end(self) -> Floats:
        """From the start of each segment and, in the last row, from the end of the arc.

        These are products, since an inverse would lose digits.
        """
        matrices = np.tile(np.eye(SIZE), (len(self._steps) + 1, 1, 1))
        for i in reversed(range(len(self._steps))):
            matrix = matrices[i + 1].dot(self._jumps[i]) if i in self._jumps else matrices[i + 1]
            matrices[i] = matrix.dot(self._steps[i])
        return matrices

    def _effects(self, which: Indices, thrusts: Table, terms: Sequence[int] = ()) -> Floats:
        """(N, 7): on the end of the arc, of more thrust and of some terms on single segments."""
        linearised, rows = self._linearised, np.zeros((len(which), 3, WIDTH))
        for term in terms:
            rows += linearised.jacobians[which, FIRST_TERM + term]
        responses = linearised.responses(which, linearised.segments["cut"][which], thrusts, rows)
        for row in np.flatnonzero(np.isin(which, list(self._jumps))).tolist():
            responses[row] = self._jumps[which[row]][:CLOCK, :CLOCK] @ responses[row]
        return np.einsum("nij,nj->ni", self._to_end[which + 1, :CLOCK, :CLOCK], responses)

    def _by_rows(self, rows: Sequence[int]) -> Floats:
        which = np.arange(len(self._linearised.segments))
        return np.asarray(self._effects(which, Thrust.zeros(len(which)), rows).sum(axis=0))

    def jacobian(self, force: int, toggles: dict[int, Floats]) -> Floats:
        forcings, segments = self._forcings, self._linearised.segments
        if force in forcings.kicks:
            return self._by_impulse(*forcings.kicks[force])
        if (law := forcings.laws.get(force)) is None:
            return self._by_rows(forcings.terms[force])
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
        if law.steps is not None:
            steps = law.steps[segments["thrust"]["step"][which]]
            thrusts["force"][:, RADIAL:INERTIAL] *= steps[:, :3]
            thrusts["flow"] *= steps[:, 3]
        return self._effects(which, thrusts, forcings.terms.get(force, ())).sum(axis=0)

    def by_parameter(self, forces: list[int], key: object, name: str) -> Floats | None:
        """Of the Formula with this key, or of any in those forces. None if there is none."""
        known = [x for x in self._forcings.keywords if x.force in forces or x.formula == key]
        found = [each for each in known if each.name == name]
        if known and not found:
            names = ", ".join(dict.fromkeys(repr(each.name) for each in known))
            raise ValueError(
                f"parameter {name!r} is not a keyword of the force's Formula, which has {names}"
            )
        jacobians = [
            np.transpose([self._by_rows([each.first + i]) for i in range(math.prod(each.shape))])
            for each in found
        ]
        return np.sum(jacobians, axis=0).reshape(STATE_SIZE, *found[0].shape) if found else None

    def _by_impulse(self, shape: Shape, effects: list[KickEffect]) -> Floats:
        jacobian = np.zeros((STATE_SIZE, *shape))
        for segment, row, slopes in effects:
            to_end = self._to_end[segment + 1, :CLOCK, :CLOCK]
            jacobian.reshape(STATE_SIZE, -1, 3)[:, row] += to_end @ slopes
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
