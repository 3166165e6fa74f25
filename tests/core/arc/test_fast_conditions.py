"""Smooth conditions that change far faster than the orbit."""

import numpy as np
import pytest
from astropy import units as u
from numba import njit
from support import KM_S2, from_vectors

from poliastro_unified import OsculatingPropagator, events, thrust

CIRCLE = from_vectors([1, 0, 0], [0, 1, 0])
RATE = 4000.0


@njit
def fast(t, x, k):
    return np.sin(RATE * t + 0.3)


@pytest.mark.parametrize("sign", [1, -1])
def test_no_crossing_is_lost_nor_one_of_another_event_repeated(sign):
    east = njit(lambda t, x, k: x[0])
    method = OsculatingPropagator(thrust.Tangential(0 * KM_S2), events=[east, fast])
    slow, quick = method.solve(CIRCLE, sign * 10 * u.s).event_times
    roots = (np.pi * np.arange(-20_000, 20_000) - 0.3) / RATE
    expected = roots[(sign * roots > 0) & (sign * roots < 10)][::sign]
    np.testing.assert_allclose(quick.value, expected, atol=1e-12)
    np.testing.assert_allclose(slow.value, sign * np.pi * np.array([0.5, 1.5, 2.5]))


def test_a_fast_condition_switches_a_law_every_time():
    law = thrust.Tangential(0 * KM_S2, when=fast)
    stop = events.Radius(9 * u.km, terminal=True)
    burns = OsculatingPropagator(law, events=stop).solve(CIRCLE, 4 * u.s).burns(law).value
    assert len(burns) == 1 + int((4 * RATE + 0.3) / (2 * np.pi))
    np.testing.assert_allclose(np.diff(burns[1:-1]), np.pi / RATE, rtol=1e-9)


def test_noise_is_not_taken_for_speed():
    noisy = njit(lambda t, x, k: np.float32(x[0] + 1000) - 1000.0)
    arc = OsculatingPropagator(thrust.Tangential(0 * KM_S2), events=noisy).solve(CIRCLE, 6 * u.s)
    assert arc.force_calls < 500
