import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates.matrix_utilities import rotation_matrix
from astropy.table import MaskedColumn
from astropy.time import Time
from support import (
    ECCENTRICITIES,
    K_EARTH,
    KM3_S2,
    distance,
    equation_8,
    exact,
    from_elements,
    from_vectors,
)

from poliastro_unified import Conic, XiBounds
from poliastro_unified.host import J2000, Body, Earth, Planes

UNIT_BODY = Body(None, 1 * KM3_S2, "unit")


def unit_conic(ecc):
    return Conic.from_orbit(from_elements(ecc, p=1, angles=(0, 0, 0), body=UNIT_BODY))


def catalogue(**changed):
    given = {
        "attractor": Earth,
        "r_p": [7e3, 8e3, 9e3] * u.km,
        "ecc": [0.5, 1, 2],
        "inc": 30 * u.deg,
        "raan": 1 * u.rad,
        "argp": [10, 20, 30] * u.deg,
        "periapsis_epoch": J2000 + [0, 1, 2] * u.h,
    }
    return Conic.from_periapsis(**{**given, **changed})


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
def test_functions_of_xi_are_equation_8(ecc):
    xi = np.array([-150, -7, -1e-9, 0.4, 2.9, 33, 200]) / max(1, ecc)
    conic, (r, x, y, t) = unit_conic(ecc), np.transpose([equation_8(ecc, value) for value in xi])
    assert conic.radius(xi).value == pytest.approx(r, rel=2e-15, abs=0)
    assert conic.time(xi).value == pytest.approx(t, rel=2e-15, abs=0)
    assert distance(conic.rv(xi)[0], np.c_[x, y, 0 * x]) < 2e-15
    turns = np.rint(xi * np.sqrt(max(1 - ecc**2, 0)) / (2 * np.pi))
    assert conic.true_anomaly(xi).value == pytest.approx(
        np.arctan2(y, x) + 2 * np.pi * turns, rel=2e-15, abs=0
    )
    assert conic.xi(t * u.s) == pytest.approx(xi, rel=2e-14, abs=0)


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
def test_true_anomaly_and_back(ecc):
    conic, xi = unit_conic(ecc), np.linspace(-3, 3, 13) * (20 if ecc < 0.995 else 1 / ecc)
    assert conic.xi_from_true_anomaly(conic.true_anomaly(xi)) == pytest.approx(xi, rel=1e-13)


def test_true_anomaly_rises_steadily_through_apoapsis_and_stops_at_the_asymptote():
    apoapses = np.pi / np.sqrt(0.75) * np.arange(-9, 10, 2)
    xi = apoapses[:, None] * (1 + 2e-16 * np.arange(-3, 4))
    assert (
        np.abs(unit_conic(0.5).true_anomaly(xi).value / np.pi - np.arange(-9, 10, 2)[:, None]).max()
        < 1e-13
    )
    assert unit_conic(2).true_anomaly(1e300).to_value(u.deg) == pytest.approx(120)
    assert unit_conic(1).true_anomaly(-1e300).to_value(u.deg) == pytest.approx(-180)


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
@pytest.mark.parametrize("by_vectors", [False, True])
def test_from_orbit_passes_through_the_orbit(ecc, by_vectors):
    orbit = from_elements(ecc, nu=-1.2)
    if by_vectors:
        orbit = from_vectors(orbit.r.value, orbit.v.value, K_EARTH)
    conic, t = Conic.from_orbit(orbit), 5000.0
    expected = exact(orbit, t).reshape(2, 3)
    later = orbit.epoch + t * u.s
    for r, v in conic.rv_at(later), conic.rv(conic.xi(later)), conic.orbit_at(later).rv():
        assert distance([r.value, v.value], expected) < 2e-12
    if ecc > 1e-6:
        assert conic.true_anomaly(conic.xi(orbit.epoch)).value == pytest.approx(-1.2)
        assert conic.periapsis_epoch > orbit.epoch
        assert u.allclose([conic.inc, conic.raan, conic.argp], [0.4, 1.1, 2.3] * u.rad)


def test_a_nearly_straight_ellipse_keeps_its_energy():
    orbit = from_vectors([1, 0, 0], [0.5, 1e-10, 0])
    r, _ = Conic.from_orbit(orbit).rv_at(orbit.epoch + 1e4 * u.s)
    assert distance(r, exact(orbit, 1e4)[:3]) < 1e-10


def test_where_xi_is_zero_on_a_circle():
    assert Conic.from_orbit(from_elements(0, nu=0.8)).xi(J2000) == pytest.approx(0.8)
    assert (
        distance(Conic.from_orbit(from_vectors([0, 0.6, 0.8], [1, 0, 0])).rv(0)[0], [0, 0.6, 0.8])
        < 1e-15
    )


def test_oumuamua_lands_on_jpls_position():
    sun = Body(None, 132712440041.27939 * KM3_S2, "Sun")
    angles = [122.7417062847286, 24.59690955523242, 241.8105360304898] * u.deg
    perihelion, date = Time([2458006.0073213754, 2458080.5], format="jd", scale="tdb")
    conic = Conic.from_periapsis(
        sun,
        0.2559115812959116 * u.au,
        1.201133796102373,
        *angles,
        perihelion,
        Planes.EARTH_ECLIPTIC,
    )
    r = rotation_matrix(-84381.448 * u.arcsec, "x") @ conic.rv_at(date)[0].to_value(u.au)
    assert distance(r, [1.88913618653348, 0.522289943462311, 0.5088057830311862]) < 1e-11
    assert conic.orbit_at(date).plane == Planes.EARTH_ECLIPTIC


def test_an_array_of_conics_broadcasts():
    conics, epochs = catalogue(), J2000 + [5, -6] * u.h
    r, _ = conics[:, None].rv_at(epochs)
    assert (len(conics), r.shape, conics.radius([[0], [1]]).shape) == (3, (3, 2, 3), (2, 3))
    for i, conic in enumerate(conics):
        orbit = conic.orbit_at(conic.periapsis_epoch)
        assert orbit.ecc == [0.5, 1, 2][i]
        assert distance(r[i, 1], exact(orbit, -3600 * (6 + i))[:3]) < 1e-13
    assert conics[:0].rv_at(J2000)[0].shape == (0, 3)
    assert np.array_equal(
        catalogue(periapsis_epoch=J2000).rv_at(J2000)[0][0], conics.rv_at(J2000)[0][0]
    )


def test_time_scales_and_leap_seconds():
    conics = catalogue(periapsis_epoch=Time("2016-12-31 23:59:00", scale="utc"))
    later = Time("2017-01-01 00:01:00", scale="utc")
    for instant in later, later.tt, later.tdb:
        assert conics.time(conics.xi(instant)).value == pytest.approx([121] * 3, abs=1e-9)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda: Conic.from_orbit(from_vectors([1, 2, 3], [0.1, 0.2, 0.3])),
            ValueError,
            "straight line",
        ),
        (lambda: catalogue(ecc=[0, -1, 0]), ValueError, "ecc is negative at index 1"),
        (
            lambda: catalogue(ecc=MaskedColumn([0, 1, 2], mask=[0, 0, 1])),
            ValueError,
            "ecc .*masked at index 2",
        ),
        (lambda: catalogue(r_p=0 * u.km), ValueError, "r_p is not positive"),
        (lambda: catalogue(inc=30), TypeError, "inc needs units"),
        (lambda: catalogue(inc=200 * u.deg), ValueError, "inc is outside"),
        (lambda: catalogue(ecc=[0, 1]), ValueError, "do not broadcast"),
        (lambda: catalogue(periapsis_epoch=2451545.0), TypeError, "periapsis_epoch must be"),
        (lambda: catalogue(attractor="Earth"), TypeError, "attractor must be"),
        (lambda: catalogue(plane="ecliptic"), TypeError, "plane must be"),
        (
            lambda: catalogue().rv_at(J2000 + [1, 2] * u.h),
            ValueError,
            r"conic \(3,\), epochs \(2,\)",
        ),
        (lambda: catalogue().orbit_at(J2000), ValueError, "one conic at one epoch"),
        (lambda: catalogue().radius(np.nan), ValueError, "xi is NaN"),
        (lambda: catalogue().radius(1 * u.km), ValueError, "xi needs units"),
        (lambda: catalogue().radius(1e4), OverflowError, "radius is beyond float64 at index 2"),
        (lambda: catalogue().xi_from_true_anomaly(130 * u.deg), ValueError, "asymptote.* index 2"),
        (lambda: XiBounds(2, 1), ValueError, "min_xi must be less"),
        (lambda: XiBounds(num_values=0), ValueError, "num_values"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
@pytest.mark.parametrize(
    "bounds", [{}, {"min_xi": 1e-3}, {"max_xi": -1e-3}, {"min_xi": -1e-3, "max_xi": 0}]
)
def test_sampled_epochs_match_the_positions(ecc, bounds):
    orbit = from_elements(ecc, nu=1.5)
    ephem = orbit.to_ephem(XiBounds(**bounds, num_values=7))
    seconds = (ephem.epochs - orbit.epoch).sec
    assert (np.diff(seconds) > 0).all()
    assert distance(ephem.rv()[0], [exact(orbit, t)[:3] for t in seconds]) < 1e-9
    assert np.ptp(np.diff(Conic.from_orbit(orbit).xi(ephem.epochs))) < 1e-9


def test_default_bounds_close_an_ellipse_and_hold_a_distant_orbit():
    r, _ = from_elements(0.9).to_ephem(XiBounds()).rv()
    assert len(r) == 100
    assert distance(r[0], r[-1]) < 1e-14
    distant = from_elements(1, nu=3.0)
    assert distance(distant.to_ephem(XiBounds()).rv()[0][-1], distant.r) < 1e-13
