"""The forces once more, in plain NumPy from their definitions, and SciPy to integrate them."""

import numpy as np
from astropy import constants
from astropy import units as u
from astropy.coordinates import get_body_barycentric
from numpy.polynomial import Chebyshev, Legendre
from scipy.integrate import solve_ivp
from support import KM3_S2

norm = np.linalg.norm
R_SUN = constants.R_sun.to_value(u.km)
LIGHT = (constants.L_sun / (4 * np.pi * constants.c)).to_value(u.kg * u.km / u.s**2)


def along(state):
    return state[3:6] / norm(state[3:6])


def positions_of(body, orbit, seconds):
    """A function of time, by one Chebyshev series over the whole span, in ICRS axes."""
    times = seconds * (1 + np.cos(np.linspace(0, np.pi, 24))) / 2
    here, there = (
        get_body_barycentric(name.lower(), orbit.epoch.tdb + times * u.s)
        for name in (orbit.attractor.name, body.name)
    )
    fits = [Chebyshev.fit(times, axis, 15) for axis in (there - here).xyz.to_value(u.km)]
    return lambda t: np.array([fit(t) for fit in fits])


def tide(body, place, r):
    return body.k.to_value(KM3_S2) * ((place - r) / norm(place - r) ** 3 - place / norm(place) ** 3)


def zonal(k, radius, coefficients, pole, r):
    """The gradient of the potential, by a complex step."""

    def potential(x):
        size = np.sqrt(x @ x)
        terms = [j * (radius / size) ** n for n, j in enumerate(coefficients, 2)]
        return -k / size * Legendre([0, 0, *terms])(x @ pole / size)

    return np.array([potential(r + 1e-20j * axis).imag / 1e-20 for axis in np.eye(3)])


def discs(sun, radius, r):
    """The apparent radii of the Sun and the body, and the angle between them."""
    apart = np.arctan2(norm(np.cross(r, sun - r)), -r @ (sun - r))
    return np.arcsin(R_SUN / norm(sun - r)), np.arcsin(radius / norm(r)), apart


def visible_share(a, b, c):
    if c >= a + b or c <= abs(a - b):
        return 1.0 if c >= a + b else max(1 - (b / a) ** 2, 0.0)
    halves = [
        np.arccos(np.clip((c * c + x * x - y * y) / (2 * c * x), -1, 1))
        for x, y in ((a, b), (b, a))
    ]
    lens = sum(x * x * (h - np.sin(2 * h) / 2) for x, h in zip((a, b), halves, strict=True))
    return 1 - lens / (np.pi * a * a)


def integrated(orbit, seconds, rates, switches=(), mass=1.0):
    """r, v and the mass at the end, and the times of the switches.

    ``rates(t, state, holds)`` gives the acceleration and the flow, where ``holds`` tells for each
    of the ``switches(t, state)`` whether it is positive.
    """
    k, t, times = orbit.attractor.k.to_value(KM3_S2), 0.0, []
    state = np.r_[orbit.r.to_value(u.km), orbit.v.to_value(u.km / u.s), mass]
    holds = [switch(t, state) > 0 for switch in switches]

    def rate(t, x):
        a, flow = rates(t, x, holds)
        return np.r_[x[3:6], a - k * x[:3] / norm(x[:3]) ** 3, -flow]

    while t != seconds:
        stops = [lambda t, x, switch=switch: switch(t, x) for switch in switches]
        for stop, is_on in zip(stops, holds, strict=True):
            stop.terminal, stop.direction = True, -1 if is_on else 1
        leg = solve_ivp(
            rate,
            (t, seconds),
            state,
            "DOP853",
            events=stops,
            rtol=3e-14,
            atol=1e-15,
            max_step=abs(seconds) / 150,
        )
        t, state = leg.t[-1], leg.y[:, -1]
        holds = [
            is_on != bool(len(found)) for is_on, found in zip(holds, leg.t_events, strict=True)
        ]
        times += [t] * leg.status
    return state, np.array(times)
