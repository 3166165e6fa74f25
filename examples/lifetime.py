"""How long a small satellite stays up in the standard atmosphere, from three heights."""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u

from poliastro_unified import OsculatingPropagator, events, forces
from poliastro_unified.host import Earth, Orbit

cubesat = forces.Drag(0.03 * u.m**2, cd=2.2, mass=4 * u.kg)
reentry = events.Altitude(100 * u.km, terminal=True)
method = OsculatingPropagator([forces.Zonal(), cubesat], events=[reentry])

figure, ax = plt.subplots(layout="constrained")
for height in [350, 400, 450] * u.km:
    arc = method.solve(Orbit.circular(Earth, height, 51.6 * u.deg), 25 * u.yr)
    print(f"From {height:.0f}: {arc.tof.to(u.day):.0f}")
    days = (arc.tof.to_value(u.day) - 0.065) * (1 - np.linspace(1, 0, 300) ** 2)
    r, _ = arc.rv((days[:, None] + np.linspace(0, 0.06, 16)) * u.day)  # a revolution from each
    ax.plot(days, (np.linalg.norm(r, axis=-1).mean(axis=1) - Earth.R).value)
ax.set(xlabel="time [d]", ylabel="mean altitude [km]")
figure.savefig("lifetime.png")
