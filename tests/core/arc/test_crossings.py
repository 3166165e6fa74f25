import numpy as np
import pytest
from astropy import units as u
from numba import njit
from support import K_EARTH, KM_S2, distance, exact, from_elements, from_vectors, state_of

from poliastro_unified import Conic, OsculatingPropagator, PropagationError, events, propagate_orbit
from poliastro_unified.host import (
    AltitudeCrossEvent,
    CowellPropagator,
    Earth,
    EpochsArray,
    LosEvent,
    NodeCrossEvent,
    Orbit,
    PenumbraEvent,
    UmbraEvent,
)
from poliastro_unified.thrust import Tangential

PERIOD = 2 * np.pi * np.sqrt(1e12 / K_EARTH)
CIRCLE = from_elements(0, nu=np.pi / 2, angles=(1, 0, 0))  # a quarter turn past the ascending node
FALLING = from_elements(0.5, nu=3, p=8000)
RADIUS = Earth.R.to_value(u.km)


def terminal(function, direction=0):
    function.terminal, function.direction = True, direction
    return function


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
        OsculatingPropagator(law, events=given).propagate_many(state_of(CIRCLE), times)
        for given in ([NodeCrossEvent()], None)
    )
    assert np.array_equal(watched[0], plain[0])


def test_a_terminal_event_stops_where_cowell_stops():
    ours, theirs = AltitudeCrossEvent(100, RADIUS), AltitudeCrossEvent(100, RADIUS)
    expected = FALLING.propagate(1 * u.day, method=CowellPropagator(rtol=1e-13, events=[theirs]))
    method = OsculatingPropagator(Tangential(0 * KM_S2), events=[NodeCrossEvent(), ours])
    with pytest.warns(UserWarning, match="solve") as warned:
        assert distance(FALLING.propagate(1 * u.day, method=method).r, expected.r) < 1e-10
    assert warned[0].filename == __file__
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


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "event",
    [
        NodeCrossEvent(terminal=True, direction=1),
        events.Apsis(terminal=True, direction=1),
        events.Radius(7050 * u.km, terminal=True, direction=-1),
        terminal(lambda t, x, k: x[0] - 100, direction=1),
        terminal(lambda t, x, k: np.sign(x[1]), direction=1),
    ],
)
def test_each_leg_from_a_terminal_event_reaches_the_next(event, sign):
    orbit = Orbit.from_classical(Earth, 7000 * u.km, 0.01 * u.one, *[98, 20, 30, 40] * u.deg)
    method, legs = OsculatingPropagator(Tangential(0.01 * u.mm / u.s**2), events=event), []
    for _ in range(12):
        arc = method.solve(orbit, sign * u.day)
        orbit = arc.final
        legs.append(arc.tof.value)
    assert legs[1:] == pytest.approx([sign * 5830] * 11, rel=0.02)


def test_turning_back_at_an_event_also_reaches_the_next():
    method = OsculatingPropagator(events=events.Node(terminal=True))
    at_node = method.solve(CIRCLE, 1 * u.day).final
    assert method.solve(at_node, -1 * u.day).tof.value == pytest.approx(-PERIOD / 2, rel=1e-13)


@pytest.mark.parametrize("inclination", [0, 1])
@pytest.mark.parametrize("event", [NodeCrossEvent(terminal=True), terminal(lambda t, x, k: x[2])])
def test_a_start_on_zero_counts_also_if_the_event_stays_there(event, inclination):
    arc = OsculatingPropagator(events=event).solve(
        from_elements(0, angles=(inclination, 0, 0)), 1 * u.h
    )
    assert (arc.tof.value, arc.event_times[0].value.tolist()) == (0, [0])


@pytest.mark.parametrize("ecc", [0, 0.7])
@pytest.mark.parametrize("first", np.linspace(0.03, 0.98, 6))
def test_every_window_of_a_hundredth_of_a_revolution_is_found(ecc, first):
    orbit = from_elements(ecc)
    period = orbit.period.to_value(u.s)

    def in_view(t, x, k):
        return 1.0 if (t / period - first) % 1.13 < 0.01 else -1.0

    arc = OsculatingPropagator(
        Tangential(1e-15 * KM_S2), events=njit(in_view) if first < 0.1 else in_view
    ).solve(orbit, 20 * period * u.s)
    opens = np.arange(first, 19.99, 1.13)
    assert arc.event_times[0].value / period == pytest.approx(np.sort([*opens, *opens + 0.01]))


def test_built_in_events_on_a_conic():
    orbit = from_elements(0.5, nu=-2, angles=(1, 0, 0.3))
    conic = Conic.from_orbit(orbit)
    anomalies = {
        events.Apsis(direction=1): [0],
        events.Node(): [-0.3, np.pi - 0.3],
        -events.NearPeriapsis(1 * u.rad, direction=1): [1],
        events.Radius(1e4 * u.km): [-np.pi / 2, np.pi / 2],
        events.Altitude(1e4 * u.km - Earth.R, direction=-1): [-np.pi / 2],
        events.C3(0 * u.km**2 / u.s**2): [],
    }
    arc = OsculatingPropagator(events=list(anomalies)).solve(orbit, orbit.period)
    for times, nu in zip(arc.event_times, anomalies.values(), strict=True):
        expected = conic.time(conic.xi_from_true_anomaly(nu * u.rad)) - conic.time(
            conic.xi(orbit.epoch)
        )
        assert times.value == pytest.approx(expected.value, rel=1e-13)


@pytest.mark.parametrize("kind", [UmbraEvent, PenumbraEvent])
def test_the_hosts_shadows_are_zero_where_compiled_code_says(kind):
    orbit = from_elements(0.1, p=8000)
    event = kind(orbit)
    arc = OsculatingPropagator(events=event).solve(orbit, orbit.period)
    assert len(arc.event_times[0]) == 4  # the host's function mirrors the shadow to the day side
    for t in arc.event_times[0].value:
        near = [
            event(t + dt, np.hstack([x.value for x in arc.rv((t + dt) * u.s)]), K_EARTH)
            for dt in (-1e-6, 1e-6)
        ]
        assert near[0] * near[1] < 0


def test_rows_past_a_terminal_event_are_left_out_on_request():
    landing, times = AltitudeCrossEvent(100, RADIUS), [9e4, 1000, 2e4, 0] * u.s
    with pytest.raises(ValueError, match="truncate=True"):
        OsculatingPropagator(events=landing).propagate_many(state_of(FALLING), times)
    method = OsculatingPropagator(Tangential(0 * KM_S2), events=landing, truncate=True)
    r, _ = FALLING.to_ephem(EpochsArray(FALLING.epoch + times, method=method)).rv()
    assert distance(r, [exact(FALLING, t)[:3] for t in (1000, 0)]) < 1e-12


@pytest.mark.parametrize("kind", [OsculatingPropagator, CowellPropagator])
def test_propagate_orbit_gives_the_true_epoch(kind):
    landing = AltitudeCrossEvent(100, RADIUS)
    end = propagate_orbit(FALLING, 1 * u.day, method=kind(events=[landing]))
    assert distance(end.r, exact(FALLING, (end.epoch - FALLING.epoch).sec)[:3]) < 1e-8
    assert np.linalg.norm(end.r.value) == pytest.approx(RADIUS + 100)
