"""Conics from mean anomalies and vectors, tables with gaps, and the ξ of a radius."""

import mpmath as mp
import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn
from support import ECCENTRICITIES, EPS, K_EARTH, KM_S, distance, exact, from_elements

from poliastro_unified import Conic
from poliastro_unified.host import J2000, Earth, Orbit

ANGLES = [0.4, 1.1, 2.3] * u.rad


def comet(ecc, q=7000, **options):
    return Conic.from_periapsis(Earth, q * u.km, ecc, *ANGLES, J2000, **options)


@pytest.mark.parametrize("ecc", [0, 0.3, 1 - 1e-9, 1 + 1e-9, 3])
@pytest.mark.parametrize("degrees", [0, 1e-9, 100, 359.9999999, -720.5])
def test_mean_anomalies(ecc, degrees):
    a = 7000 / (1 - ecc)
    conic = Conic.from_mean_anomaly(Earth, a * u.km, ecc, *ANGLES, degrees * u.deg, J2000)
    with mp.workdps(50):
        mean = mp.radians(degrees if ecc > 1 else degrees - 360 * mp.nint(degrees / 360))
        t = float(mean * mp.sqrt(mp.mpf(abs(a)) ** 3 / K_EARTH))
    expected = exact(from_elements(ecc, p=a * (1 - ecc) * (1 + ecc)), t)
    assert distance(conic.rv_at(J2000)[0], expected[:3]) < 1e-14


def test_vectors_with_an_epoch_for_each_row():
    epochs = J2000 + np.arange(len(ECCENTRICITIES)) * u.h
    states = np.array([exact(from_elements(ecc, nu=1), 0) for ecc in ECCENTRICITIES])
    r, v = states[:, :3] * u.km, states[:, 3:] * KM_S
    orbits = [Orbit.from_vectors(Earth, *row) for row in zip(r, v, epochs, strict=True)]
    expected = [exact(orbit, 5e4 - 3600 * i)[:3] for i, orbit in enumerate(orbits)]
    conics = Conic.from_vectors(Earth, r, v, epochs)
    assert distance(conics.rv_at(J2000 + 5e4 * u.s)[0], expected) < 1e-13
    assert distance(conics[3].orbit_at(epochs[3]).r, r[3]) < 1e-14


def with_gaps(name, **options):
    """Of four rows, the second has a masked number and the third a masked epoch."""
    column = MaskedColumn([7000.0, 0, 8000, 9000], mask=[0, 1, 0, 0], unit="km")
    epochs = J2000 + np.arange(4) * u.h
    epochs[2] = np.ma.masked
    if name == "from_periapsis":
        return Conic.from_periapsis(Earth, column, 0.5, *ANGLES, epochs, **options)
    if name == "from_mean_anomaly":
        return Conic.from_mean_anomaly(Earth, column, 0.5, *ANGLES, 1 * u.rad, epochs, **options)
    r = np.outer(column.filled(np.nan), [1, 0, 0]) * u.km
    return Conic.from_vectors(Earth, r, [1, 8, 1] * KM_S, epochs, **options)


@pytest.mark.parametrize("name", ["from_periapsis", "from_mean_anomaly", "from_vectors"])
def test_gaps_are_refused_or_stay_in_their_rows(name):
    with pytest.raises(ValueError, match="is NaN or masked at index 1"):
        with_gaps(name)
    conics, gaps = with_gaps(name, nan_policy="propagate"), [False, True, True, False]
    xi = conics.xi(J2000)
    results = [conics.p, conics.r_p, conics.ecc, conics.inc, conics.raan, conics.argp, xi]
    results += [conics.radius(xi), conics.time(1), conics.true_anomaly(1), conics.xi(1 * u.h)]
    results += [conics.xi_from_radius(1.01 * conics.r_p), conics.xi_from_true_anomaly(1 * u.rad)]
    results += [
        *conics.rv(xi),
        *conics.rv_at(conics.periapsis_epoch),
        conics[:, None].rv_at(J2000 + [1, 2] * u.h)[0],
    ]
    for result in results:
        assert (gaps == np.isnan(result).reshape(4, -1).T).all()
    assert distance(conics.rv(xi)[0][3], conics[3].orbit_at(J2000).r) < 1e-13
    assert conics[1].periapsis_epoch.masked
    with pytest.raises(ValueError, match="NaN or masked"):
        conics[1].orbit_at(J2000)


@pytest.mark.parametrize("ecc", ECCENTRICITIES[2:])
@pytest.mark.parametrize("radius", [7000, 7000.001, 9000, 12_000])
def test_xi_from_radius(ecc, radius):
    with mp.workdps(120):
        e = mp.mpf(ecc) + (mp.mpf("1e-50") if ecc == 1 else 0)
        expected = mp.acos((1 - radius * (1 - e) / 7000) / e) / mp.sqrt(1 - e * e)
    assert comet(ecc).xi_from_radius(radius * u.km) == pytest.approx(
        float(abs(expected)), rel=4 * EPS, abs=1e-25
    )


def test_a_radius_that_is_never_reached():
    conic, radii = comet(0.5), [21_000, 6999, 21_001] * u.km
    with pytest.raises(ValueError, match=r"radius is never reached.* index 1"):
        conic.xi_from_radius(radii)
    expected = [np.pi / 0.75**0.5, np.nan, np.nan]
    assert conic.xi_from_radius(radii, "propagate") == pytest.approx(
        expected, nan_ok=True, rel=1e-7
    )
    assert comet(0).xi_from_radius(7000 * u.km) == 0


@pytest.mark.parametrize(
    ("a", "ecc", "message"),
    [
        (1, [0.5, 1], r"from_periapsis.* index 1"),
        ([1, -1], 0.5, "a must be positive on an ellipse"),
        (1, 2, "negative on a hyperbola"),
    ],
)
def test_bad_mean_elements(a, ecc, message):
    with pytest.raises(ValueError, match=message):
        Conic.from_mean_anomaly(Earth, a * u.au, ecc, *ANGLES, 1 * u.rad, J2000)
