"""Escape from a transfer orbit on an ion engine, with falling mass and J2, up to an event."""

from astropy import units as u
from astropy.time import Time
from numba import njit

from poliastro_unified import OsculatingPropagator, plotting, thrust
from poliastro_unified.host import AltitudeCrossEvent, Earth, J2_perturbation, Orbit

J2, R = Earth.J2.value, Earth.R.to_value(u.km)


@njit
def oblateness(t, state, k):
    return J2_perturbation(t, state, k, J2, R)


epoch = Time("2029-03-01", scale="tdb")
transfer = Orbit.from_classical(Earth, 24_730 * u.km, 0.73 * u.one, *[7, 0, 0, 0] * u.deg, epoch)
engine = thrust.Engine(0.5 * u.N, 2000 * u.s, 1500 * u.kg, dry_mass=1100 * u.kg)
leaves_earth = AltitudeCrossEvent(925_000 - R, R, terminal=True, direction=1)

arc = OsculatingPropagator([engine, oblateness], events=[leaves_earth]).solve(transfer, 1 * u.yr)

(escape,) = arc.parabolic_crossings
print(f"e = 1 after {escape.to(u.day):.2f}, with {arc.mass(escape):.1f} left")
print(f"Leaves the sphere of influence on {arc.final.epoch.iso} TDB, with {arc.mass(arc.tof):.1f}")
print(f"Eccentricity there: {arc.elements(arc.tof).ecc:.3f}")
plotting.plot_arc(arc)[0].figure.savefig("ion_escape.png")
