"""How long a low lunar orbit lasts, by its inclination.

Name a file of the Moon's gravity field, such as GRGM900C from NASA's Planetary Data System:

    python low_lunar_orbit.py gggrx_0900c_sha.tab
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u
from astropy.coordinates.matrix_utilities import rotation_matrix
from astropy.time import Time

from poliastro_unified import OsculatingPropagator, events, forces
from poliastro_unified.host import Earth, Moon, Orbit, Sun

if len(sys.argv) != 2:
    sys.exit(__doc__)
field = forces.GravityField.read(sys.argv[1])
nature = [forces.Gravity(min(60, field.degree), field=field)]
nature += [forces.ThirdBody(Earth), forces.ThirdBody(Sun)]
method = OsculatingPropagator(nature, rtol=1e-7, events=events.Altitude(0 * u.km, terminal=True))
epoch, from_equator = Time("2029-03-01", scale="tdb"), rotation_matrix(-23.46 * u.deg, "x")

figure, ax = plt.subplots(layout="constrained")
for inclination in [11, 27, 45, 90] * u.deg:
    tilted = Orbit.circular(Moon, 50 * u.km, inclination)  # to the Moon's mean equator
    orbit = Orbit.from_vectors(Moon, from_equator @ tilted.r, from_equator @ tilted.v, epoch)
    arc = method.solve(orbit, 120 * u.day)
    fate = "hits the ground" if arc.event_times[0].size else "still flies"
    print(f"At {inclination:.0f} it {fate} after {arc.tof.to(u.day):.0f}")

    times = np.linspace(0, 1, 1000) * arc.tof.to(u.day)
    elements = arc.elements(times)
    perilune = (elements.p / (1 + elements.ecc) - Moon.R).to(u.km)
    ax.plot(times.value, perilune.value, linewidth=0.8, label=f"{inclination.value:.0f}°")
ax.set(xlabel="time of flight [d]", ylabel="altitude of perilune [km]", ylim=(0, None))
ax.legend(title="inclination", frameon=False)
figure.savefig("low_lunar_orbit.png")
