"""Transfers that the tests and the benchmark share."""

import numpy as np
from astropy import units as u
from astropy.time import Time
from support import K_EARTH, KM_S, from_vectors

from poliastro_unified import forces, thrust
from poliastro_unified.host import Earth, Moon, Orbit, Sun

EPOCH, K_SUN, G0 = Time("2029-03-01", scale="tdb"), 132712440018.0, 9.80665e-3
NATURE = [forces.Zonal(), forces.ThirdBody(Moon), forces.ThirdBody(Sun)]

# Start, end, days, N, s and kg; then the optimum's last mass. They are from arXiv:2409.01490
# and from ESA's TOPS set.
PUBLISHED = {
    "Mars": (
        [-140699693, -51614428, 980, 9.774596, -28.07828, 0.0004337725],
        [-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486],
        (348.795, 0.5, 2000, 1000, 603.935),
    ),
    "Venus": (
        [145234429.927, 35542120.3515, -249.98627, -7.5761772306, 28.8313422595, 0.00044766007],
        [-49025885.0705, 95580652.6736, 4137770.8891, -31.2786243577, -16.1789080805, 1.5837447253],
        (1000, 0.33, 3800, 1500, 1290.570),
    ),
    "Dionysus": (
        [-3637871.081, 147099798.784, -2261.441, -30.265097, -0.8486854, 5.05e-05],
        [-302452014.884, 316097179.632, 82872290.0755, -4.533473, -13.110309, 0.656163],
        (3534, 0.32, 3000, 4000, 2718.33),
    ),
}


def engine(newtons, seconds=2000, kilograms=1000, **options):
    return thrust.Engine(newtons * u.N, seconds * u.s, kilograms * u.kg, **options)


def published(name, factor=1.0, **options):
    """The arguments of `rendezvous`, with a factor on the force."""
    start, end, (days, newtons, *craft, _) = PUBLISHED[name]
    orbit = from_vectors(start[:3], start[3:], K_SUN, epoch=EPOCH)
    target = from_vectors(end[:3], end[3:], K_SUN, epoch=EPOCH + days * u.day)
    return orbit, target, engine(factor * newtons, *craft, **options), days * u.day


def conic(periapsis, ecc=0.0, inc=0.0, raan=0.0, argp=0.0, nu=0.0, body=Earth, epoch=EPOCH):
    angles = [inc, raan, argp, nu] * u.deg
    return Orbit.from_classical(body, periapsis / (1 - ecc) * u.km, ecc * u.one, *angles, epoch)


GTO, GEO = conic(6739.1225, 0.725, 7), conic(42165)


def circular_speed(radius):
    return np.sqrt(K_EARTH / radius)


def dv_of(plan, seconds=2000, kilograms=1000):
    return -G0 * seconds * np.log(1 - plan.propellant.to_value(u.kg) / kilograms)


def shape_of(orbit):
    """The vectors of angular momentum and of eccentricity."""
    r, v, k = orbit.r.to_value(u.km), orbit.v.to_value(KM_S), orbit.attractor.k.to_value("km3/s2")
    return np.cross(r, v), np.cross(v, np.cross(r, v)) / k - r / np.linalg.norm(r)
