"""Two missions, for this package and as the same equations for heyoka. Units are km, s and kg."""

from dataclasses import dataclass

import heyoka as hy
import numpy as np
from astropy import constants
from astropy import units as u
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from numpy.polynomial import Legendre, Polynomial, chebyshev, polynomial

from poliastro_unified import OsculatingPropagator, events, forces, thrust
from poliastro_unified.host import Earth, Moon, Orbit, Sun

DAY, DEGREE = 86400.0, 8
MU = {body: body.k.to_value(u.km**3 / u.s**2) for body in (Earth, Moon, Sun)}
R_EARTH, R_SUN = Earth.R.to_value(u.km), constants.R_sun.to_value(u.km)
LIGHT = (constants.L_sun / (4 * np.pi * constants.c)).to_value(u.kg * u.km / u.s**2)
AIR = 2.4e-11 * u.kg / u.m**3, 300 * u.km, 45 * u.km
SPIN = 7.292115e-5


@dataclass
class Mission:
    epoch: str
    start: tuple
    days: int
    newtons: float
    isp: float
    mass: float
    engine_shadow: str
    zonal: tuple
    sunlit_area: float = 0  # m², with cr = 1.3 and a cylinder for a shadow
    drag_area: float = 0  # m², with cd = 2.2

    @property
    def orbit(self):
        r, v = self.start[:3] * u.km, self.start[3:] * (u.km / u.s)
        return Orbit.from_vectors(Earth, r, v, Time(self.epoch, scale="tdb"))

    @property
    def method(self):
        when = events.Sunlight(self.engine_shadow)
        acting = [thrust.Engine(self.newtons * u.N, self.isp * u.s, self.mass * u.kg, when=when)]
        acting += [forces.Zonal(self.zonal), forces.ThirdBody(Moon), forces.ThirdBody(Sun)]
        if self.sunlit_area:
            acting.append(forces.SolarPressure(self.sunlit_area * u.m**2, 1.3, shadow="cylinder"))
        if self.drag_area:
            air = forces.ExponentialDensity(*AIR)
            acting.append(forces.Drag(self.drag_area * u.m**2, 2.2, density=air))
        return OsculatingPropagator(acting)


MISSIONS = {
    "escape from a transfer orbit": Mission(
        "2029-03-01", (6678, 0, 0, 0, 10.086011, 1.238406), 135, 0.5, 2000, 1500, "penumbra",
        (1.08263e-3, -2.5327e-6, -1.6196e-6), sunlit_area=60,
    ),
    "low spiral in and out of eclipse": Mission(
        "2030-05-10", (5285.7067, 4435.2345, 0, -3.036154, 3.618348, 5.95947), 90, 0.6, 1800, 1000,
        "cylinder", (1.08263e-3,), drag_area=30,
    ),
}  # fmt: skip


def dot(a, b):
    return hy.sum(list(a * b))


def piecewise_fits(epoch, pieces, bodies, centre=Earth, days=1):
    """For each piece of so many days, the powers of each coordinate of each body."""
    x = chebyshev.chebpts1(DEGREE + 1)
    times = epoch + (np.arange(pieces)[:, None] + (x + 1) / 2) * days * u.day
    origin = get_body_barycentric(centre.name, times)
    places = [(get_body_barycentric(b.name, times) - origin).xyz.to_value(u.km) for b in bodies]
    fits = [polynomial.polyfit(x, axis.T, DEGREE) for place in places for axis in place]
    return np.vstack(fits).T


def fitted_places(first_parameter, count, days=1):
    """Bodies, from parameters that follow the one that holds the piece's middle."""
    x, axes = (hy.time - hy.par[first_parameter]) * (2 / (days * DAY)), []
    for axis in range(3 * count):
        lowest, total = first_parameter + 1 + axis * (DEGREE + 1), 0.0
        for power in range(DEGREE, -1, -1):
            total = total * x + hy.par[lowest + power]
        axes.append(total)
    return np.reshape(axes, (count, 3))


def inverse_square(d):
    return d * dot(d, d) ** -1.5


def in_light(shadow, r, sun):
    r2 = dot(r, r)
    if shadow == "cylinder":
        return (dot(r, sun) * dot(sun, sun) ** -0.5 + hy.sqrt(r2 - R_EARTH**2)) * r2**-0.5
    d2 = dot(sun - r, sun - r)
    tangents = hy.sqrt((r2 - R_EARTH**2) * (d2 - R_SUN**2))
    return (tangents - R_EARTH * R_SUN + dot(r, sun - r)) * (r2 * d2) ** -0.5


def zonal(coefficients, r):
    per_r = dot(r, r) ** -0.5
    sine, outward, north = r[2] * per_r, 0.0, 0.0

    def slope(n):
        total = 0.0
        for coefficient in Legendre.basis(n).deriv().convert(kind=Polynomial).coef[::-1]:
            total = total * sine + float(coefficient)
        return total

    for n, j in enumerate(coefficients, 2):
        size = MU[Earth] * j * R_EARTH**n * dot(r, r) ** (-(n + 2) / 2)
        outward, north = outward + size * slope(n + 1), north - size * slope(n)
    a = r * (outward * per_r)
    return np.array([a[0], a[1], a[2] + north])


def with_heyoka(mission, **options):
    """A function that flies the mission, with the ephemeris fitted beforehand, and gives r."""
    variables = hy.make_vars("x", "y", "z", "vx", "vy", "vz", "m")
    r, v, m = np.array(variables[:3]), np.array(variables[3:6]), variables[6]
    shadows = [mission.engine_shadow] + ["cylinder"] * bool(mission.sunlit_area)
    moon, sun = fitted_places(len(shadows), 2)

    push = mission.newtons / 1e3 * hy.par[0]
    a = zonal(mission.zonal, r) - MU[Earth] * inverse_square(r) + v * (push * dot(v, v) ** -0.5 / m)
    for body, place in (Moon, moon), (Sun, sun):
        a = a + MU[body] * (inverse_square(place - r) - inverse_square(place))
    if mission.sunlit_area:
        a = a - inverse_square(sun - r) * (LIGHT * 1.3e-6 * mission.sunlit_area * hy.par[1] / m)
    if mission.drag_area:
        wind = v + np.array([SPIN * r[1], -SPIN * r[0], 0.0])
        height = hy.sqrt(dot(r, r)) - R_EARTH - AIR[1].value
        density = 1e9 * AIR[0].value * hy.exp(height * (-1 / AIR[2].value))
        a = a - wind * (1.1e-6 * mission.drag_area * density * hy.sqrt(dot(wind, wind)) / m)

    def switch(index):
        def throw(taylor, sign):
            taylor.pars[index] = sign > 0
            return True

        return hy.t_event(in_light(shadows[index], r, sun), callback=throw)

    rates = [*v, *a, push * (-1 / (mission.isp * 9.80665e-3))]
    start, fits = (
        np.array([*mission.start, mission.mass], float),
        piecewise_fits(mission.orbit.epoch, mission.days, [Moon, Sun]),
    )
    switches = [switch(index) for index in range(len(shadows))]
    taylor = hy.taylor_adaptive(
        list(zip(variables, rates, strict=True)), start, t_events=switches, **options
    )
    lights = hy.cfunc([in_light(shadow, r, sun) for shadow in shadows], variables)

    def fly():
        taylor.time, taylor.state[:] = 0.0, start
        taylor.reset_cooldowns()
        for day, fit in enumerate(fits):
            taylor.pars[len(shadows) :] = (day + 0.5) * DAY, *fit
            if not day:
                taylor.pars[: len(shadows)] = lights(start, pars=taylor.pars.copy(), time=0.0) > 0
            taylor.propagate_until((day + 1) * DAY)
        return taylor.state[:3].copy()

    return fly
