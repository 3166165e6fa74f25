import numpy as np
import pytest
from astropy import units as u
from support import K_EARTH, KM_S2, distance, from_elements, from_vectors, state_of

from poliastro_unified import OsculatingPropagator, PropagationError
from poliastro_unified.host import (
    AltitudeCrossEvent,
    CowellPropagator,
    Earth,
    LosEvent,
    NodeCrossEvent,
    Orbit,
    UmbraEvent,
)
from poliastro_unified.thrust import Tangential

PERIOD = 2 * np.pi * np.sqrt(1e12 / K_EARTH)
CIRCLE = from_elements(0, nu=np.pi / 2, angles=(1, 0, 0))  # a quarter turn past the ascending node
FALLING = from_elements(0.5, nu=3, p=8000)
RADIUS = Earth.R.to_value(u.km)


@pytest.mark.parametrize(
    ("direction", "sign", "quarters"),
    [(0, 1, [1, 3, 5, 7]), (1, 1, [3, 7]), (-1, 1, [1, 5]), (-1, -1, [-1, -5])],
)
def test_crossings_and_their_directions(direction, sign, quarters):
    event = NodeCrossEvent(direction=direction)
    arc = OsculatingPropagator(events=[event]).solve(CIRCLE, sign * 2 * PERIOD * u.s)
    assert arc.event_times[0].value == pytest.approx(np.array(quarters) * PERIOD / 4, rel=1e-13)
    assert event.last_t == arc.event_times[0][-1]
    assert distance(arc.final.r, CIRCLE.r) < 1e-13


def test_states_keep_moving_after_an_event_that_is_not_terminal():
    law, times = Tangential(1e-6 * KM_S2), np.linspace(-3, 9, 13) * u.h
    watched, plain = (
        OsculatingPropagator(law, events=events).propagate_many(state_of(CIRCLE), times)
        for events in ([NodeCrossEvent()], None)
    )
    assert np.array_equal(watched[0], plain[0])


def test_a_terminal_event_stops_where_cowell_stops():
    ours, theirs = AltitudeCrossEvent(100, RADIUS), AltitudeCrossEvent(100, RADIUS)
    expected = FALLING.propagate(1 * u.day, method=CowellPropagator(rtol=1e-13, events=[theirs]))
    method = OsculatingPropagator(Tangential(0 * KM_S2), events=[NodeCrossEvent(), ours])
    assert distance(FALLING.propagate(1 * u.day, method=method).r, expected.r) < 1e-10
    assert u.isclose(ours.last_t, theirs.last_t, rtol=1e-10)

    arc = method.solve(FALLING, 1 * u.day)
    assert abs(arc.final.epoch - FALLING.epoch - theirs.last_t) < 1 * u.us
    assert (arc.event_times[0] < arc.tof).all()
    with pytest.raises(ValueError, match=r"tofs is past the terminal event.* index 1"):
        method.propagate_many(state_of(FALLING), [1, 1e5] * u.s)


@pytest.mark.parametrize("width", [1e-2, 1e-5])
def test_two_crossings_between_two_nodes(width):
    def graze(t, state, k):
        return state[:3] @ [np.cos(2), np.sin(2), 0] - np.cos(width)

    arc = OsculatingPropagator(events=graze).solve(from_vectors([1, 0, 0], [0, 1, 0]), 6 * u.s)
    assert arc.event_times[0].value == pytest.approx([2 - width, 2 + width], abs=1e-9)


def test_an_event_that_is_faster_than_the_orbit():
    arc = OsculatingPropagator(events=lambda t, x, k: np.cos(np.pi * t / 100)).solve(
        CIRCLE, 9000 * u.s
    )
    assert arc.event_times[0].value == pytest.approx(np.arange(50, 9000, 100))


def test_a_short_eclipse_is_not_missed():
    orbit = Orbit.circular(
        Earth, 9_700 * u.km, arglat=10 * u.deg
    )  # the Sun is 23 deg off its plane
    event, times = UmbraEvent(orbit), np.linspace(0, 6000, 121)
    arc = OsculatingPropagator(events=[event]).solve(orbit, orbit.period / 2)
    states = np.hstack([x.value for x in arc.rv(times * u.s)])
    shaded = times[[event(t, state, K_EARTH) > 0 for t, state in zip(times, states, strict=True)]]
    assert 0 < np.ptp(shaded) < orbit.period.value / 30
    assert arc.event_times[0].value == pytest.approx(shaded[[0, -1]], abs=50)


def test_events_that_cannot_work():
    with pytest.raises(ValueError, match="index 1 is a LosEvent"):
        OsculatingPropagator(events=[NodeCrossEvent(), LosEvent(Earth, [[1e4, 0, 0]] * u.km)])
    with pytest.raises(TypeError, match="index 0 must be callable"):
        OsculatingPropagator(events=[3])
    with pytest.raises(PropagationError, match="event <lambda> returned nan"):
        OsculatingPropagator(events=lambda t, x, k: np.nan).solve(CIRCLE, 1 * u.h)
