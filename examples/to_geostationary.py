"""The fastest raising of a transfer orbit to geostationary, with J2, Moon, Sun and eclipses."""

import numpy as np
from astropy import units as u
from astropy.time import Time

from poliastro_unified import events, forces, plotting, thrust, transfers
from poliastro_unified.host import Earth, Moon, Orbit, Sun

epoch = Time("2029-03-01", scale="tdb")
gto = Orbit.from_classical(Earth, 24_506 * u.km, 0.725 * u.one, *[7, 0, 0, 0] * u.deg, epoch)
geostationary = Orbit.circular(Earth, 35_787 * u.km)
engine = thrust.Engine(0.35 * u.N, 2000 * u.s, 2000 * u.kg, when=events.Sunlight())
nature = [forces.Zonal(), forces.ThirdBody(Moon), forces.ThirdBody(Sun)]

plan = transfers.to_orbit(gto, geostationary, engine, forces=nature, progress=True)

burns = plan.arc.burns()
eclipses = (burns[1:, 0] - burns[:-1, 1]).to(u.min)
print(f"{plan.tof.to(u.day):.1f}, {plan.revolutions} revolutions and {plan.propellant:.1f}")
print(f"{len(eclipses)} eclipses, the longest of {np.max(eclipses):.0f}")
plotting.plot_transfer(plan)[0].figure.savefig("to_geostationary.png")
