import numpy as np
import pytest
from astropy import units as u
from support import K_EARTH, exact, from_elements, from_vectors

from poliastro_unified import core, propagate_covariance

CASES = {
    "circle": ([1, 0, 0], [0, 1, 0], 2),
    "many revolutions": ([1, 0.2, 0], [0.1, 0.9, 0.5], -400),
    "short step": ([1, 0.2, 0], [0.1, 0.9, 0.5], 1e-3),
    "parabola": ([1, 0, 0], [-1, 1, 0], 30),
    "far flyby": ([-1e3, 2, 1], [1, 0, 0], 3e3),
    "fast": ([1, 0, 0], [-30, 100, 0], 50),
    "straight": ([0, 0, 1], [0, 0, 0.5], 1),
}
SYMPLECTIC = np.kron([[0, 1], [-1, 0]], np.eye(3))


@pytest.mark.parametrize("name", CASES)
def test_matrix_is_the_derivative_of_the_exact_motion(name):
    r0, v0, t = CASES[name]
    start, step = np.r_[r0, v0], 2.0**-27

    def end(x):
        return exact(from_vectors(x[:3], x[3:]), t)

    expected = np.transpose(
        [(end(start + dx) - end(start - dx)) / (2 * step) for dx in step * np.eye(6)]
    )
    stm = core.propagate_with_stm(1, r0, v0, t)[2]
    assert np.linalg.norm(stm - expected) < 1e-6 * np.linalg.norm(expected)
    assert np.abs(stm.T @ SYMPLECTIC @ stm - SYMPLECTIC).max() < 1e-14 * np.linalg.norm(stm) ** 2


@pytest.mark.parametrize("far", [1e3, 1e5, 1e7])
def test_a_far_flyby_maps_the_flow_onto_itself(far):
    """Φ (v₀, a₀) = (v, a) exactly, though the elements of Φ are of order far²."""
    r0, v0 = np.array([-far, 2, 1]), np.array([1.0, 0, 0])
    r, v, stm = core.propagate_with_stm(1, r0, v0, 2 * far)
    assert stm[:3] @ np.r_[v0, -r0 / np.linalg.norm(r0) ** 3] == pytest.approx(
        v, abs=1e-15 * far**2
    )
    assert np.abs(stm.T @ SYMPLECTIC @ stm - SYMPLECTIC).max() < 1e-14 * np.linalg.norm(stm) ** 2
    assert np.isfinite(r).all()


def test_no_time_gives_the_identity():
    assert np.array_equal(core.propagate_with_stm(K_EARTH, [7e3, 1, 2], [1, 8, 0], 0)[2], np.eye(6))


@pytest.mark.parametrize("ecc", [0.1, 1, 2])
def test_covariance_matches_a_monte_carlo_cloud(ecc):
    orbit, rng = from_elements(ecc, nu=-1), np.random.default_rng(3)
    root = rng.normal(size=(6, 6)) * np.repeat([1e-2, 1e-5], 3)[:, None]
    cloud = np.r_[orbit.r.value, orbit.v.value] + rng.normal(size=(200_000, 6)) @ root.T
    expected = np.cov(np.hstack(core.propagate(K_EARTH, cloud[:, :3], cloud[:, 3:], 7200)).T)
    cov = propagate_covariance(orbit, root @ root.T, 2 * u.h)
    sigmas = np.sqrt(np.diag(expected))
    assert np.abs((cov - expected) / np.outer(sigmas, sigmas)).max() < 0.02


def test_covariance_units_and_broadcasting():
    orbit, sizes = from_elements(0.2), np.repeat([1e3, 3600], 3)
    scale, cov0 = np.outer(sizes, sizes), np.eye(6) * np.array([1, 4])[:, None, None, None]
    cov = propagate_covariance(orbit, cov0, [0, 1, 2] * u.h)
    other = propagate_covariance(
        orbit, cov0 * scale, orbit.epoch + [0, 1, 2] * u.h, (u.m, u.km / u.h)
    )
    assert cov.shape == (2, 3, 6, 6)
    assert np.allclose(other / scale, cov, rtol=1e-10, atol=0)
    assert np.array_equal(cov[:, 0], cov0[:, 0])


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"cov0": np.eye(3)}, "cov0 must have shape"),
        ({"cov0": [np.eye(6), np.full((6, 6), np.nan)]}, "cov0 is NaN or masked at index 1"),
        ({"cov0": -np.eye(6)}, "negative variance"),
        ({"cov0": np.tri(6)}, "not symmetric"),
        ({"cov0": [np.eye(6)] * 2, "tof": [1, 2, 3] * u.s}, "do not broadcast"),
        ({"units": (u.km, u.km)}, "units must be a length and a speed"),
    ],
)
def test_bad_covariance(changed, message):
    with pytest.raises(ValueError, match=message):
        propagate_covariance(
            **{"orbit": from_elements(0.2), "cov0": np.eye(6), "tof": 1 * u.h, **changed}
        )
