"""Mean elements, against Brouwer's theory of J2."""

import numpy as np
import pytest
from astropy import units as u
from support import K_EARTH, KM_S, from_elements

from poliastro_unified import OsculatingPropagator, forces, plotting, thrust, unified
from poliastro_unified.host import Earth, Moon, Orbit

J2, RADIUS = Earth.J2.value, Earth.R.to_value(u.km)
OBLATE = OsculatingPropagator(forces.Zonal())
COAST = OsculatingPropagator([])
LOW = from_elements(0.02, p=7200, angles=(0.9, 1.1, 2.3))


def along(arc, count=200):
    return np.linspace(0, 1, count) * arc.tof


def mean_anomaly(elements):
    ecc, nu = elements.ecc.value, elements.nu.value
    anomaly = np.arctan2(np.sqrt(1 - ecc**2) * np.sin(nu), ecc + np.cos(nu))
    return anomaly - ecc * np.sin(anomaly)


def brouwer_a(elements):
    """The osculating axis less its short periods of first order (Brouwer, 1959)."""
    a, ecc, inc, argp, nu = (getattr(elements, x).value for x in ("a", "ecc", "inc", "argp", "nu"))
    cube, cos2 = ((1 + ecc * np.cos(nu)) / (1 - ecc**2)) ** 3, np.cos(inc) ** 2
    waves = (3 * cos2 - 1) * (cube - (1 - ecc**2) ** -1.5)
    waves += 3 * (1 - cos2) * cube * np.cos(2 * (argp + nu))
    return a - J2 * RADIUS**2 / (2 * a) * waves


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("ecc", "inc"), [(0.02, 0.9), (0.1, 1.7), (0.74, 0.5), (0.95, 2.5)])
def test_the_means_drift_at_the_secular_rates_up_to_the_ends(ecc, inc, sign):
    orbit = from_elements(ecc, p=7200 * (1 + ecc), angles=(inc, 1.1, 2.3))
    arc = OBLATE.solve(orbit, sign * 12 * orbit.period)
    times = along(arc)
    mean, osculating = arc.mean_elements(times), arc.elements(times)
    assert mean.a.value == pytest.approx(np.median(brouwer_a(osculating)), rel=2e-5)
    a, p, inc = (np.mean(x.value) for x in (mean.a, mean.p, mean.inc))
    motion, cos2 = np.sqrt(K_EARTH / a**3), np.cos(inc) ** 2
    size = 0.75 * J2 * (RADIUS / p) ** 2 * motion
    for angle, rate in [
        (mean.raan.value, -2 * size * np.cos(inc)),
        (mean.argp.value, size * (5 * cos2 - 1)),
        (mean_anomaly(mean) - motion * times.value, size * np.sqrt(p / a) * (3 * cos2 - 1)),
    ]:
        line = np.polyfit(times.value, np.unwrap(angle), 1)
        assert line[0] == pytest.approx(rate, abs=0.02 * size)
        assert np.unwrap(angle) == pytest.approx(np.polyval(line, times.value), abs=3e-4)
    assert np.ptp(mean.inc) < 0.02 * np.ptp(osculating.inc)
    assert np.ptp(mean.ecc) < 0.02 * np.ptp(osculating.ecc)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_true_circle_on_the_equator_has_no_mean_eccentricity(sense):
    speed = np.sqrt(K_EARTH / 7000 * (1 + 1.5 * J2 * (RADIUS / 7000) ** 2))
    orbit = Orbit.from_vectors(Earth, [7000, 0, 0] * u.km, [0, sense * speed, 0] * KM_S)
    arc = OBLATE.solve(orbit, 10 * u.h)
    mean = arc.mean_elements(along(arc))
    assert arc.elements(0 * u.s).ecc > 1e-3
    assert mean.ecc.max() < 1e-5
    assert mean.inc.value == pytest.approx(np.arccos(sense))
    angle = mean.argp.value + mean.nu.value - speed / 7000 * along(arc).value
    assert np.sin(angle / 2) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
@pytest.mark.parametrize("ecc", [0, 0.5, 0.999])
def test_without_forces_they_are_the_osculating_ones(ecc, shape):
    orbit = from_elements(ecc, nu=1.0)
    arc = COAST.solve(orbit, orbit.period)
    times = np.random.default_rng(2).uniform(size=shape) * arc.tof
    mean, osculating = arc.mean_elements(times), arc.elements(times)
    for name in "a", "p", "ecc", "inc", "raan", "h_vec", "e_vec":
        assert u.allclose(
            *(getattr(x, name) for x in (mean, osculating)), 1e-9, 1e-12 * getattr(mean, name).unit
        )
    assert mean.nu.shape == shape
    ahead = mean.argp + mean.nu - osculating.argp - osculating.nu
    assert (np.abs(np.sin(ahead / 2)) < 1e-9).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_they_jump_at_an_impulse_and_not_at_a_joint(sign):
    kick = thrust.Impulse([0.05, 0, 0] * KM_S, at=sign * 6 * u.h)
    method = OsculatingPropagator([forces.Zonal(), kick])
    arc = method.solve(LOW, sign * 7 * u.h).then(OBLATE, sign * 5 * u.h)
    hours = np.array([0, 5.9, 6, 6 + 1e-9, 6.1, 7, 7.1, 12])
    expected = brouwer_a(arc.elements(sign * hours * u.h))
    assert abs(expected[2] - expected[3]) > 5
    assert arc.mean_elements(sign * hours * u.h).a.value == pytest.approx(expected, abs=0.1)


def test_a_spiral_is_followed_to_its_ends():
    push = 1e-7  # km/s², which the speed on a circle loses
    law = thrust.Tangential(push * u.km / u.s**2)
    arc = OsculatingPropagator(law).solve(from_elements(0, p=7000), 1 * u.day)
    speeds = np.sqrt(K_EARTH / 7000) - push * along(arc).value
    assert arc.mean_elements(along(arc)).a.value == pytest.approx(K_EARTH / speeds**2, abs=1e-3)


def test_half_a_revolution_between_impulses_is_averaged_with_a_warning():
    kicks = [thrust.Impulse([0.1, 0, 0] * KM_S, at=hours * u.h) for hours in (3, 3.8)]
    arc = OsculatingPropagator(kicks).solve(LOW, 8 * u.h)
    with pytest.warns(UserWarning, match="less than a revolution around t = 12600 s"):
        mean = arc.mean_elements([1, 3.5] * u.h)
    assert u.allclose(mean.a, arc.elements([1, 3.5] * u.h).a)
    hours, a = plotting.plot_mean_elements(arc)[0].lines[0].get_data()
    assert (np.isnan(a) == ((hours > 3) & (hours < 3.8))).all()
    assert a[0] == pytest.approx(LOW.a.value)


def test_about_the_attractor_of_a_later_leg():
    orbit = Orbit.circular(Moon, 100 * u.km)
    arc = COAST.solve(orbit, 5 * u.h).then(unified, 1 * u.s, about=Earth)
    assert u.allclose(arc.mean_elements(1 * u.h, about=Moon).a, orbit.a)
    with pytest.raises(ValueError, match=r"about Earth.*about= names another body"):
        arc.mean_elements(1 * u.h, about=Earth)


def test_what_has_no_mean_is_refused():
    for tof in 0 * u.s, 1 * u.h:
        with pytest.raises(ValueError, match="less than the revolution about Earth"):
            OBLATE.solve(LOW, tof).mean_elements(0 * u.s)
    escape = OBLATE.solve(from_elements(1.2, p=2e4), 1 * u.day)
    with pytest.raises(ValueError, match=r"tofs has no mean elements.*no ellipse.*index 0"):
        escape.mean_elements([1, 2] * u.h)
    with pytest.raises(ValueError, match="no whole revolution about Earth"):
        plotting.plot_mean_elements(escape)
