"""Accuracy of the two-body kernel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support import ECCENTRICITIES, EPS, K_EARTH, distance, equation_8, error_in_floors

from poliastro_unified import core

HARD_CASES = {
    "thin ellipse past the centre": (K_EARTH, [8000, 1000, 0], [-0.5, -0.5, 0], 3600),
    "apoapsis of a tiny body": (4.9e-9, [-2.2, 3e-16, 0], [-6e-20, -4.5e-6, 0], 1e6),
    "thousands of km/s": (K_EARTH, [-500, 1500, 4012], [5021, -2900, 1000], 74),
    "exact parabola off periapsis": (1, [1, 0, 0], [-1, -1, 0], 3),
    "a century in low orbit": (K_EARTH, [859, -4137, 5295], [7.37, 2.08, 0.44], 3.15e9),
    "a century on a hyperbola": (1.327e11, [-9e6, -9.4e7, 2.3e7], [-50, -12.9, -4.3], 3.15e9),
    "backward": (K_EARTH, [-6858, 22880, -12385], [-1.96, -1.99, -2.6], -18000),
    "metres taken for km": (K_EARTH, [-6142438, 3492467, -25767], [505, 942, 7435], 2000),
    "back from far out": (1.327e11, [1.2e9, -4.4e9, -1.7e9], [5.54, -12.5, -4.85], -2.9e8),
    "comet near e = 1": (1.327e11, [1.82e7, -3.28e7, 1.29e6], [52.29, 26.62, -60.25], 6e6),
    "e of 1e10": (1, [1, 0, 0], [0, 1e5, 0], 1.234567),
    "fast close encounter": (1.01, [0.0196, -0.00447, -0.0006], [-386.4, -20.4, 25.06], 0.1),
    "circle to rounding": (1, [0.3, 0, 0], [0, 0.3**-0.5, 0], 1),
    "distant near-circle": (1.327e11, [6.25e9, 9.43e8, -9e7], [-0.671, 4.5, 0.536], 1.1e9),
    "nearly vertical": (K_EARTH, [6378, 0, 0], [2, 0.05, 0], 300),
    "vertical": (K_EARTH, [6378, 0, 0], [2, 0, 0], 300),
    "from rest": (1, [0, 0, 2], [0, 0, 0], 1e-3),
    "far flyby": (1, [-1e7, 3, 0], [1, 0, 0], 2.5e7),
    "retrograde equatorial": (1, [1, 0, 0], [0, -1.1, 0], 17),
    "a femtosecond": (K_EARTH, [7000, 100, 3], [0.1, 8, 1], 1e-15),
    "speed of 1e-200": (1, [1, 0, 0], [0, 1e-200, 0], 0.9),
}


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_cases_are_right_to_the_last_digits(name):
    assert error_in_floors(*HARD_CASES[name])(core.propagate(*HARD_CASES[name])) < 8


def test_random_states_of_every_shape_are_right_to_the_last_digits():
    rng = np.random.default_rng(5)
    for _ in range(60):
        r0, direction = rng.normal(size=(2, 3))
        direction = r0 * rng.choice([0, 1, -1e5]) + direction
        excess = rng.choice([-1, 1]) * 10 ** rng.uniform(-16, 0) * rng.choice([0.99, 1e-3])
        v0 = direction / np.linalg.norm(direction) * np.sqrt(2 * (1 + excess) / np.linalg.norm(r0))
        tof = rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 6)
        assert error_in_floors(1, r0, v0, tof)(core.propagate(1, r0, v0, tof)) < 8


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
def test_motion_is_equation_8(ecc):
    for xi in np.array([-2.0, 0.01, 0.5, 3.0]) / max(1, ecc):
        _, x, y, t = equation_8(ecc, xi)
        r, _ = core.propagate(1, [1 / (1 + ecc), 0, 0], [0, 1 + ecc, 0], t)
        assert distance(r, [x, y, 0]) < 30 * EPS


def test_no_step_as_e_passes_1():
    ulps = np.r_[-(2.0 ** np.arange(30)), 0, 2.0 ** np.arange(30)]
    v0 = np.outer(2 + 2 * EPS * ulps, [0, 1, 0])
    r, _ = core.propagate(1, [0.5, 0, 0], v0, 6.0)
    moved = np.linalg.norm(r - [-4, 3, 0], axis=1) / 5  # the parabola at ξ = 3
    assert (moved < EPS * (4 + 10 * np.abs(ulps))).all()
    slopes = (moved / np.maximum(np.abs(ulps), 1))[np.abs(ulps) > 1e4]
    assert slopes == pytest.approx(slopes[0], rel=1e-3)


def test_zero_time_returns_the_input_bit_for_bit():
    r0, v0 = np.array([1.0, -0.0, 1e-310]), np.array([-1.1, -1.0, -0.0])
    r, v = core.propagate(1, r0, v0, 0)
    assert (r.tobytes(), v.tobytes()) == (r0.tobytes(), v0.tobytes())


def test_a_straight_line_rebounds_as_the_limit_of_thin_ellipses():
    straight, thin = (core.propagate(1, [2, 0, 0], [0, side, 0], 4.0) for side in (0, 1e-12))
    assert straight[0][0] > 0
    assert straight[1][0] > 0
    assert distance(straight, thin) < 1e-11


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_any_units_will_do(scale):
    r, v = core.propagate(scale, [scale, 0, 0], [0, 1, 0], scale)
    assert (
        distance([r / scale, v], [[np.cos(1), np.sin(1), 0], [-np.sin(1), np.cos(1), 0]]) < 4 * EPS
    )


def test_extreme_times_give_a_point_on_the_orbit_or_a_clear_error():
    assert np.linalg.norm(core.propagate(1, [1, 0, 0], [0, 1, 0], 1e300)[0]) == pytest.approx(1)
    r, _ = core.propagate(1, [1, 0, 0], [0, 2, 0], 1e300)
    assert np.linalg.norm(r / 1e300) == pytest.approx(np.sqrt(2))
    with pytest.raises(OverflowError, match=r"tof .* index 1"):
        core.propagate(1, [1, 0, 0], [0, 1e10, 0], [1, 1e300])


def test_every_magnitude_keeps_its_energy_or_overflows():
    rng, answered = np.random.default_rng(2), 0
    for k, size, speed, tof in 10.0 ** rng.uniform(-100, 100, (1000, 4)):
        r0, v0 = size * rng.normal(size=3), speed * rng.normal(size=3)
        try:
            r, v = core.propagate(k, r0, v0, tof)
        except OverflowError:
            continue
        terms = np.array(
            [v0 @ v0 / 2, -k / np.hypot.reduce(r0), -v @ v / 2, k / np.hypot.reduce(r)]
        )
        assert abs(terms.sum()) < 1e-12 * np.abs(terms).max()
        answered += 1
    assert answered > 950


components = st.floats(-1, 1)
times = st.floats(-20, 20)


@st.composite
def states(draw):
    """Periapsis stays above about 0.03, so that no property is ill-conditioned."""
    turn = Rotation.from_rotvec(3 * np.array([draw(components) for _ in range(3)])).as_matrix()
    return turn @ [draw(st.floats(0.7, 2)), 0, 0], turn @ [
        1.5 * draw(components),
        draw(st.floats(0.5, 2)),
        0,
    ]


@given(states(), times)
def test_there_and_back(state, t):
    assert distance(core.propagate(1, *core.propagate(1, *state, t), -t), state) < 1e-11


@given(states(), times, times)
def test_two_steps_equal_one(state, first, second):
    stepped = core.propagate(1, *core.propagate(1, *state, first), second)
    assert distance(stepped, core.propagate(1, *state, first + second)) < 1e-10


@given(states(), times, components, st.floats(1e-3, 1e3), st.floats(1e-3, 1e3))
def test_rotation_and_scaling(state, t, angle, length, speed):
    turn = Rotation.from_rotvec([angle, 1, -2 * angle]).as_matrix()
    r, v = core.propagate(1, *state, t)
    other = core.propagate(
        length * speed**2, length * turn @ state[0], speed * turn @ state[1], t * length / speed
    )
    assert distance(other, [length * turn @ r, speed * turn @ v]) < 1e-11


@given(states(), st.floats(-1e3, 1e3))
def test_energy_and_angular_momentum_are_kept(state, t):
    (r0, v0), (r, v) = state, core.propagate(1, *state, t)
    assert v @ v / 2 - 1 / np.linalg.norm(r) == pytest.approx(
        v0 @ v0 / 2 - 1 / np.linalg.norm(r0), abs=5e-14
    )
    assert distance(np.cross(r, v), np.cross(r0, v0)) < 20 * EPS * max(
        1, np.linalg.norm(r) * np.linalg.norm(v)
    )
