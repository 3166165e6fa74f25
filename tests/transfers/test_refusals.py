"""Transfers that cannot be flown, the kinds of target, and bad input."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric_posvel
from support import KM_S, distance
from transfer_problems import EPOCH, GEO, GTO, conic, engine, published

from poliastro_unified import OsculatingPropagator, events, forces, thrust, transfers
from poliastro_unified.host import Earth, Ephem, Mars, Moon, Orbit, Planes, Sun
from poliastro_unified.transfers import Unreachable

TOF = 500 * u.day


def about_the_sun(name, epoch):
    (r, v), (r_sun, v_sun) = (get_body_barycentric_posvel(x, epoch) for x in (name, "sun"))
    return Orbit.from_vectors(Sun, (r - r_sun).xyz.to(u.km), (v - v_sun).xyz.to(KM_S), epoch)


def test_the_least_force_would_do_and_a_little_less_would_not():
    with pytest.raises(Unreachable, match=r"force falls short.* 0\.2 N") as caught:
        transfers.rendezvous(*published("Mars", 0.4))
    least = pickle.loads(pickle.dumps(caught.value)).least_force.to_value(u.N) / 0.5
    assert transfers.rendezvous(*published("Mars", least)).miss < 1e-9
    with pytest.raises(Unreachable):
        transfers.rendezvous(*published("Mars", 0.995 * least))


def test_too_little_force_for_a_spiral_in_a_given_time():
    fastest = transfers.to_orbit(GTO, GEO, engine(4)).tof
    with pytest.raises(Unreachable, match="force falls short") as caught:
        transfers.to_orbit(GTO, GEO, engine(1), fastest)
    assert caught.value.least_force.value == pytest.approx(4, rel=0.01)


def test_too_little_propellant():
    with pytest.raises(Unreachable, match=r"propellant falls short.* 396\.0\d+ kg.* 390") as caught:
        transfers.rendezvous(*published("Mars", dry_mass=610 * u.kg))
    factor = caught.value.least_force.value / 0.5
    assert (
        385
        < transfers.rendezvous(*published("Mars", factor, dry_mass=610 * u.kg)).propellant.value
        <= 390
    )
    with pytest.raises(Unreachable, match="propellant falls short") as caught:
        transfers.rendezvous(*published("Mars", dry_mass=900 * u.kg))
    assert caught.value.least_force is None


def test_a_dry_mass_slows_the_fastest_transfer_or_forbids_it():
    free = transfers.to_orbit(GTO, GEO, engine(20))
    dry = 1000 * u.kg - 0.9 * free.propellant
    bound = transfers.to_orbit(GTO, GEO, engine(20, dry_mass=dry))
    assert bound.tof > free.tof
    arc = OsculatingPropagator(bound.law).solve(GTO, bound.tof)
    assert 0 <= (arc.mass(arc.tof) - dry).value < 0.1
    with pytest.raises(Unreachable, match="propellant falls short"):
        transfers.to_orbit(GTO, GEO, engine(20, dry_mass=950 * u.kg))


def test_too_little_time():
    orbit, target, motor, _ = published("Mars")
    with pytest.raises(Unreachable, match="time falls short") as caught:
        transfers.rendezvous(orbit, target, motor, 3 * u.day)
    assert caught.value.least_force is None


def test_an_engine_that_never_comes_on():
    motor = engine(20, when=events.Altitude(5000 * u.km))
    with pytest.raises(Unreachable, match="never comes on"):
        transfers.rendezvous(conic(7000), conic(8000), motor, 5 * u.h)


def test_a_body_an_ephem_and_an_orbit_as_the_target():
    earth, mars = about_the_sun("earth", EPOCH), about_the_sun("mars", EPOCH + TOF)
    ephem = Ephem.from_orbit(mars, EPOCH + TOF + np.arange(-20, 21, 4) * u.day)
    earlier, tilted = mars.propagate(-99 * u.day), mars.change_plane(Planes.EARTH_ECLIPTIC)
    for target in Mars, ephem, earlier, tilted:
        plan = transfers.rendezvous(earth, target, engine(1.5), EPOCH + TOF)
        assert distance(plan.arc.final.r, mars.r) < 1e-6
        assert distance(plan.arc.final.v, mars.v) < 1e-3  # astropy's own velocity is that rough


def test_an_ephem_about_the_barycentre_gets_a_warning():
    ephem = Ephem.from_body(Mars, EPOCH + TOF + np.arange(-20, 21, 4) * u.day)
    with pytest.warns(UserWarning, match="positions of Mars relative to"):
        transfers.rendezvous(about_the_sun("earth", EPOCH), ephem, engine(1.5), TOF)
    with (
        pytest.warns(UserWarning, match="Mars"),
        pytest.raises(ValueError, match="target cannot be placed"),
    ):
        transfers.rendezvous(about_the_sun("earth", EPOCH), ephem, engine(1.5), 2 * TOF)


def test_a_target_that_forgets_the_drift_of_the_node_gets_a_warning():
    orbit, target = conic(6878, inc=97.5), conic(7078, inc=97.5)
    with (
        pytest.warns(UserWarning, match=r"J2 turns that by 0\.9\d+° a day"),
        pytest.raises(Unreachable),
    ):
        transfers.to_orbit(orbit, target, engine(0.2), 7 * u.day, [forces.Zonal()])


def test_a_direction_gets_a_warning():
    with pytest.warns(UserWarning, match="direction, which is ignored"):
        transfers.to_orbit(GTO, GEO, engine(60, direction=[1, 0, 0]))


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_what_strikes_in_a_search_reaches_the_user(error):
    calls = iter(range(5000))

    def condition(t, state, k):
        if next(calls, None) is None:
            raise error
        return 1.0

    with pytest.raises(error):
        transfers.to_orbit(GTO, GEO, engine(1, when=condition))


FALLING = Orbit.from_vectors(Earth, [9000, 0, 0] * u.km, [1, 0, 0] * KM_S, EPOCH)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"target": conic(9000, body=Mars)}, ValueError, "target is about Mars.* one attractor"),
        ({"target": "GEO"}, TypeError, "target must be"),
        ({"target": FALLING}, ValueError, "target is a straight-line orbit"),
        ({"orbit": FALLING}, ValueError, "orbit is a straight-line orbit"),
        ({"orbit": None}, TypeError, "orbit must be"),
        ({"tof": -1 * u.day}, ValueError, "tof must end after"),
        ({"tof": EPOCH - 1 * u.day}, ValueError, "tof must end after"),
        ({"tof": np.nan * u.day}, ValueError, "tof"),
        ({"tof": 5}, (TypeError, u.UnitsError), "tof"),
        ({"tof": 30 * u.yr}, ValueError, "tof is so long.* the limit is 2000"),
        ({"engine": thrust.Tangential(1 * u.mm / u.s**2)}, TypeError, "must be a thrust.Engine"),
        ({"engine": engine(0)}, ValueError, "engine has no force"),
        ({"engine": thrust.Engine(1 * u.N, 2000 * u.s)}, ValueError, "engine has no mass"),
        ({"engine": engine(1, stop=1 * u.h)}, ValueError, "engine must have no start or stop"),
        ({"forces": [engine(1)]}, ValueError, "forces must hold no thrust law"),
        ({"forces": [forces.Zonal]}, TypeError, "forces must hold built-in forces"),
        ({"lowest": 400 * u.km}, ValueError, r"orbit is at an altitude of 360\.9.* lowest = 400"),
        ({"lowest": 1 * u.s}, (TypeError, u.UnitsError), "lowest"),
        ({"target": conic(6000)}, ValueError, "target is at an altitude of -378"),
    ],
)
@pytest.mark.parametrize("function", [transfers.rendezvous, transfers.to_orbit])
def test_bad_input(function, change, error, cause):
    arguments = {"orbit": GTO, "target": GEO, "engine": engine(1), "tof": 1 * u.day} | change
    with pytest.raises(error, match=cause):
        function(**arguments)


def test_bad_input_of_one_kind_of_transfer():
    with pytest.raises(ValueError, match="revolutions is 2001"):
        transfers.rendezvous(GTO, GEO, engine(1), TOF, 2001)
    with pytest.raises(ValueError, match="revolutions"):
        transfers.rendezvous(GTO, GEO, engine(1), TOF, -1)
    with pytest.raises(ValueError, match="the attractor itself"):
        transfers.rendezvous(GTO, Earth, engine(1), TOF)
    with pytest.raises(ValueError, match=r"target is .* km from the body of ThirdBody.Moon"):
        transfers.rendezvous(GTO, Moon, engine(1), TOF, forces=[forces.ThirdBody(Moon)])
    with pytest.raises(ValueError, match=r"engine is so weak.* the limit is 2000"):
        transfers.to_orbit(GTO, GEO, engine(0.001))
    with pytest.raises(ValueError, match=r"engine is so weak.* the limit is 2000"):
        transfers.escape(conic(7000), 0 * KM_S**2, engine(0.01))
    with pytest.raises((TypeError, u.UnitsError), match="c3"):
        transfers.escape(GTO, 1 * KM_S, engine(1))
    with pytest.raises(Unreachable, match="propellant falls short"):
        transfers.escape(GEO, 1e5 * KM_S**2, engine(100))
