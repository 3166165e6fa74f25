"""Going on from the end of another arc, and events in another process."""

import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from astropy import units as u
from numba import njit
from support import KM_S, PACKAGE_FOLDER, from_elements

from poliastro_unified import OsculatingPropagator, events, forces, propagate_orbit, rv_at, thrust
from poliastro_unified._edge import state_of
from poliastro_unified.host import Earth, Maneuver, Orbit

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ORBIT, HOUR = from_elements(0.1, 0.7), 1 * u.h


@pytest.mark.slow
@pytest.mark.every_host
def test_a_jitted_event_keeps_its_options_in_another_process():
    node = njit(lambda t, x, k: x[2])
    node.terminal, node.direction = 2, -1
    method = OsculatingPropagator(events=node)
    script = (
        "import pickle, sys; method, orbit, tof = pickle.load(sys.stdin.buffer); "
        "print(pickle.loads(pickle.dumps(method)).solve(orbit, tof).tof.value)"
    )
    job = pickle.dumps((method, ORBIT, 24 * HOUR))
    there = subprocess.run(
        [sys.executable, "-c", script], input=job, cwd=PACKAGE_FOLDER, capture_output=True
    )
    second = OsculatingPropagator(events=events.Node(2, -1)).solve(ORBIT, 24 * HOUR)
    assert float(there.stdout) == pytest.approx(second.tof.value)


@pytest.mark.parametrize(
    ("name", "value"),
    [("terminal", x) for x in (2.5, -1, np.nan, np.inf, "yes", [1, 2])]
    + [("direction", x) for x in (np.nan, None, "up")],
)
def test_an_odd_option_is_refused_whenever_it_is_set(name, value):
    def node(t, x, k):
        return x[2]

    method = OsculatingPropagator(events=node)
    setattr(node, name, value)
    for use in lambda: OsculatingPropagator(events=node), lambda: method.solve(ORBIT, HOUR):
        with pytest.raises(ValueError, match=f"{name} of the event node"):
            use()


@pytest.mark.parametrize(
    "coast", [lambda m, *x: m.solve(*x).final, lambda m, *x: propagate_orbit(*x, m)]
)
def test_after_a_burn_at_an_apsis_the_next_is_half_a_period_on(coast):
    method = OsculatingPropagator(events=events.Apsis(terminal=True))
    there = coast(method, ORBIT, 24 * HOUR)
    after = there.apply_maneuver(Maneuver.impulse(0.15 * there.v))
    for tof in 24 * HOUR, -24 * HOUR:
        assert u.isclose(abs(method.solve(after, tof).tof), after.period / 2)
        assert u.isclose(
            abs(method.ensemble(after, tof, after.r, after.v).tof[0]), after.period / 2
        )


def test_a_start_on_a_terminal_event_warns():
    orbit = Orbit.from_vectors(Earth, [7000, 0, 0] * u.km, [0, 7, 3] * KM_S)
    method = OsculatingPropagator(events=events.Node(terminal=True))
    with pytest.warns(UserWarning, match="at once.*terminal=2"):
        assert method.solve(orbit, HOUR).tof == 0
    second = OsculatingPropagator(events=events.Node(terminal=2)).solve(orbit, 9 * HOUR)
    assert second.tof > orbit.period / 4


def burner(mass):
    return OsculatingPropagator(thrust.Engine(10 * u.N, 300 * u.s, mass))


@pytest.mark.parametrize(
    "fly",
    [
        lambda method, orbit: method.solve(orbit, HOUR),
        lambda method, orbit: orbit.propagate(HOUR, method=method),
        lambda method, orbit: method.propagate_many(state_of(orbit), [1] * HOUR),
        lambda method, orbit: method.ensemble(orbit, HOUR, orbit.r, orbit.v),
        lambda method, orbit: rv_at([orbit], orbit.epoch + HOUR, method=method),
    ],
)
def test_full_tanks_again_warn_even_after_coasts(fly):
    arc = burner(500 * u.kg).solve(ORBIT, HOUR)
    orbit = propagate_orbit(pickle.loads(pickle.dumps(arc)).final, HOUR)
    orbit = orbit.propagate(HOUR, method=OsculatingPropagator(forces.Zonal()))
    with pytest.warns(UserWarning, match=f"500 kg.*{500 - 36000 / (300 * 9.80665):.9g} kg"):
        fly(burner(0.5 * u.t), orbit)
    with warnings.catch_warnings(record=True) as said:
        fly(burner(arc.mass(arc.tof)), orbit)
    assert not said
