"""A function's own jump at a declared switch, against differences of whole arcs."""

import numpy as np
import pytest
from astropy import units as u
from support import KM_S2, from_elements

from poliastro_unified import OsculatingPropagator, events, forces, thrust
from poliastro_unified.host import Earth, Orbit

ORBIT = from_elements(0.3, 0.7, p=9000, angles=(0.4, 1.1, 2.0))
RADIUS = Earth.R.to_value(u.km)


def engine(**options):
    return thrust.Engine(20 * u.N, 300 * u.s, 500 * u.kg, **options)


def north(offset):
    return lambda t, x, k: 3e-6 * x[3:] * (x[2] > offset)


def turning(t, x, k):
    return x[3:] if x[2] > 0 else x[:3]


def air(t, x, k):
    return 0.05 if x[2] > 0 else 0.01


LAYERS = forces.TabulatedDensity([0, 2000, 3000, 9000] * u.km, [9, 5, 1, 0.5] * u.kg / u.km**3)
CASES = {
    **{
        f"at z = {z}": [north(z), engine(when=events.Node())] for z in (0, -1e-8, 1e-6, -1e-4, 1e-2)
    },
    "a condition of the user's": [north(0), engine(when=lambda t, x, k: x[2] < 0)],
    "two functions": [north(0), north(0), engine(when=-events.Node())],
    "a direction as it goes off": [engine(direction=turning, when=events.Node())],
    "a direction as it comes on": [engine(direction=turning, when=-events.Node())],
    "another's direction": [engine(direction=turning), engine(when=events.Node())],
    "a density": [forces.Drag(900 * u.m**2, 2, density=air), engine(when=events.Node())],
    "an apsis": [
        lambda t, x, k: 3e-9 * x[:3] * (x[:3] @ x[3:] > 0),
        thrust.RTN([4e-5, 0, 0] * KM_S2, when=events.Apsis()),
    ],
    "a layer of air": [
        lambda t, x, k: 1e-6 * x[3:] * (np.linalg.norm(x[:3]) > RADIUS + 3000),
        forces.Drag(9 * u.m**2, 2, 500 * u.kg, LAYERS),
    ],
}


def check(laws, orbit, tof):
    method = OsculatingPropagator(laws, rtol=1e-12)
    start = np.concatenate([orbit.r.value, orbit.v.value])
    nudge = np.array([3, -2, 4, 0.002, 0.003, -0.001]) * 1e-3

    def end(x):
        moved = Orbit.from_vectors(Earth, x[:3] * u.km, x[3:] * u.km / u.s, orbit.epoch)
        return method.solve(moved, tof).final.r.value

    differenced = (end(start + nudge) - end(start - nudge)) / 2
    got = method.solve(orbit, tof, sensitivities=True).stm(tof)[:3] @ nudge
    assert np.linalg.norm(got - differenced) < 3e-6 * np.linalg.norm(differenced)


@pytest.mark.parametrize("hours", [7, -7])
@pytest.mark.parametrize("case", CASES)
def test_a_jump_at_a_condition(case, hours):
    check(CASES[case], ORBIT, hours * u.h)


@pytest.mark.parametrize("edge", ["start", "stop"])
def test_a_jump_as_the_clock_switches_another_law(edge):
    before = [north(0), engine(direction=lambda t, x, k: x[3:])][: 1 + (edge == "stop")]
    method = OsculatingPropagator(before, rtol=1e-12, events=events.Node())
    at = method.solve(ORBIT, 5 * u.h).event_times[0][1]
    # The clock does not move with the state, so the law's switch adds nothing to the matrix.
    check([north(0), engine(direction=lambda t, x, k: x[3:], **{edge: at})], ORBIT, 7 * u.h)
