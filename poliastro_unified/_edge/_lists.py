"""Lists of Orbits as arrays, at a few microseconds an orbit."""

import math
from collections.abc import Sequence
from contextlib import suppress
from operator import attrgetter

import numpy as np
from astropy import units as u

from ..core._checks import Floats
from ..core._kepler import beta_squared, perifocal_axes, perifocal_state
from ._hosts import host_of, required_host, state_of, unchecked_state_of
from ._protocols import Orbit, State
from ._states import CLASSICAL_UNITS, Initial, initial_of
from ._units import KM3_S2, KM_S, positive_in_units, unit_factor


def _initial_of_item(index: int, orbit: Orbit) -> Initial:
    try:
        return initial_of(state_of(orbit))
    except ValueError as error:
        raise type(error)(f"orbits at index {index}: {error}") from None


def _column(values: Sequence[u.Quantity], unit: u.UnitBase) -> Floats:
    """Raises TypeError or ValueError unless all are Quantities of one shape, without a mask."""
    if any(
        not issubclass(kind, u.Quantity) or hasattr(kind, "mask") for kind in set(map(type, values))
    ):
        raise TypeError
    units = list(map(attrgetter("unit"), values))
    keys = list(map(id, units))
    factors = {key: unit_factor(x, unit) for key, x in dict(zip(keys, units, strict=True)).items()}
    array = np.array(list(map(np.ndarray.tolist, values)), float)
    return (array.T * np.fromiter(map(factors.__getitem__, keys), float)).T


def _from_elements(
    k: Floats, given: Sequence[tuple[u.Quantity, ...]]
) -> tuple[Floats, Floats, Floats]:
    columns = zip(*given, strict=True)
    p, ecc, inc, raan, argp, nu = map(_column, columns, CLASSICAL_UNITS.values())
    is_plain = (p > 0) & (ecc >= 0) & (1 + ecc * np.cos(nu) > 1e-9) & (k > 0)
    flat = np.full((len(k), 4), np.nan)
    rows = np.column_stack([k, p, ecc, nu])[is_plain].tolist()
    flat[is_plain] = np.reshape([perifocal_state(*row) for row in rows], (-1, 4))
    x_axis, y_axis = perifocal_axes(inc, raan, argp)
    r, v = (flat[:, i, None] * x_axis + flat[:, i + 1, None] * y_axis for i in (0, 2))
    return r, v, k * beta_squared(ecc) / p


def _rows_of(states: Sequence[State], class_name: str) -> list[int]:
    kinds = list(map(type, states))
    fitting = {kind for kind in set(kinds) if host_of(states[kinds.index(kind)], class_name)}
    return [row for row, kind in enumerate(kinds) if kind in fitting]


def initials_of(orbits: Sequence[Orbit]) -> tuple[Floats, Floats, Floats, Floats]:
    """The k, r, v and b of `initial_of`, which is itself asked about every unusual or bad orbit."""
    kinds = list(map(type, orbits))
    for index in sorted(map(kinds.index, set(kinds))):
        required_host(f"orbits at index {index}", orbits[index], "Orbit")
    states = list(map(unchecked_state_of, orbits))
    k_of: dict[int, float] = {}
    for body in (state.attractor for state in states if id(state.attractor) not in k_of):
        k_of[id(body)] = math.nan
        with suppress(ValueError, TypeError):
            k_of[id(body)] = positive_in_units("k", body.k, KM3_S2)
    k = np.array([k_of[id(state.attractor)] for state in states])
    r, v, b = np.full((len(k), 3), np.nan), np.full((len(k), 3), np.nan), np.full(len(k), np.nan)

    with suppress(ValueError, TypeError), np.errstate(all="ignore"):
        if rows := _rows_of(states, "RVState"):
            r[rows] = _column([states[i].r for i in rows], u.km).reshape(len(rows), 3)
            v[rows] = _column([states[i].v for i in rows], KM_S).reshape(len(rows), 3)
        if rows := _rows_of(states, "ClassicalState"):
            r[rows], v[rows], b[rows] = _from_elements(
                k[rows], [states[i].to_tuple() for i in rows]
            )
    is_done = np.isfinite(np.column_stack([k, r, v])).all(axis=1) & r.any(axis=1)
    for i in np.flatnonzero(~is_done).tolist():
        k[i], r[i], v[i], b[i], _ = _initial_of_item(i, orbits[i])
    return k, r, v, b
