"""Aim a translunar injection so that it ends in a polar lunar orbit at 100 km."""

import numpy as np
from astropy import units as u
from astropy.time import Time
from scipy.optimize import approx_fprime, least_squares

from poliastro_unified import OsculatingPropagator, events, forces, plotting, thrust
from poliastro_unified.host import Earth, Moon, Orbit, Sun

km_s, launch, trip = u.km / u.s, Time("2029-03-01", scale="tdb"), 4 * u.day
pole, radius = np.array([0, -0.3981, 0.9173]), Moon.R.to_value(u.km) + 100  # the Moon's
parking = Orbit.circular(Earth, 200 * u.km, *[28.5, 265.9, 135.2] * u.deg, launch)

motor = {"axes": "vnb", "isp": 320 * u.s, "mass": 3000 * u.kg}
near_earth = [forces.Zonal(), forces.ThirdBody(Moon), forces.ThirdBody(Sun)]
near_moon = [forces.ThirdBody(Earth), forces.ThirdBody(Sun)]
perilune = events.Apsis(terminal=True, direction=1)


def fly(dv):
    injection = thrust.Impulse(dv * km_s, **motor)
    out = OsculatingPropagator([injection, *near_earth]).solve(
        parking, 0.8 * trip, sensitivities=True
    )
    return injection, out.then(OsculatingPropagator(near_moon, events=perilune), trip, about=Moon)


def miss(end):
    """At perilune: km off the height, km off the pole, and minutes late."""
    r, v, late = end[:3], end[3:6], end[7] - trip.to_value(u.s)
    off_pole = pole @ np.cross(r, v) / np.linalg.norm(v)
    return np.array([np.linalg.norm(r) - radius, off_pole, late / 60])


def end_of(arc):
    return np.r_[arc.final.r.value, arc.final.v.value, 0, arc.tof.value]


def slopes(dv):
    injection, arc = fly(dv)
    return approx_fprime(end_of(arc), miss, 1e-6) @ arc.jacobian(injection, follow=True)


aim = least_squares(lambda dv: miss(end_of(fly(dv)[1])), [3.13, 0, 0], slopes, method="lm")
arrival = fly(aim.x)[1]
brake = np.sqrt(Moon.k / (radius * u.km)) - np.linalg.norm(arrival.final.v)
capture = thrust.Impulse([1, 0, 0] * brake, **motor)
journey = arrival.then(OsculatingPropagator([capture, *near_moon]), 6 * u.h)

for name, (tof, dv, propellant) in zip(("Injection", "Capture"), journey.impulses, strict=True):
    print(f"{name} at {tof.to(u.day):.2f}: {np.linalg.norm(dv):.4f}, {propellant:.0f}")
height = (journey.final.a - Moon.R).to(u.km)
print(f"In orbit at {height:.0f}, aimed in {aim.nfev} flights")
plotting.plot_arc(journey)[0].figure.savefig("to_lunar_orbit.png")
