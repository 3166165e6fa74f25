"""The propagator inside the real host."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from support import ECCENTRICITIES, KM_S, distance, exact, from_elements, from_vectors, state_of

import poliastro_unified as pu
from poliastro_unified import host, unified
from poliastro_unified.host import Earth, EpochsArray, Orbit, Planes, PropagatorKind

EPOCH = Time("2030-05-06 07:08:09", scale="tdb")
ORBIT = Orbit.from_vectors(
    Earth, [7e6, 1e5, 2e6] * u.m, [-1, 8, 1] * KM_S, EPOCH, Planes.EARTH_ECLIPTIC
)


def test_kind_is_every_kind():
    every = PropagatorKind.ELLIPTIC | PropagatorKind.PARABOLIC | PropagatorKind.HYPERBOLIC
    assert unified.kind == every
    assert unified.kind != PropagatorKind.ELLIPTIC
    for kind in PropagatorKind:
        assert pu.UnifiedPropagator.kind & kind == kind & unified.kind == kind
        assert kind in unified.kind


@pytest.mark.parametrize("seconds", [5432.1, -5432.1, 0])
def test_every_way_of_giving_the_time(seconds):
    dt = seconds * u.s
    for given in dt, dt.to(u.day), TimeDelta(dt), EPOCH + dt:
        moved, ours = ORBIT.propagate(given, method=unified), pu.propagate_orbit(ORBIT, given)
        assert (
            distance([moved.r.to_value(u.km), moved.v.value], exact(ORBIT, seconds).reshape(2, 3))
            < 1e-13
        )
        assert (moved.attractor.name, moved.plane) == ("Earth", Planes.EARTH_ECLIPTIC)
        assert abs(moved.epoch - EPOCH - dt) < 1 * u.ns
        assert (ours.r == moved.r).all()
        assert abs(ours.epoch - moved.epoch) < 0.1 * u.ns


def test_many_times_in_any_order():
    seconds = [9000, -300, 0, 9000, 12, -86400]
    r, _ = ORBIT.to_ephem(EpochsArray(EPOCH + seconds * u.s, method=unified)).rv()
    assert distance(r, [exact(ORBIT, t)[:3] for t in seconds]) < 1e-13
    assert unified.propagate_many(state_of(ORBIT), [] * u.s)[0].shape == (0, 3)


@pytest.mark.parametrize("ecc", ECCENTRICITIES)
def test_elements_are_kept_bit_for_bit(ecc):
    orbit = from_elements(ecc, nu=-1.0)
    for t in np.array([-3e3, 1, 4e4]) / max(1, ecc) ** 2:
        moved = orbit.propagate(t * u.s, method=unified)
        assert state_of(moved).to_tuple()[:5] == state_of(orbit).to_tuple()[:5]
        assert -np.pi <= moved.nu.value < np.pi
        assert distance(moved.r, exact(orbit, t)[:3]) < 1e-13


@pytest.mark.parametrize("ecc", [1 - 1e-12, 1, 1.5])
def test_far_out_the_position_survives(ecc):
    orbit, kinds = from_elements(ecc, nu=0.3), set()
    for t in np.logspace(3, 18, 46):
        moved = pu.propagate_orbit(orbit, t * u.s)
        kinds.add(type(state_of(moved)))
        assert distance(moved.r, exact(orbit, t)[:3]) < 1e-12
    assert kinds == {host.ClassicalState, host.RVState}


def test_a_parabola_by_elements_is_exact():
    """Vectors would round e, which after 1e20 s is off in the fourth digit."""
    orbit = from_elements(1, nu=0.7)
    r, _ = unified.propagate_many(state_of(orbit), [1e20] * u.s)
    assert distance(r, exact(orbit, 1e20)[:3]) < 1e-14


def test_equinoctial_states():
    ecc, inc, raan, argp, nu = 0.3, 0.4, 1.1, 2.3, -0.6
    f, g = ecc * np.cos(raan + argp), ecc * np.sin(raan + argp)
    h, k = np.tan(inc / 2) * np.cos(raan), np.tan(inc / 2) * np.sin(raan)
    orbit = Orbit.from_equinoctial(
        Earth, 1e4 * u.km, f * u.one, *[g, h, k, raan + argp + nu] * u.rad
    )
    expected = exact(from_elements(ecc, nu), 3600)[:3]
    assert distance(pu.propagate_orbit(orbit, 1 * u.h).r, expected) < 1e-14
    assert distance(unified.propagate_many(state_of(orbit), [1] * u.h)[0], expected) < 1e-14


def test_propagate_orbit_goes_where_the_host_raises():
    orbit = from_vectors([1, 1, 1], [0.25, 0.25, 0.25])
    with pytest.raises(ZeroDivisionError):
        orbit.propagate(1 * u.s, method=unified)
    assert distance(pu.propagate_orbit(orbit, 1 * u.s).r, exact(orbit, 1)[:3]) < 1e-15


def test_an_instant_means_the_same_in_every_scale():
    target = EPOCH + 90 * u.day
    states = [
        pu.propagate_orbit(ORBIT, getattr(target, scale)).r.value for scale in ("tdb", "tt", "tai")
    ]
    assert distance(states, states[0]) < 1e-11


def test_pickle_and_threads():
    copy = pickle.loads(pickle.dumps(unified))
    with ThreadPoolExecutor(4) as pool:
        got = list(pool.map(lambda t: ORBIT.propagate(t * u.h, method=copy).r.value, range(40)))
    assert np.array_equal(
        got, [ORBIT.propagate(t * u.h, method=unified).r.value for t in range(40)]
    )


@pytest.mark.parametrize(
    ("orbit", "dt", "error", "message"),
    [
        (ORBIT, 5, TypeError, "dt needs units"),
        (ORBIT, [1, 2] * u.s, ValueError, "dt must be a single value"),
        (ORBIT, np.nan * u.s, ValueError, "dt is NaN"),
        (ORBIT, 1e308 * u.s, OverflowError, "beyond"),
        ("ISS", 1 * u.s, TypeError, "orbit must be"),
        (from_elements(2, nu=3), 1 * u.s, ValueError, "nu .* asymptote"),
        (from_elements(-0.1), 1 * u.s, ValueError, "ecc is negative"),
        (from_elements(0.1, p=-1), 1 * u.s, ValueError, "p is not positive"),
        (from_elements(0.1, angles=(np.nan, 0, 0)), 1 * u.s, ValueError, "inc is NaN"),
        (from_vectors([1, 0, 0], [0, np.inf, 0]), 1 * u.s, ValueError, "v0 is infinite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(orbit, dt, error, message):
    with pytest.raises(error, match=message):
        pu.propagate_orbit(orbit, dt)


def test_rv_at_takes_each_orbit_from_its_own_epoch():
    orbits = [
        ORBIT,
        from_elements(1, epoch=EPOCH.tt - 3 * u.h),
        from_vectors([1e4, 0, 0], [3, 0, 0], epoch=EPOCH),
    ]
    seconds = np.array([-50.0, 0, 7200])
    r, v = pu.rv_at(orbits, EPOCH + seconds * u.s)
    for row, (orbit, head_start) in enumerate(zip(orbits, [0, 10800, 0], strict=True)):
        expected = np.array([exact(orbit, t + head_start) for t in seconds])
        assert distance(r[row], expected[:, :3]) < 1e-9  # TT and TDB tick differently
        assert distance(v[row], expected[:, 3:]) < 1e-9
    assert pu.rv_at(orbits, EPOCH)[0].shape == (3, 3)
    assert pu.rv_at([], EPOCH + seconds * u.s)[0].shape == (0, 3, 3)
    with pytest.raises(TypeError, match="orbits at index 1"):
        pu.rv_at([ORBIT, None], EPOCH)
    with pytest.raises(TypeError, match="epochs must be an astropy Time"):
        pu.rv_at(orbits, 1 * u.h)
