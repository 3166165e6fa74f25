"""The high-precision reference, and the propagator, against published values and equation 8."""

import numpy as np
import pytest
from support import ECCENTRICITIES, EPS, distance, equation_8, exact, from_elements, from_vectors

from poliastro_unified import core

UNIT_BODY = from_vectors([1, 0, 0], [0, 1, 0]).attractor

# k, r0, v0, tof, r, v and the precision of the source
PUBLISHED = {
    "Vallado, example 2-4": (
        398600.4418,
        [1131.34, -2282.343, 6672.423],
        [-5.64305, 4.30333, 2.42879],
        2400,
        [-4219.7527, 4363.0292, -3958.7666],
        [3.689866, -1.916735, -6.112511],
        1e-5,
    ),
    "Curtis, example 3.7": (
        398600,
        [7000, -12124, 0],
        [2.6679, 4.621, 0],
        3600,
        [-3297.77, 7413.4, 0],
        [-8.2976, -0.964045, 0],
        1e-5,
    ),
    "TR-91-6, parabola": (
        1,
        [0, 0, -0.5],
        [0, 2, 0],
        1e6,
        [0, 181.7065561, 16508.1362596],
        [0, 6.06e-05, 0.0110064],
        1e-5,
    ),
    "TR-91-6, backward": (
        1,
        [0.5, 0.7, 0.8],
        [0, 0.1, 0.9],
        -20,
        [0.0401556, 0.2664818, 1.9566242],
        [-0.2291452, -0.275504, 0.041062],
        1e-5,
    ),
    "TR-91-6, near-parabola": (
        1,
        [-0.5, 0, 0],
        [0, 1.999, 0],
        1000,
        [152.6766761, 14.5709289, 0],
        [0.0950524, 0.002525, 0],
        1e-5,
    ),
    "TR-91-6, hyperbola": (
        1,
        [1.5679, 0, 0],
        [0, 1.1638, 0],
        13.386,
        [-4.8259941, 7.3013686, 0],
        [-0.4571857, 0.3135849, 0],
        1e-5,
    ),
    "TR-91-6, radial": (
        1,
        [0.2, 0, 0],
        [3.162277, 0, 0],
        219.6,
        [60.1009021, 0, 0],
        [0.1824184, 0, 0],
        1e-4,
    ),
}


@pytest.mark.parametrize("source", PUBLISHED)
def test_published_values(source):
    k, r0, v0, tof, r, v, precision = PUBLISHED[source]
    assert distance(core.propagate(k, r0, v0, tof), [r, v]) < precision
    assert distance(exact(from_vectors(r0, v0, k), tof).reshape(2, 3), [r, v]) < precision


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
def test_equations_3_4_and_5_agree_with_equation_8(ecc):
    orbit = from_elements(ecc, p=1, angles=(0, 0, 0), body=UNIT_BODY)
    for xi in np.array([-2.5, 1e-3, 0.7]) / max(1, ecc):
        _, x, y, t = equation_8(ecc, xi)
        assert distance(exact(orbit, t)[:3], [x, y, 0]) < 4 * EPS


def test_free_fall_follows_the_cycloid():
    eta = 2.0
    state = exact(from_vectors([2, 0, 0], [0, 0, 0]), eta + np.sin(eta))
    assert state == pytest.approx([1 + np.cos(eta), 0, 0, -np.tan(eta / 2), 0, 0], rel=1e-14)


def test_straight_parabola_follows_the_two_thirds_power():
    state = exact(from_vectors([0, 2, 0], [0, 1, 0]), 36 - 4 / 3)
    assert state == pytest.approx([0, 18, 0, 0, 1 / 3, 0], rel=1e-15)
