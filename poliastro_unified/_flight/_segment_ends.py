"""An acceleration at the two ends of each segment, from its values on the nodes."""

import numpy as np
from numpy.polynomial import legendre

from ..core._arc import ELAPSED, NODES, TO_LEGENDRE
from ..core._checks import Floats
from ..core._simd import WIDTH, Table

SHARP = 1e-6  # of the time scale: a jump in a function has been narrowed to less than this
_INNER_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES[1:-1] - 1, WIDTH - 3))
_CLEAR = 100  # how far an end node must stand out from the last terms of the inner nodes' series


def spans_of(segments: Table, k: float) -> Floats:
    """The durations as solved, with the part past the cut, in radians of a circular orbit."""
    radii = (segments["rows"][:, :4, 0] ** 2).sum(axis=1)
    return np.asarray(np.abs(segments["rows"][:, ELAPSED, -1]) / np.sqrt(radii**3 / k))


def _summed(series: Floats, fractions: Floats) -> Floats:
    basis = legendre.legvander(2 * fractions - 1, series.shape[-1] - 1)
    return np.asarray(np.einsum("ncj,nj->nc", series, basis))


def at_cuts(segments: Table, values: Floats) -> Floats:
    """(N, 3), from (N, 3, nodes) of something smooth."""
    return _summed(values @ TO_LEGENDRE.T, segments["cut"])


def at_ends(segments: Table, values: Floats, spans: Floats) -> Floats:
    """(N, 2, 3), at the start and the cut, from (N, 3, nodes) of something that may jump.

    A very short segment may hold the jump, so its polynomial means nothing and its nodes are read.
    A longer one is smooth, but an end node that lies on the jump may have rounded to the far side.
    """
    cuts, series = segments["cut"], values[..., 1:-1] @ _INNER_TO_LEGENDRE.T
    ends = np.stack([values[..., 0], at_cuts(segments, values)], axis=1)
    inner = np.stack([_summed(series, 0 * cuts), _summed(series, cuts)], axis=1)
    doubt = _CLEAR * np.abs(series[..., -3:]).sum(axis=(1, 2))
    is_astray = np.abs(ends - inner).sum(axis=2) > doubt[:, None]
    ends[is_astray] = inner[is_astray]
    short = np.flatnonzero(spans < SHARP)
    ends[short, 0] = values[short, :, 0]
    ends[short, 1] = values[short, :, NODES.searchsorted(cuts[short], side="right") - 1]
    return ends
