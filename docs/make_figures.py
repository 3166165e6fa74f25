"""Remake every figure of the manual, in docs/figures. Name a file of GRGM900C, the Moon's field."""

import os
import runpy
import sys
from pathlib import Path

import matplotlib

from poliastro_unified import plotting, unified
from poliastro_unified.host import (
    CowellPropagator,
    DanbyPropagator,
    FarnocchiaPropagator,
    MikkolaPropagator,
    ValladoPropagator,
)

DOCS = Path(__file__).resolve().parent

matplotlib.use("agg")
sys.argv[1:] = [str(Path(name).resolve()) for name in sys.argv[1:]]
os.chdir(DOCS / "figures")
for example in (
    "analytical_vs_numerical",
    "compare_near_parabola",
    "dispersion",
    "earth_to_mars",
    "from_tle",
    "ion_escape",
    "ion_to_the_moon",
    "lifetime",
    "low_lunar_orbit",
    "porkchop",
    "to_geostationary",
    "to_lunar_orbit",
):
    runpy.run_path(str(DOCS.parent / "examples" / f"{example}.py"))

peers = (
    FarnocchiaPropagator,
    ValladoPropagator,
    CowellPropagator,
    DanbyPropagator,
    MikkolaPropagator,
)
plotting.plot_error_maps([unified, *peers])[0].figure.savefig("error_maps.png")
