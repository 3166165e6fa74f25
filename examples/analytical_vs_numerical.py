"""The paper's first approximation, in closed form, against the numerical solution through e = 1."""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u

from poliastro_unified import Conic, OsculatingPropagator, first_approximation, plotting, thrust
from poliastro_unified.host import Earth, Orbit

orbit = Orbit.from_classical(Earth, 3_500_000 * u.km, 0.998 * u.one, *[20, 0, 0, 0] * u.deg)
xi = np.linspace(0, 3, 200)  # the orbit starts at periapsis, where ξ = 0
times = Conic.from_orbit(orbit).time(xi)

figure, ax = plt.subplots(layout="constrained")
for push in [8, 4, 2] * u.mm / u.s**2:
    law = thrust.RTN([0, 1, 0] * push)
    analytical = first_approximation(orbit, law, xi).ecc
    numerical = OsculatingPropagator(law).solve(orbit, times[-1]).elements(times).ecc
    miss = analytical[-1] - numerical[-1]
    print(f"{push}: e reaches {numerical[-1]:.4f}; the closed form is off by {miss:.1e}")
    (line,) = ax.plot(xi, numerical, label=f"{push.value:g} mm/s², numerical")
    ax.plot(xi, analytical, "--", color=line.get_color(), label="first approximation")
ax.axhline(1, color="0.7", linewidth=0.7)
ax.set(xlabel="ξ", ylabel="eccentricity")
ax.legend(frameon=False)
figure.savefig("first_approximation.png")

geostationary = Orbit.circular(Earth, 35_786 * u.km)
axes = plotting.plot_approximations(geostationary, thrust.Tangential(4 * u.mm / u.s**2), 8 * u.day)
axes[0].figure.savefig("approximations.png")
