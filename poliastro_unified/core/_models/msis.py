"""Drag in air whose density a library gives, from the time, longitude, latitude and altitude.

The library is asked once for all the nodes, so these kernels are written out. The tracks are the
three of the Earth's axes, and then the weather's.
"""

import math

from .._checks import Floats
from .._forces import (
    TIME,
    ForceModel,
    Model,
    Place,
    Sheet,
    Slot,
    Term,
    ask_library,
    body_at,
    load_place,
    varied_place,
)
from .._simd import (
    BLOCK,
    TINY,
    WIDTH,
    Callee,
    Real,
    Vector,
    add_scaled,
    angle,
    choose,
    compiled,
    copysign,
    cross,
    dot,
    dual,
    greatest_lane,
    inlined,
    item,
    load,
    load_block,
    load_vector,
    maximum,
    minimum,
    plain,
    scaled,
    slope_of,
    slopes_of,
    sqrt,
    store,
    store_vector,
    where,
)
from .drag import drag_about
from .ellipsoid import geodetic
from .rotation import body_axes

SECOND, LONGITUDE, LATITUDE, ALTITUDE, PERIOD, ASKED_AT, IS_NEAR = range(7)
"""The rows of a question, in s, degrees and km. The last is 1 if the nodes have hardly moved since
the last question that had 0 there."""

_WEATHER = 3
_DEGREES = 180 / math.pi
_LOWEST, _HIGHEST = -1.0, 1e9  # km; a trial state may stray, and MSIS overflows underground
_NEAR_ALTITUDE, _NEAR_TIME = 0.2, 0.1  # km, s; the density then changes by 3% at most

# The density's differences are taken over these steps: up and down, two level ones, and in time.
# Each changes it by some 1e-3, far above its noise of 1e-6.
_RISE, _STRIDE, _WAIT = 0.1, 1e-3, 10.0  # km, radians, s
_HERE, _ACROSS, _ALONG, _LATER = range(4)


@inlined
def _level_axes(at: Place) -> tuple[Vector, Vector]:
    """Two unit vectors across the radius. East and north would fail at the poles."""
    (x, y, z), zero = at.r, 0.0 * at.radius
    normal = choose(abs(x) > abs(z), (-y, x, zero), (zero, -z, y))
    across = scaled(1.0 / sqrt(dot(normal, normal)), normal)
    return across, cross(scaled(1.0 / at.radius, at.r), across)


@inlined
def _bounded(x: Real, least: float, most: float) -> Real:
    """Fortran must see no NaN. The force of such a place is NaN anyway."""
    return where(x == x, minimum(maximum(x, least), most), least)


@compiled
def _pose(model: Model, term: Term, places: Floats, step: int) -> None:
    """Write the question. A step from the nodes keeps the altitude that was written for those."""
    question = item(term.library, 0).question
    for first in range(0, WIDTH, BLOCK):
        at = load_place(places, first)
        t, r = at.t + (_WAIT if step == _LATER else 0.0), at.r
        if step in (_ACROSS, _ALONG):
            across, along = _level_axes(at)
            r = add_scaled(r, _STRIDE * at.radius, across if step == _ACROSS else along)
        x_axis, y_axis, z_axis = body_axes(model, term.track, t)
        x, y = dot(x_axis, r) + TINY, dot(y_axis, r)
        altitude, lifted = geodetic(term.numbers, sqrt(dot(r, r)), dot(z_axis, r))
        longitude = copysign(_DEGREES * angle(abs(y), x), y)
        latitude = 90.0 - _DEGREES * angle(sqrt(x * x + y * y), lifted)
        second, period, _ = body_at(model, term.track + _WEATHER, t)
        store(question, SECOND * WIDTH + first, _bounded(second, -1e6, 1e6))
        store(question, LONGITUDE * WIDTH + first, _bounded(longitude, -180.0, 180.0))
        store(question, LATITUDE * WIDTH + first, _bounded(latitude, -90.0, 90.0))
        if step == _HERE:
            store(question, ALTITUDE * WIDTH + first, _bounded(altitude, _LOWEST, _HIGHEST))
            store(question, PERIOD * WIDTH + first, period)
            store(question, ASKED_AT * WIDTH + first, t)


@inlined
def _asked(model: Model, slot: Slot) -> Real:
    ask_library(model, slot)
    return load(slot.answer, 0)


@inlined
def _note_nearness(term: Term, slot: Slot) -> None:
    """``wanted`` is the last question's try; ``values`` are the last whole one's place."""
    altitude, t = load(slot.question, ALTITUDE * WIDTH), load(slot.question, ASKED_AT * WIDTH)
    moved = maximum(
        abs(altitude - load(slot.values, 0)) / _NEAR_ALTITUDE,
        abs(t - load(slot.values, WIDTH)) / _NEAR_TIME,
    )
    is_near = slot.wanted == term.held_for and greatest_lane(moved) < 1.0
    slot.question[IS_NEAR, 0], slot.wanted = is_near, term.held_for
    if not is_near:
        store(slot.values, 0, altitude)
        store(slot.values, WIDTH, t)


def _add_drag(model: Model, term: Term, places: Sheet, total: Sheet) -> None:
    slot = item(term.library, 0)
    _pose(model, term, places.rows, _HERE)
    _note_nearness(term, slot)
    ask_library(model, slot)
    for first in range(0, WIDTH, BLOCK):
        at = load_place(places.rows, first)
        pole = body_at(model, term.track, at.t)
        a = drag_about(term, at, pole, load_block(slot.answer, first))
        store_vector(total.rows, first, add_scaled(load_vector(total.rows, first), term.size, a))


@compiled
def _take_differences(model: Model, term: Term, places: Floats) -> None:
    """Leave the density and its slope upward in ``values``, and the other three in ``slopes``."""
    slot = item(term.library, 0)
    slot.question[IS_NEAR, 0] = slot.wanted = 0
    _pose(model, term, places, _HERE)
    here, altitude = _asked(model, slot), load(slot.question, ALTITUDE * WIDTH)
    store(slot.question, ALTITUDE * WIDTH, altitude + _RISE)
    above = _asked(model, slot)
    store(slot.question, ALTITUDE * WIDTH, altitude - _RISE)
    store(slot.values, 0, here)
    store(slot.values, WIDTH, (above - _asked(model, slot)) / (2.0 * _RISE))
    store(slot.question, ALTITUDE * WIDTH, altitude)
    for step in range(_ACROSS, _LATER + 1):
        _pose(model, term, places, step)
        size = _WAIT if step == _LATER else _STRIDE
        store(slot.slopes, (step - _ACROSS) * WIDTH, (_asked(model, slot) - here) / size)


def _vary_drag(model: Model, term: Term, places: Sheet, change: Sheet, out: Sheet) -> None:
    slot = item(term.library, 0)
    if change.rows[TIME, 0]:  # the first direction on each segment
        _take_differences(model, term, places.rows)
    for first in range(0, WIDTH, BLOCK):
        node = load_place(places.rows, first)
        at, (across, along) = varied_place(model.mu, node, change.rows), _level_axes(node)
        pole, turn = body_at(model, term.track, at.t), scaled(1.0 / node.radius, slopes_of(at.r))
        rise = slope_of(geodetic(term.numbers, at.radius, dot(pole, at.r))[0])
        steps = dot(across, turn), dot(along, turn), slope_of(at.t)
        slope = rise * load_block(slot.values, WIDTH + first)
        slope += dot(steps, load_vector(slot.slopes, first))
        density = dual(load_block(slot.values, first), slope)
        a = scaled(term.size, drag_about(term, at, pole, density))
        store_vector(out.rows, first, (plain(a[0]), plain(a[1]), plain(a[2])))
        store_vector(out.rows, 3 * WIDTH + first, slopes_of(a))


msis_drag = ForceModel.of_kernels(__name__, "msis_drag", Callee(_add_drag), Callee(_vary_drag))
