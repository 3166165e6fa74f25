"""Flying the model forward, and carrying the slopes of its results backward."""

import math

import numpy as np

from .._checks import Floats, Indices
from .._forces import Model
from .._simd import (
    WIDTH,
    Real,
    Records,
    compiled,
    dual,
    fma,
    inlined,
    kernel,
    load_half,
    slope_of,
    store,
)
from ._dynamics import CONTROL, FACTORS, MASS, STATE, Interval, State, across
from ._gates import LEAST_SHARE, Samples, share_between, slope_of_share
from ._pulls import Physics

ROWS = WIDTH // 2
"""So many results have slopes, each in a lane."""

# What an interval's end depends on, also one a lane: after the state, these
_CONTROL, _FACTORS, _SHARE = STATE, STATE + CONTROL, STATE + CONTROL + FACTORS
_DIRECTIONS = np.eye(ROWS)


@inlined
def _state_at(x: Floats) -> State:
    return x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]


@compiled
def _fly(
    physics: Physics,
    model: Model,
    interval: Interval,
    start: Floats,
    control: Floats,
    factors: Floats,
    share: float,
    end: Floats,
) -> None:
    u, scales = (
        (control[0], control[1], control[2], control[3]),
        (factors[0], factors[1], factors[2]),
    )
    x = across(physics, model, interval, _state_at(start), u, scales, share)
    for row in range(STATE):
        end[row] = x[row]


@kernel
def shoot(
    physicses: Records[Physics],
    models: Records[Model],
    scratch: Records[Samples],
    mesh: Records[Interval],
    controls: Floats,
    factors: Floats,
    path: Floats,
    shares: Floats,
    share_slopes: Floats,
) -> bool:
    """Fill the path from its first row; False if it breaks down.

    The engine's conditions are the model's. ``share_slopes`` are filled unless they have no rows.
    """
    physics, model, samples = physicses[0], models[0], scratch[0]
    for i in range(len(mesh)):
        start, end, share = path[i], path[i + 1], 1.0
        _fly(physics, model, mesh[i], start, controls[i], factors, share, end)
        if model.conditions.count and math.isfinite(end[MASS]):
            share = share_between(physics, model, samples, start, end)
        if len(share_slopes) and LEAST_SHARE < share < 1.0:
            for row in range(MASS):
                share_slopes[i, row] = slope_of_share(physics, model, samples, row, share)
        if share < 1.0:
            _fly(physics, model, mesh[i], start, controls[i], factors, share, end)
        if not end[MASS] > 0.0:
            return False
        shares[i] = share
    return True


@inlined
def _varied(value: float, direction: int, slope: float) -> Real:
    return dual(value, slope * load_half(_DIRECTIONS, direction * ROWS))


@inlined
def _differentiate(
    physics: Physics,
    model: Model,
    interval: Interval,
    x: Floats,
    u: Floats,
    factors: Floats,
    share: float,
    jacobian: Floats,
) -> None:
    """Of the interval's end. Those by the factors are by their logarithms."""
    start = (
        _varied(x[0], 0, 1.0),
        _varied(x[1], 1, 1.0),
        _varied(x[2], 2, 1.0),
        _varied(x[3], 3, 1.0),
        _varied(x[4], 4, 1.0),
        _varied(x[5], 5, 1.0),
        _varied(x[6], 6, 1.0),
        _varied(x[7], 7, 1.0),
    )
    control = (
        _varied(u[0], _CONTROL, 1.0),
        _varied(u[1], _CONTROL + 1, 1.0),
        _varied(u[2], _CONTROL + 2, 1.0),
        _varied(u[3], _CONTROL + 3, 1.0),
    )
    scales = (
        _varied(factors[0], _FACTORS, factors[0]),
        _varied(factors[1], _FACTORS + 1, factors[1]),
        _varied(factors[2], _FACTORS + 2, factors[2]),
    )
    end = across(physics, model, interval, start, control, scales, _varied(share, _SHARE, 1.0))
    for row in range(STATE):
        store(jacobian, row * ROWS, slope_of(end[row]))


@inlined
def _pulled_back(costates: Floats, jacobian: Floats, column: int) -> Real:
    total = jacobian[0, column] * load_half(costates, 0)
    for row in range(1, STATE):
        total = fma(jacobian[row, column], load_half(costates, row * ROWS), total)
    return total


@kernel
def sweep(
    physicses: Records[Physics],
    models: Records[Model],
    mesh: Records[Interval],
    controls: Floats,
    factors: Floats,
    path: Floats,
    shares: Floats,
    share_slopes: Floats,
    seeds: Floats,
    seeded_rows: Indices,
    work: Floats,
    by_control: Floats,
    by_factor: Floats,
) -> None:
    """The slopes of `ROWS` results, whose slopes by the last state are ``work[0]``.

    Where there are ``seeds``, the result ``seeded_rows[i]`` also has the slopes ``seeds[i]`` by the
    state at the end of interval i.
    """
    costates, earlier, jacobian = work[0], work[1], work[2]
    for i in range(len(mesh) - 1, -1, -1):
        for row in range(STATE if len(seeds) else 0):
            costates[row, seeded_rows[i]] += seeds[i, row]
        _differentiate(
            physicses[0], models[0], mesh[i], path[i], controls[i], factors, shares[i], jacobian
        )
        for c in range(CONTROL):
            store(
                by_control, (i * CONTROL + c) * ROWS, _pulled_back(costates, jacobian, _CONTROL + c)
            )
        for c in range(FACTORS):
            more = _pulled_back(costates, jacobian, _FACTORS + c)
            store(by_factor, c * ROWS, load_half(by_factor, c * ROWS) + more)
        by_share = _pulled_back(costates, jacobian, _SHARE)
        for row in range(STATE):
            direct = _pulled_back(costates, jacobian, row)
            store(earlier, row * ROWS, fma(share_slopes[i, row], by_share, direct))
        costates, earlier = earlier, costates
