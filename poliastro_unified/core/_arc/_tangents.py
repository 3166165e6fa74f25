"""Derivatives along a solved segment, by the same successive approximations as the segment's own.

The equations of `_approximations` are linearised at fixed s and for the same reference conic. The
time is then one more variable, and the result is moved back to a fixed time at the end.
"""

from typing import Annotated, NamedTuple

import numpy as np

from .._checks import Floats, Indices
from .._forces import Thrust, load_place, thrust_acceleration
from .._simd import (
    BLOCK,
    WIDTH,
    Real,
    Record,
    Records,
    Shared,
    Table,
    Vector,
    add_scaled,
    compiled,
    dot,
    dual,
    fma,
    inlined,
    kernel,
    load_block,
    load_vector,
    plain,
    slope_of,
    slopes_of,
    store,
    store_vector,
    uniform,
)
from ._approximations import (
    Scales,
    g_at_nodes,
    hold_elements,
    scales_of,
    store_element_rates,
    store_places,
    trace,
)
from ._dense import gather, run_length
from ._jacobians import DIRECTIONS, TOTAL
from ._nodes import integrate, interpolate
from ._segments import (
    ALPHA,
    BETA,
    ELAPSED,
    GAIN,
    ROWS,
    Reading,
    Segment,
    U,
    W,
    on_conic,
    read,
    reference_g,
)
from ._spinors import (
    Spinor,
    cartesian,
    from_space,
    inner,
    load_spinor,
    mix,
    spinor_at,
    store_spinor,
    times,
)
from ._state import Work

STATE_SIZE = 7  # r, v and mass
_MAX_PASSES = 40
_MARGIN = 3.0  # on the last rate of contraction, which the next may exceed
_GOOD_ENOUGH = 1e-9  # where noise keeps the passes from reaching the tolerance


class Tangent(Record):
    """The change of a segment, for one change of its start or of its forces."""

    rows: Annotated[Floats, (ROWS, WIDTH)]  # as in a Segment, but with all of δb as the gain
    rates: Annotated[Floats, (ROWS, WIDTH)]
    spinors: Annotated[Floats, (8, WIDTH)]
    spinor_force: Annotated[Floats, (4, WIDTH)]
    forcing: Annotated[Floats, (3, WIDTH)]
    work: Work
    reading: Reading
    read_rows: Annotated[Floats, (ROWS + BLOCK, WIDTH)]
    read_force: Annotated[Floats, (3 + BLOCK, WIDTH)]
    mass: float
    flow: float


@inlined
def _dual_spinor(u: Spinor, du: Spinor) -> Spinor:
    return dual(u[0], du[0]), dual(u[1], du[1]), dual(u[2], du[2]), dual(u[3], du[3])


@inlined
def _slopes(u: Spinor) -> Spinor:
    return slope_of(u[0]), slope_of(u[1]), slope_of(u[2]), slope_of(u[3])


@inlined
def _values(u: Spinor) -> Spinor:
    return plain(u[0]), plain(u[1]), plain(u[2]), plain(u[3])


@inlined
def _axis(which: int) -> Vector:
    return 1.0 * (which == 0), 1.0 * (which == 1), 1.0 * (which == 2)


@inlined
def _start(mu: float, segment: Segment, tangent: Tangent, column: int) -> None:
    """A unit change of one number of the state, or of none."""
    u, w = spinor_at(segment.rows, ALPHA, 0), spinor_at(segment.rows, BETA, 0)
    (r, v), radius, dr, dv = cartesian(u, w), inner(u, u), _axis(column), _axis(column - 3)
    du = times(0.5 / radius, from_space(u, dr))
    dw = mix(0.5, from_space(du, v), 0.5, from_space(u, dv))
    for c in range(4):
        tangent.rows[ALPHA + c, 0], tangent.rows[BETA + c, 0] = du[c], dw[c]
    tangent.rows[GAIN, 0] = -2.0 * (mu * dot(r, dr) / (radius * radius * radius) + dot(v, dv))
    tangent.rows[ELAPSED, 0], tangent.mass = 0.0, 1.0 * (column == 6)
    hold_elements(tangent.rows)


@inlined
def _mass_change(segment: Segment, tangent: Tangent, elapsed: Real, dt: Real) -> Real:
    return fma(-segment.thrust.flow, dt, fma(-tangent.flow, elapsed, tangent.mass))


@compiled
def _trace(segment: Segment, tangent: Tangent) -> None:
    work = tangent.work
    for first in range(0, WIDTH, BLOCK):
        g0, g1 = g_at_nodes(work, first)
        du, dw = on_conic(segment.b, g0, g1, tangent.rows, first)
        store_spinor(tangent.spinors, U, first, du)
        store_spinor(tangent.spinors, W, first, dw)
        d_radius = 2.0 * inner(load_spinor(work.spinors, U, first), du)
        store(tangent.rates, ELAPSED * WIDTH + first, d_radius)
    integrate(tangent.rates, ELAPSED, ROWS, segment.length, work.folded, tangent.rows)


@inlined
def _varied_spinor(tangent: Tangent, row: int, first: int) -> Spinor:
    return _dual_spinor(
        load_spinor(tangent.work.spinors, row, first), load_spinor(tangent.spinors, row, first)
    )


@compiled
def _vary_spinor_force(segment: Segment, jacobian: Floats, tangent: Tangent) -> None:
    size = 3 * WIDTH
    for first in range(0, WIDTH, BLOCK):
        u, w = _varied_spinor(tangent, U, first), _varied_spinor(tangent, W, first)
        r, v = cartesian(u, w)
        dt = load_block(tangent.rows, ELAPSED * WIDTH + first)
        dm = _mass_change(segment, tangent, load_block(segment.rows, ELAPSED * WIDTH + first), dt)
        changes = (dt, *slopes_of(r), *slopes_of(v), dm)
        da = load_vector(tangent.forcing, first)
        for direction in range(DIRECTIONS):
            da = add_scaled(da, changes[direction], load_vector(jacobian, direction * size + first))
        a = load_vector(jacobian, TOTAL * size + first)
        spinor_force = from_space(u, (dual(a[0], da[0]), dual(a[1], da[1]), dual(a[2], da[2])))
        store_spinor(tangent.work.spinor_force, 0, first, _values(spinor_force))
        store_spinor(tangent.spinor_force, 0, first, _slopes(spinor_force))
        store(tangent.rates, GAIN * WIDTH + first, -4.0 * slope_of(inner(w, spinor_force)))


@compiled
def _next_approximation(segment: Segment, tangent: Tangent, scales: Scales) -> float:
    rows, rates, work, length = tangent.rows, tangent.rates, tangent.work, segment.length
    change = scales.b * integrate(rates, GAIN, ELAPSED, length, work.folded, rows)
    for first in range(0, WIDTH, BLOCK):
        at = ELAPSED * WIDTH + first
        radius = dual(load_block(work.rates, at), load_block(rates, at))
        gain = dual(
            load_block(segment.rows, GAIN * WIDTH + first), load_block(rows, GAIN * WIDTH + first)
        )
        spinor_force = _dual_spinor(
            load_spinor(work.spinor_force, 0, first), load_spinor(tangent.spinor_force, 0, first)
        )
        q = mix(0.5 * radius, spinor_force, -0.25 * gain, _varied_spinor(tangent, U, first))
        store_element_rates(work, rates, first, _slopes(q))
    change = max(change, scales.alpha * integrate(rates, ALPHA, BETA, length, work.folded, rows))
    return max(change, scales.beta * integrate(rates, BETA, GAIN, length, work.folded, rows))


@inlined
def _solve(
    mu: float, segment: Segment, jacobian: Floats, tangent: Tangent, tolerance: float
) -> bool:
    scales, largest, before = scales_of(mu, segment, tangent.work), 0.0, 0.0
    for c in range(4):
        largest = max(largest, scales.alpha * abs(tangent.rows[ALPHA + c, 0]))
        largest = max(largest, scales.beta * abs(tangent.rows[BETA + c, 0]))
    _trace(segment, tangent)
    for passes in range(_MAX_PASSES):
        _vary_spinor_force(segment, jacobian, tangent)
        change = _next_approximation(segment, tangent, scales)
        _trace(segment, tangent)
        largest, ratio = (
            max(largest, change),
            min(_MARGIN * change / before, 1.0) if passes else 1.0,
        )
        if change * ratio <= tolerance * largest:
            return True
        before = change
    return change <= _GOOD_ENOUGH * largest


@compiled
def _read(mu: float, segment: Segment, tangent: Tangent, x: Real) -> None:
    """Leave the change of the state in ``read_rows``, from `read` and the force at the same x."""
    rows, changes = tangent.reading.rows, tangent.read_rows
    interpolate(tangent.rows, ROWS, x, changes)
    g0, g1 = reference_g(segment, x)
    du, dw = on_conic(segment.b, g0, g1, changes, 0)
    r, v = cartesian(
        _dual_spinor(load_spinor(rows, U, 0), du), _dual_spinor(load_spinor(rows, W, 0), dw)
    )
    at, dt = load_place(tangent.reading.places, 0), load_block(changes, ELAPSED * WIDTH)
    a = add_scaled(
        load_vector(tangent.read_force, 0), -mu / (at.radius * at.radius * at.radius), at.r
    )
    store_vector(changes, 0, add_scaled(slopes_of(r), -dt, at.v))
    store_vector(changes, 3 * WIDTH, add_scaled(slopes_of(v), -dt, a))
    store(
        changes,
        6 * WIDTH,
        _mass_change(segment, tangent, load_block(rows, ELAPSED * WIDTH), 0.0 * dt),
    )


@inlined
def _force(segment: Segment, tangent: Tangent, thrust: Thrust, rows: Floats) -> None:
    store_places(segment, tangent.work, tangent.reading.places)
    for first in range(0, WIDTH, BLOCK):
        a = thrust_acceleration(thrust, load_place(tangent.reading.places, first))
        store_vector(tangent.forcing, first, add_scaled(a, 1.0, load_vector(rows, first)))
    tangent.flow = thrust.flow


@kernel
def _fill_responses(
    constants: tuple[float, float, int],
    segments: Records[Segment],
    jacobians: Floats,
    which: Indices,
    fractions: Floats,
    forcings: tuple[Records[Thrust], Floats],
    tangents: Records[Tangent],
    responses: Floats,
) -> bool:
    (mu, tolerance, columns), tangent, first, is_forced = (
        constants,
        tangents[0],
        0,
        len(forcings[0]) > 0,
    )
    while first < len(which):
        segment, jacobian = segments[which[first]], jacobians[which[first]]
        count = 1 if is_forced else run_length(which, first)
        trace(segment, tangent.work)
        if is_forced:
            _force(segment, tangent, forcings[0][first], forcings[1][first])
        x = gather(fractions, first, count, tangent.read_rows)
        read(segment, x, tangent.reading, 0)
        interpolate(jacobian[TOTAL], 3, x, tangent.read_force)
        for column in range(columns):
            _start(mu, segment, tangent, STATE_SIZE if is_forced else column)
            if not _solve(mu, segment, jacobian, tangent, tolerance):
                return False
            _read(mu, segment, tangent, x)
            for i in range(count):
                for row in range(STATE_SIZE):
                    responses[first + i, row, column] = tangent.read_rows[row, i]
        first += count
    return True


class Linearised(NamedTuple):
    """Solved segments, with what `fill_jacobians` gave for them."""

    mu: float
    tolerance: float
    segments: Table
    jacobians: Floats
    has_mass: bool  # whether any force may depend on it

    def matrices(self, which: Indices, fractions: Floats) -> Floats:
        """(N, 7, 7): from the starts of segments to fractions of them."""
        matrices = np.zeros((len(which), STATE_SIZE, STATE_SIZE))
        matrices[:, -1, -1] = 1.0
        columns = STATE_SIZE if self.has_mass else STATE_SIZE - 1
        self._fill(columns, which, fractions, (Thrust.zeros(0), np.zeros((0, 3, WIDTH))), matrices)
        return matrices

    def responses(self, which: Indices, fractions: Floats, thrusts: Table, rows: Floats) -> Floats:
        """(N, 7): at fractions of segments, to a further thrust and acceleration along each."""
        responses = np.zeros((len(which), STATE_SIZE, 1))
        self._fill(1, which, fractions, (uniform(thrusts), uniform(rows)), responses)
        return responses[..., 0]

    def _fill(
        self,
        columns: int,
        which: Indices,
        fractions: Floats,
        forcings: tuple[Table, Floats],
        out: Floats,
    ) -> None:
        arrays = uniform(self.segments), uniform(self.jacobians), uniform(which), uniform(fractions)
        if not _fill_responses(
            (self.mu, self.tolerance, columns), *arrays, forcings, Shared(Tangent).table, out
        ):
            raise ArithmeticError(
                "the sensitivities do not converge: the derivative of a force is not finite, or it "
                "is too steep for these segments (max_step shortens them)"
            )
