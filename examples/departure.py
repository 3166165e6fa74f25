"""A mission script: parking orbit, burn, hyperbolic departure, and the uncertainty on arrival."""

import numpy as np
from astropy import units as u
from astropy.time import Time

import poliastro_unified as pu
from poliastro_unified.host import Earth, Maneuver, Orbit, norm

launch = Time("2028-11-20 09:30", scale="tdb")
ignition = Time("2028-11-20 10:12", scale="tdb")
arrival = Time("2028-11-23 12:00", scale="tdb")  # near the edge of the Earth's sphere of influence

with pu.use_as_default():
    parking = Orbit.circular(Earth, 200 * u.km, inc=28.5 * u.deg, epoch=launch).propagate(ignition)
    burn = 3.6 * u.km / u.s * parking.v / norm(parking.v)
    departure = parking.apply_maneuver(Maneuver.impulse(burn))
    arrived = departure.propagate(arrival)

conic = pu.Conic.from_orbit(departure)
print(f"After the burn: e = {conic.ecc:.4f}, perigee at {conic.periapsis_epoch.iso} TDB")
print(f"On {arrival.iso} TDB: {norm(arrived.r):,.0f} out, at {norm(arrived.v):.3f}")

# 100 m and 0.5 m/s of uncertainty on each axis after the burn
cov0 = np.diag([100.0] * 3 + [0.5] * 3) ** 2
cov = pu.propagate_covariance(departure, cov0, arrival, units=(u.m, u.m / u.s))
axes = np.sqrt(np.linalg.eigvalsh(cov[:3, :3])) * u.m
print(f"One-sigma axes of the position on arrival: {axes.to(u.km).round(1)}")
