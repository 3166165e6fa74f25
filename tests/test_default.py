import numpy as np
import pytest
from astropy import units as u
from support import KM_S, distance, exact, from_elements, from_vectors

from poliastro_unified import use_as_default
from poliastro_unified.host import (
    DanbyPropagator,
    Ephem,
    EpochsArray,
    FarnocchiaPropagator,
    Maneuver,
    Orbit,
)

STRAIGHT = from_vectors([1, 1, 1], [0.25, 0.25, 0.25])  # Farnocchia has no answer here


def host_parts():
    return dict(vars(Orbit)), EpochsArray.__init__.__defaults__


def test_the_hosts_own_calls_use_it():
    expected, epochs = exact(STRAIGHT, 1)[:3], STRAIGHT.epoch + [1] * u.s
    with use_as_default():
        positions = [
            STRAIGHT.propagate(1 * u.s).r,
            STRAIGHT.propagate(epochs[0]).r,
            STRAIGHT.apply_maneuver(Maneuver((1 * u.s, [0, 0, 1] * KM_S))).r,
            STRAIGHT.to_ephem(EpochsArray(epochs)).rv()[0],
            Ephem.from_orbit(STRAIGHT, epochs).rv()[0],
        ]
    assert max(distance(r, expected) for r in positions) < 1e-11


def test_an_explicit_method_is_obeyed():
    orbit = from_elements(1 - 1e-8, nu=-1)
    expected = orbit.propagate(1 * u.h, method=FarnocchiaPropagator()).r
    with use_as_default():
        assert np.array_equal(orbit.propagate(1 * u.h, FarnocchiaPropagator()).r, expected)
        with pytest.raises(ValueError, match="parabolic orbits"):
            from_elements(1).propagate(1 * u.h, method=DanbyPropagator())
        with pytest.raises(ValueError, match="scalar"):
            orbit.propagate([1, 2] * u.h)


def test_it_nests_and_restores_the_host_exactly():
    before = host_parts()
    outer = use_as_default()
    with pytest.raises(KeyError), use_as_default():
        raise KeyError
    assert STRAIGHT.propagate(1 * u.s).r.shape == (3,)
    inner = use_as_default()
    outer.restore()
    outer.restore()
    assert host_parts() != before
    inner.restore()
    assert host_parts() == before
