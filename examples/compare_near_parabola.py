"""Compare every propagator of the host on an orbit one part in a billion short of a parabola."""

import numpy as np
from astropy import units as u

from poliastro_unified import compare, plotting
from poliastro_unified.host import Earth, Orbit

ecc = (1 - 1e-9) * u.one
orbit = Orbit.from_classical(Earth, 7000 * u.km / (1 - ecc), ecc, *[30, 40, 50, -60] * u.deg)

table = compare(orbit, np.geomspace(1 * u.min, 30 * u.day, 40), timeout=5 * u.s)
table.pprint_all()

plotting.plot_errors(table).figure.savefig("errors_near_parabola.png")
plotting.plot_conics().figure.savefig("conics.png")
