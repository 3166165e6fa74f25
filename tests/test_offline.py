"""Nothing downloads, even when astropy's tables have grown old and it would."""

import pytest
from support import run_python

SCRIPT = """
import sys

used = []

def block(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        used.append(event)
        raise OSError("blocked")

sys.addaudithook(block)

from astropy import units as u
from astropy.time import Time
from astropy.utils import iers

iers.LeapSeconds._today = staticmethod(lambda: Time("2090-01-01", scale="tai"))

import poliastro_unified as pu
from poliastro_unified import forces
from poliastro_unified.host import Earth, Moon, Orbit

pu.from_tle('''
    1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
    2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537
''')
air = forces.Drag(1 * u.m**2, 2.2, 100 * u.kg, forces.MSIS(forces.SpaceWeather(f107=150, ap=15)))
method = pu.OsculatingPropagator([forces.Gravity(8, tides=True), forces.ThirdBody(Moon), air])
for date in "2024-03-01", "2060-01-01":
    arc = method.solve(Orbit.circular(Earth, 500 * u.km, epoch=Time(date)), 4 * u.h)
    arc.final, arc.ground_track(1 * u.h), arc.mean_elements(2 * u.h)
print(len(used))
"""


@pytest.mark.slow
def test_no_socket_is_opened():
    assert run_python("-W", "ignore", "-c", SCRIPT) == "0\n"
