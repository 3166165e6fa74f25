"""A low-thrust porkchop plot: the propellant to Mars, by launch date and flight time."""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u
from astropy.coordinates import get_body_barycentric_posvel
from astropy.time import Time

from poliastro_unified import thrust, transfers
from poliastro_unified.host import Mars, Orbit, Sun

engine = thrust.Engine(0.4 * u.N, 3000 * u.s, 1000 * u.kg)
launches = Time("2030-01-01", scale="tdb") + np.arange(0, 781, 45) * u.day
tofs = np.arange(250, 851, 50) * u.day

spent = np.full((len(tofs), len(launches)), np.nan)
for column, launch in enumerate(launches):
    (r, v), (r_sun, v_sun) = (get_body_barycentric_posvel(x, launch) for x in ("earth", "sun"))
    earth = Orbit.from_vectors(Sun, (r - r_sun).xyz, (v - v_sun).xyz, launch)
    for row, tof in enumerate(tofs):
        try:
            spent[row, column] = transfers.rendezvous(earth, Mars, engine, tof).propellant.value
        except transfers.Unreachable:
            continue

row, column = np.unravel_index(np.nanargmin(spent), spent.shape)
print(f"Best: {spent[row, column]:.0f} kg, from {launches[column].iso[:10]} in {tofs[row]:.0f}")

figure, ax = plt.subplots(figsize=(8, 4.8), layout="constrained")
filled = ax.contourf(launches.jyear, tofs.value, spent, 16, cmap="viridis_r")
figure.colorbar(filled, label="propellant [kg]")
ax.set(xlabel="launch [year]", ylabel="time of flight [d]", title="white is out of reach")
ax.ticklabel_format(useOffset=False)
figure.savefig("porkchop.png")
