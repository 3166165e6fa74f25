"""What the hosts and astropy can hand over besides the usual."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from support import KM_S, distance, exact, from_elements

import poliastro_unified as pu
from poliastro_unified.host import J2000, Earth, Mars, Orbit, Sun


def test_a_frozen_orbit_with_a_negative_eccentricity():
    orbit = Orbit.frozen(Mars, 500 * u.km)
    expected = orbit.propagate(1 * u.h, method=pu.host.CowellPropagator(rtol=1e-13)).r
    conic = pu.Conic.from_orbit(orbit)
    assert orbit.ecc == -conic.ecc < 0
    with pu.use_as_default():
        results = [orbit.propagate(1 * u.h).r, conic.rv_at(orbit.epoch + 1 * u.h)[0]]
    results.append(pu.rv_at([orbit], orbit.epoch + 1 * u.h)[0][0])
    results.append(
        pu.OsculatingPropagator(pu.thrust.Tangential(0 * KM_S / u.s)).solve(orbit, 1 * u.h).final.r
    )
    assert distance(u.Quantity(results), expected) < 1e-11


@pytest.mark.parametrize(
    ("scale", "of_delta"), [("tdb", "tai"), ("tt", "tcg"), ("utc", "tt"), ("tdb", "tcb")]
)
def test_a_time_delta_in_another_scale_agrees_with_its_own_epoch(scale, of_delta):
    orbit = from_elements(0.01, p=7000, epoch=Time("2021-01-01", scale=scale))
    delta = TimeDelta(90 * u.day, scale=of_delta)
    end = pu.propagate_orbit(orbit, delta)
    assert abs(end.epoch - (orbit.epoch + delta)) < 1 * u.ns
    assert distance(end.r, exact(orbit, (end.epoch - orbit.epoch).sec)[:3]) < 1e-11
    assert distance(pu.OsculatingPropagator().solve(orbit, delta).final.r, end.r) < 1e-11


def test_a_masked_time_in_a_covariance():
    epochs = J2000.tdb + [1, 2] * u.h
    epochs[0] = np.ma.masked
    cov = pu.propagate_covariance(from_elements(0.1), np.eye(6), epochs, nan_policy="propagate")
    assert (np.isnan(cov[0]).all(), np.isfinite(cov[1]).all()) == (True, True)
    with pytest.raises(ValueError, match="tof is NaN or masked at index 0"):
        pu.propagate_covariance(from_elements(0.1), np.eye(6), epochs)


def test_a_list_of_orbits_in_mixed_forms_units_and_scales():
    orbits = [
        Orbit.from_vectors(Sun, [1, 0.1, 0] * u.au, [0, 0.017, 0] * u.au / u.day, J2000.tdb),
        Orbit.from_vectors(Earth, [7e6, 0, 0] * u.m, [0, 8, 1] * KM_S, J2000.utc),
        Orbit.from_classical(Sun, 2 * u.au, 0.5 * u.one, *[10, 20, 30, 40] * u.deg),
        from_elements(1, nu=1),
    ]
    later = J2000 + 3 * u.day
    expected = [pu.propagate_orbit(orbit, later).r.to_value(u.km) for orbit in orbits]
    assert distance(pu.rv_at(orbits, later)[0], expected) < 1e-12
