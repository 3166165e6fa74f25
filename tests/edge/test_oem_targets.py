"""How many states a message holds, and what it may be written into."""

import os
import threading

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from oem import OrbitEphemerisMessage
from scipy.interpolate import BarycentricInterpolator
from support import distance

from poliastro_unified import OsculatingPropagator, events, forces
from poliastro_unified.host import Earth, Orbit

EPOCH = Time("2029-03-01", scale="tdb")
LOW = Orbit.circular(Earth, 180 * u.km, inc=51 * u.deg, epoch=EPOCH)


@pytest.fixture(scope="module")
def arc():
    return OsculatingPropagator(forces.Zonal()).solve(LOW, 12 * u.h)  # more than a pipe holds


def test_a_reentry_adds_states_only_where_it_needs_them(tmp_path):
    drag = forces.Drag(1 * u.m**2, 2.2, 100 * u.kg)
    method = OsculatingPropagator(drag, events=events.Altitude(20 * u.km, terminal=True))
    fall = method.solve(LOW, 9 * u.day)
    fall.to_oem(path := tmp_path / "fall.oem")
    states = OrbitEphemerisMessage.open(path).states
    times = (Time([state.epoch for state in states]) - EPOCH).sec
    r = np.array([state.position for state in states])
    assert len(times) < 2 * 63 * fall.tof / LOW.period  # 63 a revolution are 0.1 rad apart
    for i, t in enumerate(0.7 * times[:-1] + 0.3 * times[1:]):
        near = slice(first := np.clip(i - 3, 0, len(times) - 8), first + 8)
        assert (
            distance(BarycentricInterpolator(times[near], r[near])(t), fall.rv(t * u.s)[0]) < 1e-8
        )


def test_a_pipe_is_written_into_through_a_link(arc, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (link := tmp_path / "link").symlink_to(pipe)
    with pytest.raises(OSError, match="pipe that nothing reads"):
        arc.to_oem(link)
    read = []
    (reader := threading.Thread(target=lambda: read.append(pipe.read_text()), daemon=True)).start()
    arc.to_oem(link)
    reader.join(30)
    arc.to_oem(file := tmp_path / "file")
    assert pipe.is_fifo()
    assert read[0].partition("META_START")[2] == file.read_text().partition("META_START")[2] != ""


def test_redirected_output_is_added_to(arc, capfd):
    os.write(1, b"before\n")
    arc.to_oem("/dev/stdout", [0, 1] * u.min)
    assert capfd.readouterr().out.startswith("before\nCCSDS_OEM_VERS")


def test_a_folder_is_refused(arc, tmp_path):
    with pytest.raises(IsADirectoryError, match="path is a folder"):
        arc.to_oem(tmp_path)
