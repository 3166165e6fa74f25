"""MSIS and flattened air, against pymsis, ERFA and astropy called directly, under SciPy."""

import pickle
import socket
from concurrent.futures import ThreadPoolExecutor

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from pymsis import msis
from scipy.integrate import solve_ivp
from support import K_EARTH, KM3_S2, KM_S
from weather_samples import DAY, FIRST_DAY, csv_of, days_of_weather

from poliastro_unified import OsculatingPropagator, PropagationError, events, forces
from poliastro_unified._edge import _pymsis
from poliastro_unified.host import Body, Earth, Mars, Orbit, Planes

# UT1 and polar motion are left out of the expected values; that turns the air by 0.01 km.
EPOCH = Time(f"{FIRST_DAY + 3 * DAY}T22:10:00")
DAYS = days_of_weather(8)
AREA, MASS, SPIN = 20 * u.m**2, 500 * u.kg, 7.292115e-5
PER_DENSITY = 2.2 * 20e-6 / 500 / 2
THIN = forces.ExponentialDensity(2e-11 * u.kg / u.m**3, 300 * u.km, 45 * u.km)
STEADY = forces.MSIS(forces.SpaceWeather(f107=150, ap=15))


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    (path := tmp_path_factory.mktemp("weather") / "SW.csv").write_text(csv_of(DAYS))
    return forces.MSIS(forces.SpaceWeather.read(path))


def low_orbit(height=300, ecc=0.002, inc=97, epoch=EPOCH, body=Earth):
    a = (body.R + height * u.km) / (1 - ecc)
    return Orbit.from_classical(body, a, ecc * u.one, *[inc, 20, 30, -40] * u.deg, epoch)


def state_of(orbit):
    return np.r_[orbit.r.to_value(u.km), orbit.v.to_value(KM_S)]


def flown(density, orbit, tof, solving=None, drag=None, **options):
    force = forces.Drag(AREA, 2.2, MASS, density, **drag or {})
    return OsculatingPropagator(force, **options).solve(orbit, tof * u.s, **solving or {})


def earth_axes(epoch):
    """A function of the seconds."""
    to_pole, (whole, part) = erfa.c2i06a(epoch.tt.jd1, epoch.tt.jd2), (epoch.jd1, epoch.jd2)
    return lambda t: erfa.rz(erfa.era00(whole, part + t / 86400), to_pole)


def indices_at(date):
    day, period = divmod(int((date - FIRST_DAY) // np.timedelta64(3, "h")), 8)
    aps = np.concatenate([row.aps for row in DAYS])[8 * day + period :: -1]
    history = [DAYS[day].ap, *aps[:4], aps[4:12].mean(), aps[12:20].mean()]
    return DAYS[day - 1].flux, DAYS[day].mean, history


def by_pymsis(epoch, indices):
    def density(t, r):
        lon, lat, height = erfa.gc2gd(1, 1e3 * r)
        date, (flux, mean, aps) = epoch.datetime64 + np.timedelta64(int(t), "s"), indices(t)
        lon = np.degrees(lon) + (t - int(t)) / 240  # pymsis takes whole seconds
        place = lon, np.degrees(lat), height / 1e3
        result = msis.calculate(date, *place, flux, mean, [aps], version=0, geomagnetic_activity=-1)
        return 1e9 * float(result[0, 0])

    return density


def integrated(state, times, density, axes, k=K_EARTH, spin=SPIN, **options):
    def rate(t, x):
        turn = axes(t)
        wind = x[3:] - spin * np.cross(turn[2], x[:3])
        drag = -PER_DENSITY * density(t, turn @ x[:3]) * np.linalg.norm(wind) * wind
        return np.r_[x[3:], drag - k * x[:3] / np.linalg.norm(x[:3]) ** 3]

    return solve_ivp(rate, times, state, "DOP853", **{"rtol": 1e-11, "atol": 1e-11} | options)


def share_missed(arc, orbit, expected):
    """Of what drag does to the position."""
    free = OsculatingPropagator([]).solve(orbit, arc.tof).final.r.to_value(u.km)
    return np.linalg.norm(state_of(arc.final)[:3] - expected[:3]) / np.linalg.norm(
        expected[:3] - free
    )


@pytest.mark.parametrize("times", [(0, 6600, 17_400, 20_000), (0, -4200, -9000)])
def test_changing_weather_over_midnight_and_backward(air, times):
    orbit = low_orbit()
    state = state_of(orbit)
    for span in zip(times, times[1:], strict=False):  # noqa: RUF007
        held = indices_at(EPOCH.datetime64 + np.timedelta64(sum(span) // 2, "s"))
        density = by_pymsis(EPOCH, lambda t, held=held: held)
        state = integrated(state, span, density, earth_axes(EPOCH)).y[:, -1]
    assert share_missed(flown(air, orbit, times[-1]), orbit, state) < 5e-5


def test_an_eccentric_orbit_over_new_year_with_no_network(monkeypatch):
    epoch = Time("2019-12-31T23:57:00")
    orbit, axes = low_orbit(170, 0.7, 28, epoch), earth_axes(epoch)
    density = by_pymsis(epoch, lambda t: (150, 150, [15] * 7))
    expected = integrated(state_of(orbit), (0, 4000), density, axes, max_step=30).y[:, -1]
    monkeypatch.setattr(socket, "socket", None)
    assert share_missed(flown(STEADY, orbit, 4000), orbit, expected) < 1e-4


@pytest.mark.slow
def test_a_fall_to_the_ground():
    orbit, axes = low_orbit(130, inc=0), earth_axes(EPOCH)
    density = by_pymsis(EPOCH, lambda t: (150, 150, [15] * 7))
    ground = lambda t, x: np.linalg.norm(x[:3]) - Earth.R.to_value(u.km)  # noqa: E731
    ground.terminal = True
    expected = integrated(state_of(orbit), (0, 9000), density, axes, events=ground, rtol=1e-7)
    arc = flown(STEADY, orbit, 9000, events=events.Altitude(0 * u.km, terminal=True))
    assert arc.tof.to_value(u.s) == pytest.approx(expected.t[-1], abs=0.2)
    with pytest.raises(PropagationError, match="reached the ground"):
        flown(STEADY, orbit, 9000)


def test_ecliptic_axes_time_scales_legs_and_pickles_change_nothing(air):
    orbit, turn = low_orbit(), erfa.ecm06(2451545.0, 0.0)
    expected = state_of(flown(air, orbit, 9000).final)
    tilted = Orbit.from_vectors(
        Earth, turn @ orbit.r, turn @ orbit.v, EPOCH.tdb, Planes.EARTH_ECLIPTIC
    )
    end = flown(air, tilted, 9000).final.r.to_value(u.km)
    assert turn.T @ end == pytest.approx(expected[:3], abs=1e-5)
    method = pickle.loads(pickle.dumps(OsculatingPropagator(forces.Drag(AREA, 2.2, MASS, air))))
    journey = pickle.loads(pickle.dumps(method.solve(orbit, 4000 * u.s))).then(method, 5000 * u.s)
    assert state_of(journey.final) == pytest.approx(expected, abs=1e-5)
    assert state_of(orbit.propagate(9000 * u.s, method=method)) == pytest.approx(expected, abs=1e-5)


def test_threads_and_a_user_of_pymsis_do_not_disturb_each_other(air):
    def users():
        return msis.calculate(FIRST_DAY, 0, 0, 400, 90, 90, [[4] * 7], version=0, diurnal=0)[0, 0]

    def ours():
        return state_of(flown(air, low_orbit(), 20_000).final).tolist()

    alone = [ours(), users()]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda job: job(), [ours, users] * 8)) == alone * 8


def test_a_pymsis_with_other_insides_gives_the_same(air, monkeypatch):
    orbit = low_orbit()
    expected = state_of(flown(air, orbit, 9000).final)
    monkeypatch.setattr(_pymsis, "_by_direct_call", lambda inputs: inputs.gone)
    monkeypatch.setattr(_pymsis, "_route", _pymsis._route.__wrapped__)
    assert share_missed(flown(air, orbit, 9000), orbit, expected) < 1e-5


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_what_strikes_within_pymsis_reaches_the_user(error, monkeypatch):
    def struck(inputs):
        raise error

    monkeypatch.setattr(_pymsis, "_route", lambda: struck)
    with pytest.raises(error):
        flown(STEADY, low_orbit(), 9000)


def test_dates_outside_the_weather(air):
    with pytest.raises(
        ValueError, match=f"does not cover {FIRST_DAY + 8 * DAY}: its rows run from"
    ):
        flown(air, low_orbit(), 4.5 * 86400)
    with pytest.raises(ValueError, match="57 hours before"):
        flown(air, low_orbit(), -2 * 86400)
    stop = events.Altitude(150 * u.km, terminal=True)
    assert flown(air, low_orbit(200), 1e9, events=stop).tof < 2 * u.day
    with pytest.raises(PropagationError, match="does not cover"):
        flown(air, low_orbit(600), 1e9, events=stop)
    last_hour = low_orbit(epoch=Time(f"{FIRST_DAY + 7 * DAY}T23:00:00"))
    assert flown(air, last_hour, 3600).tof == 3600 * u.s


@pytest.mark.parametrize("is_msis", [True, False])
def test_the_matrix_from_over_the_pole_is_that_of_differences(air, is_msis):
    density, drag = air if is_msis else None, {"flattening": True}
    turn = earth_axes(EPOCH)(0)
    start, steps = np.r_[6590 * turn[2], 7.79 * turn[0]], np.repeat([0.3, 3e-4], 3)

    def arc_of(x, density, **solving):
        orbit = Orbit.from_vectors(Earth, x[:3] * u.km, x[3:] * KM_S, EPOCH)
        if density == "none":
            return OsculatingPropagator([]).solve(orbit, 8000 * u.s, **solving)
        return flown(density, orbit, 8000, solving, drag)

    def differences(density):
        ends = [state_of(arc_of(start + x, density).final) for x in np.diag(steps)]
        backs = [state_of(arc_of(start - x, density).final) for x in np.diag(steps)]
        return np.subtract(ends, backs).T / 2

    def matrix(density):
        return arc_of(start, density, sensitivities=True).stm(8000 * u.s) * steps

    expected = differences(density) - differences("none")
    error = np.abs(matrix(density) - matrix("none") - expected)[:3].max(axis=0)
    assert (error < 3e-3 * np.abs(expected[:3]).max(axis=0)).all()


def test_flattened_air_over_wgs84():
    orbit = low_orbit()

    def density(t, r):
        return 2e-2 * np.exp((300 - erfa.gc2gd(1, 1e3 * r)[2] / 1e3) / 45)

    expected = integrated(state_of(orbit), (0, 6000), density, earth_axes(EPOCH), rtol=1e-13)
    arc = flown(THIN, orbit, 6000, drag={"flattening": True})
    assert share_missed(arc, orbit, expected.y[:, -1]) < 2e-6
    assert share_missed(flown(THIN, orbit, 6000), orbit, expected.y[:, -1]) > 0.1


def test_flattened_layers_on_a_very_flat_planet_with_a_given_pole():
    sizes = {"R": 6000 * u.km, "R_polar": 5300 * u.km}
    body, pole = Body(None, K_EARTH * KM3_S2, "flat", **sizes), np.array([0.6, 0.0, 0.8])
    heights, logs = [0, 400, 600, 2000], np.log([1.0, 2e-2, 1e-2, 1e-4])
    table = forces.TabulatedDensity(heights * u.km, np.exp(logs) * u.kg / u.km**3)
    axes, orbit = np.array([[0.8, 0, -0.6], [0, 1, 0], pole]), low_orbit(body=body)

    def density(t, r):
        return np.exp(np.interp(erfa.gc2gde(6000, 7 / 60, r)[2], heights, logs))

    tight = {"spin": 1e-4, "rtol": 1e-13, "max_step": 3}  # it must not stride over the kinks
    expected = integrated(state_of(orbit), (0, 6000), density, lambda t: axes, **tight)
    drag = {"flattening": True, "pole": pole, "rotation": 1e-4 * u.rad / u.s}
    assert share_missed(flown(table, orbit, 6000, drag=drag), orbit, expected.y[:, -1]) < 2e-6


def test_flattened_air_on_mars_has_its_true_pole():
    orbit = low_orbit(body=Mars)
    given = flown(THIN, orbit, 6000, drag={"flattening": True, "pole": [0.4462, -0.4062, 0.7974]})
    own = flown(THIN, orbit, 6000, drag={"flattening": True})
    assert share_missed(own, orbit, state_of(given.final)) < 1e-3


def test_the_ground_of_flattened_air_is_the_ellipsoid():
    def dropped(r):
        orbit = Orbit.from_vectors(Earth, r * u.km, [0, 1e-3, 0] * KM_S, EPOCH)
        return flown(THIN, orbit, 100, drag={"flattening": True, "pole": [0, 0, 1]})

    with pytest.raises(PropagationError, match=r"t = 31\.8\d+ s.* reached the ground"):
        dropped([0, 0, 6356.752 + 5])  # √(2 h / g)
    with pytest.raises(PropagationError, match="starts below the ground"):
        dropped([6370, 0, 0])


def test_bad_input():
    with pytest.raises(ValueError, match="Earth's air, but the attractor is Mars"):
        flown(STEADY, low_orbit(body=Mars), 100)
    ball = Body(None, K_EARTH * KM3_S2, "ball", R=6000 * u.km)
    with pytest.raises(ValueError, match="R_polar"):
        flown(THIN, low_orbit(body=ball), 100, drag={"flattening": True})
    with pytest.raises(ValueError, match="pole must be left out"):
        forces.Drag(AREA, 2.2, MASS, STEADY, pole=[0, 0, 1])
    with pytest.raises(TypeError, match="flattening must be True or False"):
        forces.Drag(AREA, 2.2, MASS, flattening=1 / 298)
    with pytest.raises(TypeError, match=r"must be MSIS\(weather\)"):
        forces.Drag(AREA, 2.2, MASS, forces.SpaceWeather())
    with pytest.raises(TypeError, match="weather must be a SpaceWeather"):
        forces.MSIS("SW-All.csv")
    for bad in {"f107": 0}, {"f107": np.nan}, {"f107": 1e4}, {"ap": -1}, {"ap": [1, 2]}:
        with pytest.raises(ValueError, match=next(iter(bad))):
            forces.SpaceWeather(**bad)
