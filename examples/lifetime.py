"""How long a small satellite stays up at middling solar activity, from three heights."""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u
from astropy.time import Time

from poliastro_unified import OsculatingPropagator, events, forces
from poliastro_unified.host import Earth, Orbit

air = forces.MSIS(forces.SpaceWeather(f107=150, ap=15))
cubesat = forces.Drag(0.03 * u.m**2, cd=2.2, mass=4 * u.kg, density=air)
reentry = events.Altitude(100 * u.km, terminal=True)
method = OsculatingPropagator([forces.Gravity(8), cubesat], rtol=1e-7, events=[reentry])

figure, ax = plt.subplots(layout="constrained")
for height in [350, 400, 450] * u.km:
    orbit = Orbit.circular(Earth, height, 51.6 * u.deg, epoch=Time("2025-03-01"))
    arc = method.solve(orbit, 25 * u.yr)
    print(f"From {height:.0f}: {arc.tof.to(u.day):.0f}")
    days = (arc.tof.to_value(u.day) - 0.2) * (1 - np.linspace(1, 0, 300) ** 2) + 0.1
    ax.plot(days, (arc.mean_elements(days * u.day).a - Earth.R).to_value(u.km))
ax.set(xlabel="time [d]", ylabel="mean altitude [km]")
figure.savefig("lifetime.png")
