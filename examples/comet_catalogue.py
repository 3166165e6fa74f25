"""Place a table of comets, whatever their conics, at every date of ten years in one call."""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from poliastro_unified import Conic
from poliastro_unified.host import Planes, Sun

# Elements from the IAU Minor Planet Center, October 2021
comets = QTable(
    rows=[
        ("2P/Encke", 2459027.5592, 0.334149, 0.849348, 186.6356, 334.514, 11.8043),
        ("67P/C-G", 2459520.5616, 1.21062, 0.649712, 22.1316, 36.3343, 3.8716),
        ("C/2020 F3", 2459034.1314, 0.29486, 0.999131, 37.2875, 61.0184, 128.9599),
        ("C/2021 A1", 2459582.8020, 0.615263, 1.000063, 225.0918, 255.8944, 132.6848),
        ("2I/Borisov", 2458826.0549, 2.006548, 3.356636, 209.1251, 308.148, 44.0527),
        ("C/2020 X3", 2459198.4458, 0.005012, 1.0, 77.3583, 357.1619, 143.9368),
    ],
    names=["name", "perihelion", "q", "e", "argp", "raan", "inc"],
    units={"q": u.au, "argp": u.deg, "raan": u.deg, "inc": u.deg},
)
conics = Conic.from_periapsis(
    Sun,
    *(comets[column] for column in ("q", "e", "inc", "raan", "argp")),
    Time(comets["perihelion"], format="jd", scale="tt"),
    plane=Planes.EARTH_ECLIPTIC,
)

date = Time("2022-01-01", scale="tt")
r, v = conics.rv_at(date)
comets["distance"] = np.linalg.norm(r, axis=-1).to(u.au).round(3)
comets["speed"] = np.linalg.norm(v, axis=-1).round(3)
comets["name", "e", "distance", "speed"].pprint_all()

tracks, _ = conics[:, None].rv_at(date + np.linspace(-5, 5, 2000) * u.yr)  # (comets, dates, 3)
figure, ax = plt.subplots(figsize=(8, 6), layout="constrained")
for name, track in zip(comets["name"], tracks.to_value(u.au), strict=True):
    ax.plot(track[:, 0], track[:, 1], label=name)
ax.plot(0, 0, "k+")
ax.set(
    xlabel="ecliptic x [au]", ylabel="ecliptic y [au]", aspect="equal", xlim=(-8, 8), ylim=(-8, 8)
)
figure.legend(loc="outside right upper")
figure.savefig("comets.png")
