"""Users' functions: what calling them must not change, and what must get through."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from numba import njit, objmode
from numba.core import event
from support import KM_S2, distance, from_elements, from_vectors

from poliastro_unified import (
    OsculatingPropagator,
    PropagationError,
    events,
    forces,
    thrust,
    unified,
)
from poliastro_unified.host import Moon

CIRCLE = from_vectors([1, 0, 0], [0, 1, 0])


def test_a_recompiled_force_runs_its_new_code():
    namespace = {"RATE": 1e-3}
    force = njit(eval("lambda t, x, k: RATE * x[3:]", namespace))
    method = OsculatingPropagator(force)
    for rate in 1e-3, 2e-3:
        namespace["RATE"] = rate
        force.recompile()
        assert (
            distance(
                method.solve(CIRCLE, 9 * u.s).elements(9 * u.s).h_vec, [0, 0, np.exp(9 * rate)]
            )
            < 1e-12
        )


def test_functions_that_are_compiled_from_here_keep_their_own_errors():
    inverse = njit(lambda x: 1.0 / x)
    OsculatingPropagator(njit(lambda t, x, k: 1e-3 * inverse(t + 1) * x[3:])).solve(CIRCLE, 1 * u.s)
    with pytest.raises(ZeroDivisionError):
        inverse(0.0)


def look_up(t):
    if t > 2:
        raise LookupError("outside the table")
    return 1e-3


def test_an_exception_in_an_objmode_block_arrives_as_it_is():
    @njit
    def force(t, x, k):
        with objmode(size="float64"):
            size = look_up(t)
        return size * x[3:]

    with pytest.raises(LookupError, match="outside the table"):
        OsculatingPropagator(force).solve(CIRCLE, 5 * u.s)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_table_that_ends_a_rounding_error_short_is_enough(sign):
    asked = []

    def force(t, x, k):
        asked.append(abs(t))
        return 1e-9 * x[3:]

    OsculatingPropagator(force, events=lambda t, x, k: 1 + force(t, x, k)[0]).solve(
        from_elements(0.1), sign * 14 * u.h
    )
    assert 50399.999 < max(asked) <= 50399.99999999999


def test_a_jitted_event_and_condition_never_return_to_python(monkeypatch):
    monkeypatch.delattr("poliastro_unified._flight._functions.answer_in_python")
    east = njit(lambda t, x, k: x[0])
    is_north = njit(lambda t, x, k: x[1] > 0)
    method = OsculatingPropagator(
        [thrust.Tangential(0 * KM_S2, when=is_north), njit(lambda t, x, k: 0 * x[3:])], events=east
    )
    assert method.solve(CIRCLE, 5 * u.s).event_times[0].value == pytest.approx(
        [np.pi / 2, 3 * np.pi / 2]
    )


def test_new_forces_compile_nothing():
    orbit = from_elements(0.1)
    OsculatingPropagator(thrust.Tangential(1e-9 * KM_S2)).solve(orbit, 1 * u.h).rv(1 * u.s)
    acting = [
        forces.Zonal(),
        forces.ThirdBody(Moon),
        forces.SolarPressure(1 * u.m**2, 1, 9 * u.kg),
        lambda t, x, k: np.zeros(3),
    ]
    with event.install_recorder("numba:compile") as compiled:
        OsculatingPropagator(acting, events=events.Sunlight()).solve(orbit, -3 * u.h).rv(
            [-1, -2] * u.h
        )
    assert not compiled.buffer


def test_an_error_with_a_lambda_can_be_pickled():
    method = OsculatingPropagator(lambda t, x, k: [0, 0, np.nan if t > 3 else 0])
    with pytest.raises(PropagationError) as failure:
        CIRCLE.propagate(9 * u.s, method=method)
    error = pickle.loads(pickle.dumps(failure.value))
    assert str(error) == str(failure.value)
    assert distance(error.trajectory.rv(2 * u.s)[0], [np.cos(2), np.sin(2), 0]) < 1e-14


def test_an_error_can_be_pickled_even_if_its_arc_cannot_be_flown_again():
    sizes = iter([0.0] * 2000)
    method = OsculatingPropagator(lambda t, x, k: [0, 0, next(sizes, np.nan)])
    with pytest.raises(PropagationError) as failure:
        CIRCLE.propagate(900 * u.s, method=method)
    arc = pickle.loads(pickle.dumps(failure.value)).trajectory
    assert distance(arc.final.r, [np.cos(arc.tof.value), np.sin(arc.tof.value), 0]) < 1e-13
    with pytest.raises(RuntimeError, match="only the ends"):
        arc.rv(1 * u.s)


def test_an_old_pickle_of_unified_loads():
    stored = b"\x80\x02cpoliastro_unified.propagator\nUnifiedPropagator\nq\x00)\x81q\x01."
    assert type(pickle.loads(stored)) is type(unified)


def test_the_propagator_shows_what_it_holds():
    method = OsculatingPropagator(
        [forces.ThirdBody(Moon), look_up], events=-events.Node(terminal=True)
    )
    assert (
        repr(method) == "OsculatingPropagator([ThirdBody(Moon), look_up], rtol=1e-10, "
        "events=[-Node(terminal=True)])"
    )
