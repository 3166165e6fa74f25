"""A user's Ephem as the positions of a third body, and the axes that real bodies come in."""

from importlib.resources import files

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import (
    CartesianDifferential,
    CartesianRepresentation,
    get_body_barycentric_posvel,
    solar_system_ephemeris,
)
from astropy.time import Time
from support import distance

from poliastro_unified import OsculatingPropagator, events
from poliastro_unified.forces import SolarPressure, ThirdBody, Zonal
from poliastro_unified.host import Body, Earth, Ephem, Jupiter, Mars, Moon, Orbit, Planes, Sun

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::erfa.ErfaWarning")

EPOCH = Time("2025-03-01", scale="tdb")
DE421 = str(files("skyfield_data") / "data" / "de421.bsp")
DAYS = np.linspace(-1, 20, 43)
ROCK = Body(Sun, 60 * u.km**3 / u.s**2, "Rock")


def ephem_of(days, r, v):
    rows = CartesianRepresentation(r, differentials=CartesianDifferential(v))
    return Ephem(rows, EPOCH + days * u.day, Planes.EARTH_EQUATOR)


def real(name, centre, days=DAYS, source="builtin"):
    r, v = (x.xyz for x in get_body_barycentric_posvel(name, EPOCH + days * u.day, source))
    if centre:
        origin = get_body_barycentric_posvel(centre, EPOCH + days * u.day, source)
        r, v = r - origin[0].xyz, v - origin[1].xyz
    return ephem_of(days, r, v)


def circle(radius, k, days=DAYS):
    rate = np.sqrt(k / radius**3)
    angle = (rate * days * u.day).to_value(u.one)
    cos, sin, zero = np.cos(angle), np.sin(angle), 0 * angle
    return ephem_of(days, radius * [cos, sin, zero], (radius * rate) * [-sin, cos, zero])


def end_about(centre, forces, **options):
    orbit = Orbit.circular(centre, 15 * centre.R, inc=40 * u.deg, epoch=EPOCH)
    return OsculatingPropagator(forces, **options).solve(orbit, 2 * u.day).final.r


@pytest.mark.parametrize("source", ["builtin", DE421], ids=["builtin", "de421"])
@pytest.mark.parametrize(
    ("body", "centre", "wrong"),
    [
        (Earth, Moon, None),
        (Earth, Moon, "sun"),
        (Moon, Earth, "earth-moon-barycenter"),
        (Sun, Moon, "earth"),
        (Jupiter, Sun, None),
        (Jupiter, Mars, "earth"),
    ],
)
def test_only_the_attractor_will_do_as_the_centre(body, centre, wrong, source):
    right = ThirdBody(body, real(body.name, centre.name, source=source))
    assert distance(end_about(centre, right), end_about(centre, ThirdBody(body))) < 1e-4
    with pytest.raises(ValueError, match=f"must be relative to the attractor {centre.name}"):
        end_about(centre, ThirdBody(body, real(body.name, wrong, source=source)))


def test_a_heliocentric_asteroid_is_refused_about_a_planet():
    force = ThirdBody(ROCK, circle(2.7 * u.au, Sun.k))
    assert np.isfinite(end_about(Sun, force)).all()
    with pytest.raises(ValueError, match="Rock orbit a Sun at its origin"):
        end_about(Mars, force)


@pytest.mark.parametrize(
    ("body", "centre", "radius"),
    [(Moon, Earth, 384_400), (Sun, Earth, 1.496e8), (Jupiter, Sun, 7.8e8), (Moon, Mars, 3e5)],
)
def test_an_invented_body_is_flown_as_given(body, centre, radius):
    table = circle(radius * u.km, body.k + centre.k)
    twin = Body(None, body.k, "Twin")
    ends = [end_about(centre, ThirdBody(x, table)) for x in (body, twin)]
    assert np.array_equal(*ends)


@pytest.mark.parametrize("plane", [Planes.EARTH_EQUATOR, Planes.EARTH_ECLIPTIC])
@pytest.mark.parametrize("source", ["builtin", DE421], ids=["builtin", "de421"])
@pytest.mark.parametrize("body", [Moon, Sun])
def test_the_hosts_aberration_is_taken_out(body, source, plane):
    with solar_system_ephemeris.set(source):
        table = Ephem.from_body(body, EPOCH + DAYS * u.day, attractor=Earth, plane=plane)
        expected = end_about(Earth, ThirdBody(body))
        assert distance(end_about(Earth, ThirdBody(body, table)), expected) < 1e-10


def test_a_geometric_table_from_a_better_ephemeris_is_left_alone():
    found = end_about(Earth, ThirdBody(Moon, real("moon", "earth", source=DE421)))
    with solar_system_ephemeris.set(DE421):
        assert distance(found, end_about(Earth, ThirdBody(Moon))) < 1e-10


@pytest.mark.parametrize(("step", "rows"), [(4, 30), (7, 50), (27.32, 12), (3, 4), (3, 5), (5, 8)])
def test_a_coarse_table_gets_a_warning(step, rows):
    with pytest.warns(UserWarning, match="too coarse .* more epochs"):
        end_about(Earth, ThirdBody(Moon, real("moon", "earth", step * np.arange(rows))))


def test_a_row_a_day_is_enough_for_the_moon():
    found = end_about(Earth, ThirdBody(Moon, real("moon", "earth", np.arange(366))))
    assert distance(found, end_about(Earth, ThirdBody(Moon))) < 1e-8


@pytest.mark.parametrize("order", [1, -1])
def test_a_planets_own_equator_does_not_mix_with_the_sky(order):
    own, light = Zonal(pole=[0, 0, 1]), SolarPressure(1 * u.m**2, 1.2, 100 * u.kg)
    table = ThirdBody(Sun, real("sun", "mars"))
    for forces, watched in (
        ([own, ThirdBody(Sun), light], []),
        ([own, table], []),
        ([own], [events.Sunlight()]),
    ):
        with pytest.warns(UserWarning, match="true axis of Mars") as said:
            end_about(Mars, forces[::order], events=watched)
        assert len(said) == 1
    end_about(Mars, own)
    end_about(Mars, [Zonal(pole=[0.4462, -0.4062, 0.7974]), light])
    end_about(Earth, [own, light])
