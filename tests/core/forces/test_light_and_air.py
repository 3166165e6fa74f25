"""The pressure of sunlight, and drag."""

from importlib import import_module

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from models import LIGHT, along, discs, integrated, norm, positions_of, visible_share
from numba import njit
from support import distance, from_elements

from poliastro_unified import OsculatingPropagator, PropagationError, events, host
from poliastro_unified.forces import Drag, ExponentialDensity, SolarPressure, TabulatedDensity
from poliastro_unified.host import Earth, Mars, Orbit, Sun
from poliastro_unified.thrust import Engine

EPOCH = Time("2029-03-15", scale="tdb")
RADIUS = Earth.R.to_value(u.km)
KG_KM3, M2 = u.kg / u.km**3, u.m**2
AIR = ExponentialDensity(2.4e-11 * u.kg / u.m**3, 300 * u.km, 45 * u.km)
DIPPING = from_elements(0.06, nu=3, p=7000, epoch=EPOCH)  # from 230 to 1070 km


def exponential(t, state, k):
    return 2.4e-2 * np.exp((RADIUS + 300 - np.sqrt(state[:3] @ state[:3])) / 45)


def drag(density, x, size, spin=(0, 0, 7.292115e-5)):
    wind = x[3:6] - np.cross(spin, x[:3])
    return -size * density * norm(wind) * wind / x[6]


@pytest.mark.parametrize("shadow", ["cone", "cylinder", None])
@pytest.mark.parametrize(("p", "seconds"), [(8000, 9000), (42164, -86400)])
def test_sunlight_on_a_sail(shadow, p, seconds):
    orbit = from_elements(0.01, nu=1, p=p, angles=(0.05, 0, 0), epoch=EPOCH)
    sun = positions_of(Sun, orbit, seconds)

    def cylinder(t, x):
        return x[:3] @ sun(t) / norm(sun(t)) + np.sqrt(x[:3] @ x[:3] - RADIUS**2)

    def edge(sign):
        return lambda t, x: np.dot(discs(sun(t), RADIUS, x[:3]), [sign, -1, 1])

    def rates(t, x, holds):
        share = visible_share(*discs(sun(t), RADIUS, x[:3])) if shadow == "cone" else all(holds)
        return share * 1.5 * 20e-6 * LIGHT * (x[:3] - sun(t)) / norm(x[:3] - sun(t)) ** 3, 0

    switches = {"cone": [edge(-1), edge(1)], "cylinder": [cylinder], None: []}[shadow]
    expected, times = integrated(orbit, seconds, rates, switches)
    arc = OsculatingPropagator(SolarPressure(20 * M2, 1.5, 1 * u.kg, shadow)).solve(
        orbit, seconds * u.s
    )
    assert len(times) >= 2 * len(switches)
    assert distance(arc.final.r, expected[:3]) < 1e-11


def test_about_the_sun_light_only_weakens_gravity():
    orbit, area = from_elements(0.3, p=1e8, body=Sun), 0.1 * u.km**2
    lighter = host.Body(None, Sun.k - LIGHT * 0.1 / 500 * u.km**3 / u.s**2, "lighter")
    expected = Orbit.from_vectors(lighter, *orbit.rv()).propagate(1 * u.yr).r
    arc = OsculatingPropagator(SolarPressure(area, 1, 500 * u.kg)).solve(orbit, 1 * u.yr)
    assert distance(arc.final.r, expected) < 1e-10


def test_still_air_is_the_hosts_drag():
    def f(t, x, k):
        a = host.atmospheric_drag_exponential(
            t, x, k, RADIUS, 2.2, 1e-7, 45, 2.4e-2 * np.exp(300 / 45)
        )
        return host.func_twobody(t, x, k) + np.r_[0, 0, 0, a]

    expected = DIPPING.propagate(4 * u.h, method=host.CowellPropagator(rtol=1e-13, f=f)).r
    method = OsculatingPropagator(Drag(1 * M2, 2.2, 10 * u.kg, AIR, rotation=0 * u.rad / u.s))
    assert distance(DIPPING.propagate(4 * u.h, method=method).r, expected) < 1e-10


@pytest.mark.parametrize(
    "density", [AIR, exponential, njit(exponential)], ids=["class", "python", "jitted"]
)
def test_drag_sees_the_mass_that_an_engine_leaves(density):
    def rates(t, x, holds):
        return drag(exponential(t, x, 0), x, 1.1e-5) + 1e-5 * along(x) / x[6], 1e-5 / 0.02

    forces = [Drag(10 * M2, 2.2, density=density), Engine(0.01 * u.N, 20 * u.m / u.s, 10 * u.kg)]
    arc = OsculatingPropagator(forces).solve(DIPPING, 9000 * u.s)
    assert distance(arc.final.r, integrated(DIPPING, 9000, rates, mass=10)[0][:3]) < 1e-11


def test_a_table_about_mars():
    heights, values = np.array([100, 130, 150, 200, 260]), np.array([1e2, 3, 0.2, 2e-3, 1e-4])
    orbit, size = from_elements(0.2, nu=-1, p=4200, body=Mars), Mars.R.to_value(u.km)
    pole, logs = np.array([0.6, 0, 0.8]), np.log(values)
    spin = 2 * np.pi / Mars.rotational_period.to_value(u.s) * pole

    def rates(t, x, holds):
        height = norm(x[:3]) - size
        above = max(height - 260, 0) * (logs[-1] - logs[-2]) / 60
        return drag(np.exp(np.interp(height, heights, logs) + above), x, 1e-5, spin), 0

    levels = [lambda t, x, h=h: norm(x[:3]) - size - h for h in heights[1:-1]]
    air = TabulatedDensity(heights * u.km, values * KG_KM3)
    arc = OsculatingPropagator(Drag(10 * M2, 2, 500 * u.kg, air, pole=pole)).solve(
        orbit, 3000 * u.s
    )
    assert distance(arc.final.r, integrated(orbit, 3000, rates, levels, 500)[0][:3]) < 1e-11


@pytest.mark.parametrize(
    "name",
    [
        "COESA76",
        "COESA62",
        pytest.param("Jacchia77", marks=[pytest.mark.slow, pytest.mark.every_host]),
    ],
)
def test_the_hosts_atmospheres(name):
    module = import_module(f"{host.NAME}.earth.atmosphere.{name.lower().removesuffix('77')}")
    air = getattr(module, name)(*[1000 * u.K] * (name == "Jacchia77"))
    method = OsculatingPropagator(Drag(1 * M2, 2, 1e3 * u.kg, air, rotation=0 * u.rad / u.s))
    for height in 95, 118, 163, 277, 420, 650:
        orbit = Orbit.circular(Earth, height * u.km)
        # h falls by a factor exp(-ρ v t cd A / 2 m).
        t = 2e-7 * u.km / air.density(height * u.km).to_value(KG_KM3) / orbit.v[1] * 1e6
        ends = method.solve(orbit, t := min(t, 20 * u.s)).elements([0, 1] * t).h_vec[:, 2]
        density = -np.log(ends[1] / ends[0]).value / (orbit.v[1] * t).to_value(u.km) / 1e-9
        assert density == pytest.approx(air.density(height * u.km).to_value(KG_KM3), rel=2e-3)


def test_the_ground_ends_an_arc_with_an_error_unless_an_event_does():
    orbit, air = Orbit.circular(Earth, 150 * u.km), Drag(1 * M2, 2.2, 100 * u.kg)
    with pytest.raises(PropagationError, match="reached the ground") as failure:
        OsculatingPropagator(air).solve(orbit, 1 * u.yr)
    for landing in events.Altitude(0 * u.km, terminal=True), host.LithobrakeEvent(RADIUS):
        arc = OsculatingPropagator(air, events=landing).solve(orbit, 1 * u.yr)
        assert abs(arc.tof - failure.value.trajectory.tof) < 0.01 * u.s
    wind = arc.final.v.value - np.cross([0, 0, 7.292115e-5], arc.final.r.value)
    assert 1e3 * norm(wind) == pytest.approx(np.sqrt(2 * 9.77 * 100 / (1.225 * 2.2)), rel=0.01)


def test_drag_in_a_function_does_not_grind_on_under_the_ground():
    def own_drag(t, x, k):
        return (
            -1.1e-8 * 1.2e9 * np.exp((RADIUS - np.sqrt(x[:3] @ x[:3])) / 7.2) * norm(x[3:]) * x[3:]
        )

    with pytest.raises(PropagationError, match="reached the ground"):
        OsculatingPropagator(own_drag, max_segments=1000).solve(
            Orbit.circular(Earth, 120 * u.km), 1 * u.yr
        )


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: Drag(1, 2.2, 1 * u.kg), TypeError, "area needs units"),
        (lambda: SolarPressure(-1 * M2, 1, 1 * u.kg), ValueError, "area must not be negative"),
        (lambda: SolarPressure(1 * M2, 1, 1 * u.kg, "umbra"), ValueError, "shadow must be"),
        (lambda: SolarPressure(1 * M2, 1), ValueError, "mass is missing"),
        (
            lambda: [SolarPressure(1 * M2, 1, 1 * u.kg), Drag(1 * M2, 2, 2 * u.kg)],
            ValueError,
            "one spacecraft",
        ),
        (lambda: Drag(1 * M2, 2, 1 * u.kg), ValueError, "density is the Earth's air"),
        (
            lambda: Drag(1 * M2, 2, 1 * u.kg, host.COESA62()),
            ValueError,
            "density is the Earth's air",
        ),
        (lambda: Drag(1 * M2, 2, 1 * u.kg, AIR), ValueError, "pole is missing"),
        (lambda: Drag(1 * M2, 2, 1 * u.kg, 1 * KG_KM3), TypeError, "density must be"),
        (
            lambda: TabulatedDensity([1, 3, 2] * u.km, [3, 2, 1] * KG_KM3),
            ValueError,
            "increase at index 2",
        ),
        (
            lambda: TabulatedDensity([1, 2] * u.km, [3, 0] * KG_KM3),
            ValueError,
            "positive at index 1",
        ),
        (
            lambda: Drag(1 * M2, 2, 1 * u.kg, lambda t, x, k: -1, pole=[0, 0, 1]),
            PropagationError,
            "negative",
        ),
    ],
)
def test_bad_input(build, error, message):
    with pytest.raises(error, match=message):
        OsculatingPropagator(build()).solve(from_elements(0, body=Mars), 1 * u.h)
