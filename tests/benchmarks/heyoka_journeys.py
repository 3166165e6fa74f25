"""Two journeys, for this package and as the same equations for heyoka. Units are km, s and kg."""

from dataclasses import dataclass
from functools import cached_property

import heyoka as hy
import numpy as np
from astropy import units as u
from astropy.time import Time
from heyoka_missions import (
    DAY,
    DEGREE,
    LIGHT,
    dot,
    fitted_places,
    in_light,
    inverse_square,
    piecewise_fits,
    zonal,
)
from numpy.polynomial import polynomial

from poliastro_unified import OsculatingPropagator, events, forces, thrust
from poliastro_unified.host import Earth, Jupiter, Moon, Orbit, Sun

KM_S, G0 = u.km / u.s, 9.80665e-3
J2_TO_J4 = 1.08263e-3, -2.5327e-6, -1.6196e-6


@dataclass
class Leg:
    centre: object
    bodies: tuple
    days: int
    zonal: tuple = ()
    kick: tuple = ()  # along the velocity and along r × v, at an isp of 320 s
    engine: tuple = ()  # newtons and isp; about the Earth it stops in eclipse
    sunlit_area: float = 0  # m², with cr = 1.3
    until: tuple = ()  # the direction; and a distance, from the first of the bodies if negative

    def method(self, mass):
        acting, ends = [forces.ThirdBody(body) for body in self.bodies], []
        if self.zonal:
            acting.append(forces.Zonal(self.zonal))
        if self.kick:
            acting.append(thrust.Impulse([*self.kick, 0] * KM_S, None, "vnb", 320 * u.s, mass))
        if self.engine:
            when = events.Sunlight() if self.centre is Earth else None
            acting.append(
                thrust.Engine(self.engine[0] * u.N, self.engine[1] * u.s, mass, when=when)
            )
        if self.sunlit_area:
            acting.append(forces.SolarPressure(self.sunlit_area * u.m**2, 1.3))
        if len(self.until) == 1:
            ends = [events.Apsis(True, self.until[0])]
        elif self.until:
            direction, distance = self.until
            about = self.bodies[0] if distance < 0 else None
            ends = [events.Radius(abs(distance) * u.km, True, direction, about)]
        return OsculatingPropagator(acting, events=ends)


@dataclass
class Journey:
    epoch: str
    start: tuple  # r, v and the mass
    legs: tuple

    @cached_property
    def orbit(self):
        r, v = self.start[:3] * u.km, self.start[3:6] * KM_S
        return Orbit.from_vectors(Earth, r, v, Time(self.epoch, scale="tdb"))

    def with_unified(self):
        """A function that flies the journey, and gives the Trajectory."""
        first, *later = [
            (leg.method(self.start[6] * u.kg), leg.days * u.day, leg.centre) for leg in self.legs
        ]

        def fly():
            arc = first[0].solve(self.orbit, first[1])
            for leg in later:
                arc = arc.then(*leg)
            return arc

        return fly


JOURNEYS = {
    "from low orbit to lunar orbit": Journey(
        "2028-04-10", (524.890864, 5856.443892, 2949.006362, -7.757889, 0.482863, 0.4219, 5000),
        (
            Leg(Earth, (Moon, Sun), 10, J2_TO_J4[:1], kick=(3.14, 0), until=(-1, -66_000)),
            Leg(Moon, (Earth, Sun), 10, until=(1,)),
            Leg(Moon, (Earth, Sun), 3, kick=(-0.78, 0.01)),
        ),
    ),
    "an ion escape into deep space": Journey(
        "2029-03-01", (6678, 0, 0, 0, 10.086011, 1.238406, 1500),
        (
            Leg(Earth, (Moon, Sun), 365, J2_TO_J4, engine=(0.5, 2000), until=(1, 925_000)),
            Leg(Sun, (Earth, Moon, Jupiter), 200, engine=(0.25, 3000), sunlit_area=60),
        ),
    ),
}  # fmt: skip


def _mu(body):
    return body.k.to_value(u.km**3 / u.s**2)


def _kicked(state, dv):
    r, v = state[:3], state[3:6]
    h = np.array([r[i - 2] * v[i - 1] - r[i - 1] * v[i - 2] for i in range(3)])
    state[3:6] += dv[0] / np.sqrt(v @ v) * v + dv[1] / np.sqrt(h @ h) * h
    state[6] *= np.exp(-np.hypot(*dv) / (320 * G0))


class _HeyokaLeg:
    """Its time counts from the first epoch. Parameter 0 is 1 while the engine has light."""

    def __init__(self, leg, epoch, total_days, **options):
        self.leg, self.days = leg, 4 if leg.centre is Sun else 1
        self.fits = piecewise_fits(
            epoch, total_days // self.days + 1, leg.bodies, leg.centre, self.days
        )
        variables = hy.make_vars("x", "y", "z", "vx", "vy", "vz", "m")
        r, v, m = np.array(variables[:3]), np.array(variables[3:6]), variables[6]
        places, flow, stops = fitted_places(1, len(leg.bodies), self.days), hy.expression(0.0), []
        a = -_mu(leg.centre) * inverse_square(r) + (zonal(leg.zonal, r) if leg.zonal else 0.0)
        for body, place in zip(leg.bodies, places, strict=True):
            a = a + _mu(body) * (inverse_square(place - r) - inverse_square(place))
        if leg.sunlit_area:
            a = a + inverse_square(r) * (LIGHT * 1.3e-6 * leg.sunlit_area / m)
        if leg.engine:
            push = leg.engine[0] / 1e3 * hy.par[0]
            a, flow = a + v * (push * dot(v, v) ** -0.5 / m), push * (-1 / (leg.engine[1] * G0))
        if leg.engine and leg.centre is Earth:  # it starts in the light
            stops.append(hy.t_event(in_light("penumbra", r, places[1]), callback=self._throw))
        if leg.until:
            apart = r - places[0] if leg.until[-1] < -1 else r
            level = (
                dot(r, v) if len(leg.until) == 1 else dot(apart, apart) / leg.until[1] ** 2.0 - 1.0
            )
            stops.append(hy.t_event(level, direction=hy.event_direction(leg.until[0])))
        equations = list(zip(variables, [*v, *a, flow], strict=True))
        self.taylor = hy.taylor_adaptive(equations, np.ones(7), t_events=stops, **options)

    @staticmethod
    def _throw(taylor, sign):
        taylor.pars[0] = sign > 0
        return True

    def first_body(self, t):
        """Its position and velocity."""
        piece, along = divmod(t / (self.days * DAY), 1)
        powers = self.fits[int(piece)].reshape(-1, DEGREE + 1)[:3].T
        rates = polynomial.polyder(powers, scl=2 / (self.days * DAY))
        return np.concatenate([polynomial.polyval(2 * along - 1, x) for x in (powers, rates)])

    def fly(self, t, state):
        taylor, end, length = self.taylor, t + self.leg.days * DAY, self.days * DAY
        taylor.time, taylor.state[:], taylor.pars[0] = t, state, 1.0
        if taylor.with_events:
            taylor.reset_cooldowns()
        for piece in range(int(t // length), int(end // length) + 1):
            taylor.pars[1], taylor.pars[2:] = (piece + 0.5) * length, self.fits[piece]
            outcome = taylor.propagate_until(min((piece + 1) * length, end))[0]
            if outcome != hy.taylor_outcome.time_limit:
                break
        return taylor.time, taylor.state.copy()


def with_heyoka(journey, **options):
    """A function that flies the journey, with the ephemeris fitted beforehand, and gives r."""
    total_days = sum(leg.days for leg in journey.legs)
    legs = [_HeyokaLeg(leg, journey.orbit.epoch, total_days, **options) for leg in journey.legs]

    def fly():
        t, state, centre = 0.0, np.array(journey.start, float), Earth
        for model in legs:
            if model.leg.centre is not centre:  # the old centre is the first of the new bodies
                state[:6], centre = state[:6] + model.first_body(t), model.leg.centre
            if model.leg.kick:
                _kicked(state, model.leg.kick)
            t, state = model.fly(t, state)
        return state[:3]

    return fly
