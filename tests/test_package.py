"""What importing and installing do, seen from new processes."""

import os
import shutil
from pathlib import Path

import pytest
from support import run_python

import poliastro_unified as pu
from poliastro_unified import host

PROPAGATE = (
    "from poliastro_unified import core; print(core.propagate(1, [1, 0, 0], [0, 1, 0], 0)[0])"
)


def test_importing_loads_nothing_heavy():
    heavy = {"boinor", "poliastro", "hapsira", "matplotlib", "dask", "mpmath"}
    assert (
        run_python("-c", f"import sys, poliastro_unified; print({heavy} & set(sys.modules))")
        == "set()\n"
    )


@pytest.mark.slow
@pytest.mark.every_host
def test_a_second_process_compiles_nothing():
    script = """
from astropy import units as u
from numba.core import event
import poliastro_unified as pu
from poliastro_unified.host import Earth, Orbit
orbit = Orbit.from_vectors(Earth, [7000, 0, 0] * u.km, [0, 8, 1] * u.km / u.s)
with event.install_recorder("numba:compile") as compiled:
    pu.propagate_orbit(orbit, 1 * u.h)
    pu.Conic.from_orbit(orbit).xi(1 * u.h)
    pu.OsculatingPropagator(pu.thrust.Tangential({} * u.mm / u.s**2)).solve(orbit, 1 * u.h)
print(len(compiled.buffer))
"""
    run_python("-c", script.format(1))
    assert run_python("-c", script.format(2)) == "0\n"


@pytest.mark.slow
def test_it_works_where_no_cache_can_be_written(tmp_path):
    # Permissions do not bind root, so files stand where the cache folders would go.
    copy = shutil.copytree(
        Path(pu.__file__).parent,
        tmp_path / "poliastro_unified",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (blocked := copy / "core" / "__pycache__").touch()
    env = {
        **os.environ,
        **dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked)),
    }
    assert run_python("-c", PROPAGATE, cwd=tmp_path, env=env) == "[1. 0. 0.]\n"
    assert not list(tmp_path.rglob("*.nbi"))


def test_every_public_name_resolves():
    assert all(hasattr(pu, name) for name in pu.__all__)
    assert all(getattr(host, name) is not None for name in dir(host))
    assert host.Orbit.__module__.startswith(host.NAME)
    with pytest.raises(AttributeError, match="Vulcan"):
        _ = host.Vulcan


def test_a_name_of_the_host_is_searched_for_only_once(monkeypatch):
    found = host.third_body
    monkeypatch.delattr("importlib.util.find_spec")
    assert host.third_body is found
