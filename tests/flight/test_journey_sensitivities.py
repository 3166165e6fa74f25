"""Derivatives through impulses and joints, against differences of whole journeys."""

import numpy as np
import pytest
from astropy import units as u
from support import KM_S, KM_S2

from poliastro_unified import (
    OsculatingPropagator,
    PropagationError,
    events,
    forces,
    thrust,
    unified,
)
from poliastro_unified.host import J2000, Earth, Maneuver, Moon, Orbit

HOUR, LATER = 3600 * u.s, J2000 + 100 * u.min
NOMINAL = np.array([9000, 1000, 2000, -0.5, 6.5, 2.5, 500, 0.1, 0.05, -0.08])  # r, v, mass and dv
STEPS = np.array([0.1] * 3 + [1e-4] * 3 + [0.01] + [1e-4] * 3)
PUSH = [1e-5, 2e-5, -1e-5] * KM_S2


def method(*listed, stop=None):
    return OsculatingPropagator(list(listed), 1e-12, stop)


def node():
    return events.Node(terminal=True)


def swaying(t, x, k):
    return 1e-5 * np.array([np.sin(t / 900), t / 3000, 0])


def engine(**options):
    return thrust.Engine(10 * u.N, 1000 * u.s, **options)


def fixed_kick(at):
    return thrust.Impulse([0.1, 0.2, 0.1] * KM_S, at, "rtn", 300 * u.s)


def after_a_node(leg, tof=HOUR, **options):
    return lambda kick: [(method(kick(5 * u.min), stop=node()), 9 * HOUR), (leg(), tof, options)]


JOURNEYS = {
    "timed": lambda kick: [(method(kick(10 * u.min), engine(), forces.Zonal()), HOUR)],
    "start": lambda kick: [(method(kick(None), fixed_kick(None), stop=node()), 9 * HOUR)],
    "repeated": lambda kick: [(method(kick(events.Node(), repeat=2), engine()), 4 * HOUR)],
    "function": lambda kick: [(method(kick(lambda t, x, k: x[2] + t), engine()), 2 * HOUR)],
    "apsis": lambda kick: [(method(kick(events.Apsis()), fixed_kick(events.Apsis())), 2 * HOUR)],
    "backward": lambda kick: [
        (method(kick(-10 * u.min), engine(), stop=events.Apsis(2)), -9 * HOUR),
        (method(fixed_kick(-5 * u.min), engine()), -HOUR),
    ],
    "coast": after_a_node(lambda: unified),
    "coast to an instant": after_a_node(lambda: unified, J2000 + 3 * HOUR),
    "coast to an event": after_a_node(lambda: method(stop=events.Apsis(True)), 9 * HOUR),
    "no leg": after_a_node(lambda: method(engine()), 0 * u.s),
    "stage": after_a_node(lambda: method(engine()), drop=100 * u.kg),
    "window": after_a_node(lambda: method(engine(start=5 * u.min, stop=20 * u.min))),
    "mixed window": after_a_node(lambda: method(engine(start=5 * u.min, stop=LATER))),
    "profile": after_a_node(
        lambda: method(thrust.Profile([0, 9, 30] * u.min, np.eye(3)[:2] * 9 * u.N, 900 * u.s))
    ),
    "kicks": after_a_node(lambda: method(*map(fixed_kick, (None, 9 * u.min, LATER)))),
    "function of t": after_a_node(lambda: method(swaying)),
    "steered by t": after_a_node(lambda: method(engine(direction=lambda t, x, k: [1, t / 900, 0]))),
    "step in t": after_a_node(lambda: method(lambda t, x, k: PUSH.value * (t > 700))),
    "gate in t": after_a_node(lambda: method(engine(when=lambda t, x, k: t - 700))),
    "event in t": after_a_node(lambda: method(engine(), stop=timer())),
    "moon": after_a_node(lambda: method(forces.ThirdBody(Earth), fixed_kick(None)), about=Moon),
    "back from the moon": lambda kick: [
        (method(kick(None), stop=node()), 9 * HOUR),
        (
            method(forces.ThirdBody(Earth), stop=events.Node(True, about=Earth)),
            9 * HOUR,
            {"about": Moon},
        ),
        (method(fixed_kick(events.Apsis(about=Moon))), 4 * HOUR, {"about": Earth}),
    ],
    "shared": lambda kick: [(both := method(kick(None), stop=node()), 9 * HOUR), (both, 9 * HOUR)],
}


def timer():
    def event(t, x, k):
        return t - 700 - x[0] / 100

    event.terminal = True
    return event


def flown(legs, x, sensitivities=False):
    made = []

    def kick(at, **options):
        made.append(thrust.Impulse(x[7:] * KM_S, at, "vnb", 300 * u.s, x[6] * u.kg, **options))
        return made[-1]

    (first, tof), *later = legs(kick)
    orbit = Orbit.from_vectors(Earth, x[:3] * u.km, x[3:6] * KM_S)
    arc = first.solve(orbit, tof, sensitivities=sensitivities)
    for leg, tof, *options in later:
        arc = arc.then(leg, tof, **dict(*options))
    return arc, made[0]


def differences(read, nominal=NOMINAL, steps=STEPS):
    return np.transpose(
        [(read(nominal + h) - read(nominal - h)) / 2 / h.sum() for h in np.diag(steps)]
    )


def assert_close(found, expected, steps):
    """Each row by its own largest effect."""
    errors = np.abs(found - expected) * steps
    assert (errors <= 2e-5 * np.abs(expected * steps).max(axis=1, keepdims=True) + 1e-10).all()


@pytest.mark.parametrize("name", JOURNEYS)
def test_against_differences(name):
    arc, kick = flown(JOURNEYS[name], NOMINAL, sensitivities=True)
    inside = 0.97 * arc.tof

    def read(x):
        other = flown(JOURNEYS[name], x)[0]
        end = *other.final.rv(), other.mass(other.tof), other.tof
        return np.hstack([part.value for part in (*end, *other.rv(inside), other.mass(inside))])

    expected = differences(read)
    followed = np.hstack(
        [arc.stm(arc.tof, mass=True, follow=True), arc.jacobian(kick, follow=True)]
    )
    assert_close(followed, expected[:8], STEPS)
    assert_close(arc.stm(inside, mass=True), expected[8:, :7], STEPS[:7])
    assert (arc.stm(inside) == arc.stm(inside, mass=True)[:6, :6]).all()


@pytest.mark.parametrize("name", ["timed", "repeated", "coast to an instant"])
def test_end_that_cannot_move_has_the_same_jacobian(name):
    arc, kick = flown(JOURNEYS[name], NOMINAL, sensitivities=True)
    assert arc.jacobian(kick) == pytest.approx(arc.jacobian(kick, follow=True)[:7])


@pytest.mark.parametrize("name", ["coast", "kicks", "window", "function of t", "moon"])
def test_jacobian_holds_the_time_of_the_end(name):
    def until(end):
        def legs(kick):
            first, (leg, _, options) = JOURNEYS[name](kick)
            return [first, (leg, end, options)]

        return legs

    arc, kick = flown(JOURNEYS[name], NOMINAL, sensitivities=True)
    fixed = until(arc.final.epoch)
    expected = differences(lambda x: np.hstack([y.value for y in flown(fixed, x)[0].final.rv()]))
    assert_close(arc.jacobian(kick)[:6], expected[:, 7:], STEPS[7:])


def test_failed_leg_keeps_the_sensitivities_so_far():
    arc, _ = flown(JOURNEYS["coast"], NOMINAL, sensitivities=True)
    with pytest.raises(PropagationError, match="propellant") as failure:
        arc.then(method(engine(dry_mass=arc.mass(arc.tof) - 1 * u.kg)), HOUR)
    assert failure.value.trajectory.stm(arc.tof) == pytest.approx(arc.stm(arc.tof))


def test_maneuver_and_a_force_on_several_legs():
    def fly(x):
        maneuver = Maneuver((0 * u.s, x[:3] * KM_S), (20 * u.min, x[3:6] * KM_S))
        push = thrust.RTN(x[6] * PUSH)
        orbit = Orbit.from_vectors(Earth, NOMINAL[:3] * u.km, NOMINAL[3:6] * KM_S)
        arc = method(maneuver, push, stop=node()).solve(orbit, 9 * HOUR, sensitivities=True)
        return arc.then(method(push, swaying), HOUR), maneuver, push

    nominal, steps = np.array([0.1, 0, 0.05, 0, -0.1, 0.02, 1]), np.full(7, 1e-4)
    arc, maneuver, push = fly(nominal)
    inside = differences(
        lambda x: np.hstack([y.value for y in fly(x)[0].final.rv()]), nominal, steps
    )
    found = [arc.jacobian(each, follow=True)[:6].reshape(6, -1) for each in (maneuver, push)]
    assert arc.jacobian(maneuver).shape == (7, 2, 3)
    assert_close(np.hstack(found), inside, steps)
