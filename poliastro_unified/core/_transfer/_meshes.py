"""Making meshes, and carrying a course over to another."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, Indices
from .._simd import Table
from ._dynamics import CONTROL, SPAN, STRETCH, Interval
from ._frames import TURN
from ._tasks import Course, Shot

_FEWEST = 16  # intervals, however short the transfer


def mesh_of(spans: Floats, is_open: ArrayLike = False, is_elastic: ArrayLike = False) -> Table:
    mesh = Interval.zeros(len(spans))
    mesh["span"], mesh["is_open"], mesh["is_elastic"] = spans, is_open, is_elastic
    return mesh


def coast(span: float, count: int, is_open: bool = False) -> Course:
    return Course(mesh_of(np.full(count, span / count), is_open), np.zeros((count, CONTROL)))


def edges_of(course: Course) -> Floats:
    """In the intervals' own clocks, from zero."""
    mesh = course.mesh
    return np.append(
        0.0, np.cumsum(mesh["span"] * np.where(mesh["is_elastic"], course.factors[SPAN], 1))
    )


def _holding(course: Course, mesh: Table, controls: Floats) -> Course:
    """The factor on the spans has gone into the new mesh."""
    return course._replace(mesh=mesh, controls=controls).with_factor(
        SPAN, 1.0, bool(mesh["is_elastic"].any())
    )


def split(course: Course, parts: Indices) -> Course:
    mesh = course.mesh.copy()
    mesh["span"] *= np.where(mesh["is_elastic"], course.factors[SPAN], 1) / parts
    return _holding(course, np.repeat(mesh, parts), np.repeat(course.controls, parts, axis=0))


def evened(shot: Shot) -> Course:
    """With intervals that are equally coarse, and the mean of the old controls on each."""
    course, old = shot.course, edges_of(shot.course)
    needed = np.append(0.0, np.cumsum(shot.coarseness))
    count = max(math.ceil(needed[-1]), _FEWEST)
    edges = np.interp(np.linspace(0, needed[-1], count + 1), needed, old)
    sums = np.vstack(
        [np.zeros(CONTROL), np.cumsum(course.controls * np.diff(old)[:, None], axis=0)]
    )
    sums = np.column_stack([np.interp(edges, old, column) for column in sums.T])
    mesh = course.mesh[old.searchsorted((edges[:-1] + edges[1:]) / 2) - 1]
    mesh["span"] = np.diff(edges)
    return _holding(course, mesh, np.clip(np.diff(sums, axis=0) / mesh["span"][:, None], -1, 1))


def with_elastic_end(course: Course, span: float = TURN) -> Course:
    """So much of its end may stretch, which frees the place of arrival."""
    edges, mesh = edges_of(course), course.mesh.copy()
    mesh["span"], mesh["is_elastic"] = np.diff(edges), edges[1:] > edges[-1] - span
    return _holding(course, mesh, course.controls)


def repeated(course: Course, turns: float, stretch: float = 1.0) -> Course:
    """So many revolutions, each a copy of the one that is as far along in a stretched course."""
    old = edges_of(course)
    whole, count = max(math.floor(old[-1] / TURN + 1e-9), 1), math.ceil(turns)
    edges, sources = [], []
    for turn in range(count):
        begin = TURN * min(int((turn + 0.5) / turns * whole), whole - 1)
        span = TURN * min(turns - turn, 1.0)
        # An edge that is very near a cut would leave a sliver.
        first, stop = old.searchsorted([begin + 0.02 * span, begin + 0.98 * span])
        edges.append(TURN * turn + np.append(0.0, old[first:stop] - begin))
        sources.append(np.arange(first - 1, stop))
    spans = np.diff(np.concatenate([*edges, [TURN * turns]]))
    controls = course.controls[np.minimum(np.concatenate(sources), len(course.mesh) - 1)]
    return _holding(course, mesh_of(spans), controls).with_factor(STRETCH, stretch)
