"""What is compiled when, and who is told."""

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import PACKAGE_FOLDER, run_python

import poliastro_unified as pu
from poliastro_unified.core._simd._sources import CORE, source_digest

NOTICE = "is compiling"
SMALL_KERNEL = """
from poliastro_unified.core._models.relativity import schwarzschild
schwarzschild.values.address, schwarzschild.slopes.address
"""
ARC = """
from astropy import units as u
import poliastro_unified as pu
from poliastro_unified.host import Earth, Orbit
method = pu.OsculatingPropagator([pu.forces.Zonal(), pu.forces.Relativity()])
print(method.solve(Orbit.circular(Earth, 500 * u.km, 9 * u.deg), 1 * u.day).final.r.value.tolist())
"""


def copied(folder):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(pu.__file__).parent, folder / "poliastro_unified", ignore=ignored)


@pytest.mark.parametrize(
    ("edited", "changed"),
    [
        ("_models/zonal.py", [False, True, False]),
        ("_arc/_step_size.py", [True, False, False]),
        ("_simd/_vectors.py", [True, True, True]),
    ],
)
def test_an_edit_renames_only_the_kernels_that_it_can_change(edited, changed, tmp_path):
    core = copied(tmp_path) / "core"
    (core / edited).write_bytes((core / edited).read_bytes() + b"# edited\n")
    kernels = "_arc/_march.py", "_models/zonal.py", "_models/drag.py"
    assert [source_digest(core / x) != source_digest(CORE / x) for x in kernels] == changed


def at_a_terminal(script, env):
    screen, terminal = pty.openpty()
    options = {"stdout": terminal, "stderr": terminal, "env": env, "timeout": 300}
    subprocess.run(
        [sys.executable, "-c", script + "print('done')"], check=True, cwd=PACKAGE_FOLDER, **options
    )
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        return shown.read(10_000).decode()


@pytest.mark.slow
def test_a_person_sees_one_line_while_it_compiles_and_a_pipe_none(tmp_path):
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "seen")}
    assert at_a_terminal(SMALL_KERNEL, env).count(NOTICE) == 1
    assert NOTICE not in at_a_terminal(SMALL_KERNEL, env)
    env["NUMBA_CACHE_DIR"] = str(tmp_path / "piped")
    piped = subprocess.run(
        [sys.executable, "-c", SMALL_KERNEL], env=env, cwd=PACKAGE_FOLDER, capture_output=True
    )
    assert (piped.returncode, piped.stdout, piped.stderr) == (0, b"", b"")


@pytest.mark.slow
def test_an_edited_force_is_compiled_alone_and_plain_numba_gives_the_same_bits(tmp_path):
    package = copied(tmp_path)
    (package / "core/_simd/_helpers.py").write_text("raise ImportError")
    env = {name: x for name, x in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    before = run_python("-c", ARC, cwd=tmp_path, env=env)
    assert before == run_python("-c", ARC)

    kernels, model = set(package.rglob("*.nbi")), package / "core/_models/relativity.py"
    model.write_text(model.read_text("utf-8").replace("4.0 * model", "400.0 * model"), "utf-8")
    assert run_python("-c", ARC, cwd=tmp_path, env=env) != before
    (new,) = set(package.rglob("*.nbi")) - kernels
    assert "schwarzschild" in new.name
