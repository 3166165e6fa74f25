import numpy as np
import pytest
from astropy import units as u

from poliastro_unified import OsculatingPropagator, events, forces
from poliastro_unified.host import Orbit, Sun


def test_the_perihelion_of_mercury_turns_43_arcseconds_a_century():
    mercury = Orbit.from_classical(Sun, 0.387099 * u.au, 0.205636 * u.one, *[7, 48, 29, 1] * u.deg)
    method = OsculatingPropagator(forces.Relativity(), events=[events.Apsis(direction=1)])
    arc = method.solve(mercury, 10 * u.yr)
    times = arc.event_times[0][[0, -1]]
    turn = np.diff(arc.elements(times).argp) / np.diff(times)
    assert turn.to_value(u.arcsec / u.hyr) == pytest.approx(42.98, abs=0.005)
