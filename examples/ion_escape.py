"""Escape from a transfer orbit on an ion engine that stops in eclipse, under Moon, Sun and J2."""

from astropy import units as u
from astropy.time import Time

from poliastro_unified import OsculatingPropagator, events, forces, plotting, thrust
from poliastro_unified.host import Earth, Moon, Orbit, Sun

epoch = Time("2029-03-01", scale="tdb")
transfer = Orbit.from_classical(Earth, 24_730 * u.km, 0.73 * u.one, *[7, 0, 0, 0] * u.deg, epoch)
engine = thrust.Engine(
    0.5 * u.N, 2000 * u.s, 1500 * u.kg, dry_mass=1100 * u.kg, when=events.Sunlight()
)
nature = [
    forces.Zonal(),
    forces.ThirdBody(Moon),
    forces.ThirdBody(Sun),
    forces.SolarPressure(60 * u.m**2, cr=1.3),
]
leaves_earth = events.Radius(925_000 * u.km, terminal=True)

arc = OsculatingPropagator([engine, *nature], events=[leaves_earth]).solve(transfer, 1 * u.yr)

escape, burns = arc.parabolic_crossings[-1], arc.burns(engine)
dark = (burns[1:, 0] - burns[:-1, 1]).to(u.h)
print(f"e = 1 after {escape.to(u.day):.2f}, with {arc.mass(escape):.1f} left")
print(f"The engine stopped in {len(dark)} eclipses, for {dark.sum():.1f} in all")
print(f"Leaves the sphere of influence on {arc.final.epoch.iso} TDB, with {arc.mass(arc.tof):.1f}")
print(f"Eccentricity there: {arc.elements(arc.tof).ecc:.3f}")
plotting.plot_arc(arc)[0].figure.savefig("ion_escape.png")
