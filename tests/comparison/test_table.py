import os
import threading

import numpy as np
import psutil
import pytest
from astropy import units as u
from numba import njit
from support import KM_S2, from_elements, from_vectors, run_python

from poliastro_unified import OsculatingPropagator, compare, forces, host, thrust, unified

TOFS = [600, -300, 5000] * u.s


class Shifted:
    """One km off along x at positive times."""

    def propagate_many(self, state, tofs):
        print("methods may print")
        r, v = unified.propagate_many(state, tofs)
        return r + np.outer(tofs.sec > 0, [1, 0, 0]) * u.km, v


class Doing:
    def __init__(self, action):
        self.action = action

    def propagate(self, state, tof):
        self.action(tof.sec)
        return unified.propagate(state, tof)


class Nan:
    def propagate_many(self, state, tofs):
        return [x * np.nan for x in unified.propagate_many(state, tofs)]


@njit
def spin(t):
    while t > 0:
        t = 1 + np.sin(t) ** 2
    return t


@pytest.mark.slow
def test_every_propagator_of_the_host_by_default():
    table = compare(from_elements(1.5, nu=0.5), TOFS)
    rows = {row["method"]: row for row in table}
    assert len(rows) == 1 + len(host.ALL_PROPAGATORS)
    assert rows["unified"]["position_error"] < 1e-10 * u.km
    assert 0 * u.us < rows["Farnocchia"]["time_per_state"] < np.inf * u.us
    assert rows["Cowell"]["position_error"] < 1e-4 * u.km  # its own batch call fails backward
    assert (rows["Danby"]["status"], rows["Danby"]["singly"]) == ("ok", True)
    assert rows["Markley"]["status"] == "does not support hyperbolic orbits"
    assert "Farnocchia" in table._repr_html_()


@pytest.mark.slow
def test_no_method_can_stop_the_comparison():
    methods = {
        "shifted": Shifted(),
        "raises": Doing(lambda t: 1 / int(t > 0)),
        "nan": Nan(),
        "hangs": Doing(spin),
        "crashes": Doing(lambda t: os._exit(7)),
        "unpicklable": Doing(threading.Lock()),
        "stepped": Doing(abs),
    }
    children = set(psutil.Process().children(recursive=True))
    table = compare(from_vectors([7e3, 0, 0], [9, 0, 0], k=4e5), TOFS, methods, timeout=3 * u.s)
    assert set(psutil.Process().children(recursive=True)) <= children

    expected = [
        "ok",
        "raised ZeroDivisionError",
        "returned NaN",
        "timed out",
        "crashed",
        "could not be sent",
        "ok",
    ]
    assert [
        status[: len(start)] for status, start in zip(table["status"], expected, strict=True)
    ] == expected
    assert table.meta["position_errors"]["shifted"].value == pytest.approx([1, 0, 1], abs=1e-9)
    assert np.isnan(table.meta["position_errors"]["raises"]).tolist() == [False, True, False]
    assert np.isnan(table["position_error"]).tolist() == [status != "ok" for status in expected]
    assert table["energy_drift"][0] > 1e-3 * (u.km / u.s) ** 2 > 1e9 * table["energy_drift"][-1]


@pytest.mark.slow
@pytest.mark.every_host
def test_a_propagator_as_the_reference():
    law = thrust.Inertial([1e-9, 0, 0] * KM_S2)
    methods = [unified, OsculatingPropagator(law), OsculatingPropagator(law, approximations=1)]
    table = compare(
        from_elements(0.1), 10 * u.s, methods, reference=OsculatingPropagator(law, rtol=1e-13)
    )
    assert list(table["method"]) == ["unified", "Osculating", "Osculating (2)"]
    assert table["position_error"].value == pytest.approx([1e-9 * 10**2 / 2, 0, 0], abs=2e-11)
    with pytest.raises(ValueError, match=r"reference gave no answer.*NaN"):
        compare(from_elements(0.1), TOFS, [unified], reference=Nan())


@pytest.mark.slow
def test_from_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text("""
from astropy import units as u
from poliastro_unified import compare, unified
from poliastro_unified import OsculatingPropagator
from poliastro_unified.forces import ThirdBody
from poliastro_unified.host import Moon
from poliastro_unified.host import Earth, Orbit
print("start")
class Mine:
    def propagate(self, state, tof):
        return unified.propagate(state, tof)
print(*compare(Orbit.circular(Earth, 500 * u.km), 1 * u.h, [Mine])[0]["method", "status"])
""")
    assert run_python("script.py", cwd=tmp_path).split() == ["start", "Mine", "ok"]


@pytest.mark.parametrize(
    ("changed", "error", "message"),
    [
        ({"tofs": [] * u.s}, ValueError, "tofs is empty"),
        ({"tofs": [1, np.nan] * u.s}, ValueError, "tofs is NaN or masked at index 1"),
        ({"methods": []}, ValueError, "methods is empty"),
        ({"methods": ["farnocchia"]}, TypeError, "methods at index 0 must be a propagator"),
        ({"reference": 3}, TypeError, "reference must be a propagator"),
        ({"timeout": 0}, ValueError, "timeout must be positive"),
    ],
)
def test_bad_input(changed, error, message):
    with pytest.raises(error, match=message):
        compare(**{"orbit": from_elements(0.1), "tofs": TOFS, **changed})


@pytest.mark.slow
@pytest.mark.every_host
def test_a_method_that_needs_the_epoch_gets_it():
    fine, rough = (
        OsculatingPropagator(forces.ThirdBody(host.Moon), rtol) for rtol in (1e-13, 1e-8)
    )
    (row,) = compare(from_elements(0.5), [1, 9] * u.h, [rough], reference=fine)
    assert row["status"] == "ok"
    assert row["position_error"] < 1e-4 * u.km
