"""An arc that cannot be finished says when and why, and carries the part that was."""

import pickle
import signal
import threading

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from numba import njit
from support import KM_S2, distance, from_elements, from_vectors

from poliastro_unified import OsculatingPropagator, PropagationError
from poliastro_unified.thrust import RTN, Engine, Inertial, Tangential

CIRCLE = from_vectors([1, 0, 0], [0, 1, 0], epoch=Time("2031-01-01", scale="tt"))


def nan_after_20(t, state, k):
    return np.array([0, 0, np.nan if t > 20 else 1e-3])


@pytest.mark.parametrize(
    ("options", "message", "reached"),
    [
        ({"acceleration": nan_after_20}, "t = 20 s, the force returned NaN", 20),
        ({"acceleration": njit(nan_after_20)}, "t = 20 s, the force returned NaN", 20),
        ({"acceleration": lambda t, x, k: 1e-3}, r"t = 0 s, .* shape \(\), not \(3,\)", 0),
        ({"acceleration": njit(lambda t, x, k: x)}, "pass Cowell's function as f=", 0),
        ({"acceleration": lambda t, x, k: x[:3] * u.kg}, "needs units", 0),
        ({"acceleration": lambda t, x, k: None}, "real numbers", 0),
        ({"f": lambda t, x, k: 0 * x}, "f must return the velocity", 0),
        (
            {"acceleration": Engine(1 * u.N, 1 * u.s, 2 * u.kg)},
            "t = 19.6133 s, the propellant",
            19.6133,
        ),
        (
            {"acceleration": Engine(1 * u.N, 1 * u.s, 2 * u.kg, dry_mass=1 * u.kg)},
            "propellant runs out",
            9.80665,
        ),
        (
            {"acceleration": RTN([0, -0.3, 0] * KM_S2)},
            "undefined, because the angular momentum",
            None,
        ),
        ({"acceleration": Tangential(-3 * KM_S2)}, "undefined, because the velocity", None),
        (
            {"acceleration": lambda t, x, k: [0, 0, 1e-3 / (t - 2.0001) ** 2]},
            "does not converge",
            2.0001,
        ),
        ({"acceleration": lambda t, x, k: -1e9 * x[3:]}, "does not converge", None),
        (
            {"acceleration": Inertial([0, 0, 1e-9] * KM_S2), "max_segments": 3},
            "max_segments = 3",
            6 * np.pi,
        ),
    ],
)
def test_failure_is_loud(options, message, reached):
    method = OsculatingPropagator(**options)
    for fly in method.solve, lambda orbit, tof: orbit.propagate(tof, method=method):
        with pytest.raises(PropagationError, match=message) as failure:
            fly(CIRCLE, 30 * u.s)
        arc = failure.value.trajectory
        assert abs(arc.final.epoch - CIRCLE.epoch - arc.tof) < 1 * u.ns
        if reached is not None:
            assert arc.tof.value == pytest.approx(reached, rel=1e-4)
        if reached:
            assert (
                distance(arc.rv(arc.tof / 2)[0], method.solve(CIRCLE, arc.tof / 2).final.r) < 1e-9
            )


def test_a_direction_that_is_undefined_from_the_start():
    for law, v0 in (Tangential(1 * KM_S2), [0, 0, 0]), (RTN([0, 0, 1] * KM_S2), [0.1, 0.2, 0.3]):
        with pytest.raises(PropagationError, match="t = 0 s, the thrust direction is undefined"):
            OsculatingPropagator(law).solve(from_vectors([1, 2, 3], v0), 1 * u.s)


def test_the_error_and_the_propagator_can_be_pickled():
    method = pickle.loads(
        pickle.dumps(OsculatingPropagator(Tangential(1e-9 * KM_S2), max_segments=1))
    )
    with pytest.raises(PropagationError) as failure:
        method.solve(from_elements(0), 1 * u.day)
    assert pickle.loads(pickle.dumps(failure.value)).trajectory.tof == failure.value.trajectory.tof


def outside_the_table(t, state, k):
    if t > 5:
        raise LookupError("outside the table")
    return np.zeros(3)


@pytest.mark.parametrize("function", [outside_the_table, njit(outside_the_table)])
def test_a_users_exception_arrives_as_it_is(function):
    assert OsculatingPropagator(function).solve(CIRCLE, 5 * u.s).tof == 5 * u.s
    with pytest.raises(LookupError, match=r"^outside the table$"):
        OsculatingPropagator(function).solve(CIRCLE, 6 * u.s)


@pytest.mark.parametrize("role", ["acceleration", "events"])
def test_even_a_stop_iteration_arrives_as_it_is(role):
    with pytest.raises(StopIteration):
        OsculatingPropagator(**{role: lambda t, x, k: next(iter([]))}).solve(CIRCLE, 1 * u.s)


def test_ctrl_c_stops_compiled_code():
    method = OsculatingPropagator(Tangential(1e-20 * KM_S2), max_segments=10**8)
    CIRCLE.propagate(1 * u.s, method=method)
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            CIRCLE.propagate(1e10 * u.s, method=method)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: Tangential(1e-6), TypeError, "a needs units"),
        (lambda: Tangential(np.nan * KM_S2), ValueError, "a is NaN"),
        (lambda: RTN([1, 2] * KM_S2), ValueError, r"a must have shape \(3,\)"),
        (lambda: Inertial([1, 2, 3] * u.N), ValueError, "a needs units"),
        (
            lambda: Tangential(1 * KM_S2, start=2 * u.h, stop=1 * u.h),
            ValueError,
            "start must not be later",
        ),
        (lambda: Tangential(1 * KM_S2, stop=5), TypeError, "stop needs units"),
        (lambda: Engine(1 * u.N, 0 * u.s, 1 * u.kg), ValueError, "isp must be positive"),
        (lambda: Engine(1 * u.N, 1 * u.s, -1 * u.kg), ValueError, "mass must be positive"),
        (
            lambda: Engine(1 * u.N, 1 * u.s, 1 * u.kg, [0, 0, 0]),
            ValueError,
            "direction is the zero",
        ),
        (
            lambda: OsculatingPropagator([Engine(1 * u.N, 1 * u.s, m * u.kg) for m in (1, 2)]),
            ValueError,
            "one spacecraft",
        ),
        (lambda: OsculatingPropagator(1 * KM_S2), TypeError, "acceleration must be"),
        (lambda: OsculatingPropagator(rtol=0), ValueError, "rtol"),
        (lambda: OsculatingPropagator(approximations=-1), ValueError, "approximations"),
        (lambda: OsculatingPropagator(max_segments=0), ValueError, "max_segments"),
        (lambda: OsculatingPropagator(max_step=0 * u.s), ValueError, "max_step"),
        (lambda: OsculatingPropagator().solve(CIRCLE, np.inf * u.s), ValueError, "tof is infinite"),
    ],
)
def test_bad_input(build, error, message):
    with pytest.raises(error, match=message):
        build()


@pytest.mark.parametrize("force", [nan_after_20, lambda t, x, k: np.zeros(3) if t < 20 else None])
def test_sensitivities_do_not_hide_the_cause(force):
    with pytest.raises(PropagationError, match="the force"):
        OsculatingPropagator(force).solve(CIRCLE, 30 * u.s, sensitivities=True)
