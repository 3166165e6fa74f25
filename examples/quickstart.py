"""Place an ellipse, a near-parabola and a hyperbola with one propagator, and check against JPL."""

import numpy as np
from astropy import units as u
from astropy.coordinates.matrix_utilities import rotation_matrix
from astropy.time import Time

from poliastro_unified import unified
from poliastro_unified.host import Body, Orbit, Planes

# All from JPL Horizons: the Sun's GM; ecliptic elements (q in au, e, three angles in degrees,
# perihelion date); and a date with JPL's own equatorial position in au.
SUN = Body(None, 132712440041.27939 * u.km**3 / u.s**2, "Sun")
TO_EQUATOR = rotation_matrix(-84381.448 * u.arcsec, "x")
COMETS = {
    "1P/Halley": (
        (0.5748638313743413, 0.9679359956953212),
        (162.1905300439129, 59.09894720612437, 112.2414314637764),
        (2446469.9736161465, 2439875.5),
        (-13.31029360169393, 25.41249958785733, 2.637549316318327),
    ),
    "C/2023 A3": (
        (0.3914300748355564, 1.000095368540586),
        (139.112109080566, 21.55947897244586, 308.4917649633916),
        (2460581.240845176, 2460448.5),
        (-2.279899826191497, -1.056123837697506, -0.2950480954489832),
    ),
    "1I/'Oumuamua": (
        (0.2559115812959116, 1.201133796102373),
        (122.7417062847286, 24.59690955523242, 241.8105360304898),
        (2458006.0073213754, 2458080.5),
        (1.88913618653348, 0.522289943462311, 0.5088057830311862),
    ),
}

print(f"{'comet':13}{'e':>8}{'days from perihelion':>23}{'from the Sun':>15}{'from JPL':>11}")
for name, ((q, ecc), angles, dates, jpl_position) in COMETS.items():
    perihelion, date = Time(dates, format="jd", scale="tdb")
    a, dt = q / (1 - ecc) * u.au, date - perihelion
    orbit = Orbit.from_classical(
        SUN, a, ecc * u.one, *angles * u.deg, 0 * u.deg, perihelion, Planes.EARTH_ECLIPTIC
    )

    r = orbit.propagate(dt, method=unified).r

    distance = np.linalg.norm(r).to(u.au)
    miss = np.linalg.norm(TO_EQUATOR @ r - jpl_position * u.au).to(u.m)
    print(f"{name:13}{ecc:8.4f}{dt.jd:23.1f}{distance:12.2f}{miss:9.2f}")
