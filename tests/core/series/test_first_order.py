import numpy as np
import pytest
from astropy import units as u
from support import KM_S2, distance, equation_8, from_elements, from_vectors

from poliastro_unified import Conic, OsculatingPropagator, first_approximation
from poliastro_unified.thrust import RTN, Engine, Inertial, Tangential

UNIT_BODY = from_vectors([1, 0, 0], [0, 1, 0]).attractor
PUSH = np.array([0.02, -0.03, 0.05])


def by_quadrature(ecc, first, last, law):
    """Gauss's equations for h and e, integrated along equation 8 with dt = r dξ."""
    points, weights = np.polynomial.legendre.leggauss(60)
    total = np.zeros(6)
    for xi, weight in zip(first + (last - first) * (points + 1) / 2, weights, strict=True):
        radius, x, y, _ = equation_8(ecc, xi)
        r, v, h = (
            np.array([x, y, 0]),
            np.array([-y / radius, ecc + x / radius, 0]),
            np.array([0, 0, 1]),
        )
        a = PUSH @ [r / radius, np.cross(h, r) / radius, h] if law is RTN else PUSH
        total += (
            weight * radius * np.r_[np.cross(r, a), np.cross(a, h) + np.cross(v, np.cross(r, a))]
        )
    return total.reshape(2, 3) * (last - first) / 2


@pytest.mark.parametrize("law", [RTN, Inertial])
@pytest.mark.parametrize("ecc", [0, 0.5, 1 - 1e-9, 1, 1 + 1e-9, 1.5])
def test_the_closed_form_matches_quadrature(ecc, law):
    orbit = from_elements(ecc, nu=-0.9, p=1, angles=(0, 0, 0), body=UNIT_BODY)
    first, ends = Conic.from_orbit(orbit).xi(orbit.epoch), [-4, 0.3, 15 if ecc < 0.9 else 5]
    elements = first_approximation(orbit, law(PUSH * KM_S2), ends)
    for i, last in enumerate(ends):
        changes = [elements.h_vec[i].value - [0, 0, 1], elements.e_vec[i].value - [ecc, 0, 0]]
        assert distance(changes, by_quadrature(ecc, first, last, law)) < 1e-12


@pytest.mark.parametrize("ecc", [0, 0.6, 1, 2])
def test_halving_the_thrust_quarters_the_distance_from_the_numerical_solution(ecc):
    orbit, misses = from_elements(ecc, nu=-0.5), []
    conic = Conic.from_orbit(orbit)
    tof = conic.time(1.5) - conic.time(conic.xi(orbit.epoch))
    for size in 2e-4, 1e-4:
        laws = [RTN(size * PUSH * KM_S2, stop=tof / 2), Inertial(size * PUSH * KM_S2)]
        got, expected = (
            first_approximation(orbit, laws, 1.5),
            OsculatingPropagator(laws).solve(orbit, tof).elements(tof),
        )
        misses.append(
            [
                np.linalg.norm((got.e_vec - expected.e_vec).value),
                np.linalg.norm((got.h_vec - expected.h_vec).value),
            ]
        )
        assert u.allclose([got.inc, got.raan], [expected.inc, expected.raan], rtol=1e-4)
        assert u.isclose(got.p, expected.p, rtol=1e-4)
    assert np.divide(*misses) == pytest.approx([4, 4], rel=0.02)


@pytest.mark.parametrize("law", [Tangential(1 * KM_S2), Engine(1 * u.N, 1 * u.s, 1 * u.kg), abs])
def test_other_laws_are_refused(law):
    with pytest.raises(TypeError, match=r"law must be thrust\.RTN or thrust\.Inertial"):
        first_approximation(from_elements(0.1), law, 1)
