"""From a TLE to a ground track, and to a lifetime at low and at high solar activity."""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u

from poliastro_unified import OsculatingPropagator, events, forces, from_tle, plotting
from poliastro_unified.host import Earth, Moon, Sun

orbit = from_tle("""
    ISS (ZARYA)
    1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
    2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537
""")
gravity = [forces.Gravity(8), forces.ThirdBody(Moon), forces.ThirdBody(Sun)]
reentry = events.Altitude(100 * u.km, terminal=True)
figure, (ground, decay) = plt.subplots(2, figsize=(8, 8), layout="constrained")

for activity, f107, ap in ("low", 70, 4), ("high", 220, 25):
    air = forces.MSIS(forces.SpaceWeather(f107=f107, ap=ap))
    station = forces.Drag(1000 * u.m**2, cd=2.2, mass=280_000 * u.kg, density=air)
    method = OsculatingPropagator([*gravity, station], rtol=1e-7, events=[reentry])
    arc = method.solve(orbit, 25 * u.yr)
    print(f"With no reboost, at {activity} activity: {arc.tof.to(u.day):.0f}")

    days = np.linspace(0.1, arc.tof.to_value(u.day) - 0.1, 400)
    altitudes = (arc.mean_elements(days * u.day).a - Earth.R).to_value(u.km)
    decay.plot(days, altitudes, label=f"{activity}: F10.7 = {f107}")

plotting.plot_ground_track(arc, ground, tofs=np.linspace(0, 5, 600) * u.h)
decay.set(xlabel="time [d]", ylabel="mean altitude [km]")
decay.legend(title="solar activity", frameon=False)
figure.savefig("from_tle.png")
