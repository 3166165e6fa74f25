"""Spiral from a transfer orbit to capture at the Moon, on an ion engine."""

from astropy import units as u
from astropy.time import Time

from poliastro_unified import OsculatingPropagator, events, forces, plotting, thrust
from poliastro_unified.host import Earth, Moon, Orbit, Sun

launch = Time("2029-03-27 12:00", scale="tdb")
transfer = Orbit.from_classical(Earth, 24_730 * u.km, 0.73 * u.one, *[25, 0, 0, 0] * u.deg, launch)
ion = {"force": 0.25 * u.N, "isp": 1650 * u.s, "mass": 370 * u.kg}
forward = thrust.Engine(**ion)
backward = thrust.Engine(**ion, direction=thrust.Tangential(-1 * u.mm / u.s**2))
near_earth = [forces.Zonal(), forces.ThirdBody(Moon), forces.ThirdBody(Sun)]
near_moon = [forces.ThirdBody(Earth), forces.ThirdBody(Sun)]

high_enough = events.C3(-1.7 * (u.km / u.s) ** 2, terminal=True)
meets_moon = events.Radius(66_000 * u.km, terminal=True, about=Moon)
low_enough = events.Altitude(2000 * u.km, terminal=True)

journey = (
    OsculatingPropagator([forward, *near_earth], events=high_enough)
    .solve(transfer, 1 * u.yr)
    .then(OsculatingPropagator(near_earth, events=meets_moon), 20 * u.day)
    .then(OsculatingPropagator([backward, *near_moon], events=low_enough), 40 * u.day, about=Moon)
)

for name, leg in zip(("Spiral", "Coast", "Capture"), journey.legs, strict=True):
    print(f"{name}: {leg.tof.to(u.day):.1f}, ending with {leg.mass(leg.tof):.1f}")
print(f"Ends about the Moon with a = {journey.final.a:.0f} and e = {journey.final.ecc:.2f}")
plotting.plot_arc(journey)[0].figure.savefig("ion_to_the_moon.png")
