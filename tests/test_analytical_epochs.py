from astropy import units as u
from astropy.time import Time
from support import distance

from poliastro_unified import AnalyticalPropagator, OsculatingPropagator, propagate_orbit, thrust
from poliastro_unified.host import Earth, Orbit


def test_propagate_orbit_takes_a_law_that_starts_at_an_instant():
    orbit = Orbit.circular(Earth, 500 * u.km, epoch=Time("2029-03-01", scale="tdb"))
    law = thrust.RTN([0, 1, 0] * u.mm / u.s**2, start=orbit.epoch + 20 * u.min)
    found = propagate_orbit(orbit, 1 * u.h, AnalyticalPropagator(law))
    assert distance(found.r, OsculatingPropagator(law).solve(orbit, 1 * u.h).final.r) < 1e-8
