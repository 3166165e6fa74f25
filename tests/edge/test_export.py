"""An arc as an Ephem, a table and an Orbit Ephemeris Message."""

import ccsds_ndm
import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from oem import OrbitEphemerisMessage
from scipy.interpolate import BarycentricInterpolator
from support import KM_S2, distance, from_elements

from poliastro_unified import OsculatingPropagator, events
from poliastro_unified.host import Earth, Orbit, Planes
from poliastro_unified.thrust import Engine, Tangential

EPOCH = Time("2030-03-10 01:02:03.456789012", scale="tdb")
MOLNIYA = from_elements(0.74, nu=2, p=12_000, epoch=EPOCH)
BURNS = OsculatingPropagator(
    Engine(100 * u.N, 300 * u.s, 900 * u.kg, when=events.NearPeriapsis(1 * u.rad))
)


def blocks_in(path):
    """By a reader that shares nothing with the writer."""
    for block in ccsds_ndm.from_file(str(path)).segments:
        epochs = Time(
            [str(text) for text in block.data.state_vector_epochs],
            scale=block.metadata.time_system.lower(),
        )
        yield block.metadata, epochs, block.data.state_vector_numpy


@pytest.mark.parametrize("method", [OsculatingPropagator(), BURNS])
@pytest.mark.parametrize("days", [1, -1])
def test_the_ephem_interpolates_to_1e_8(method, days):
    arc = method.solve(MOLNIYA, days * u.day)
    epochs = Time(EPOCH.jd + days * np.linspace(1e-4, 0.9999, 3001), format="jd", scale="tdb")
    assert distance(arc.to_ephem().rv(epochs)[0], arc.rv(epochs)[0]) < 1e-8


def test_the_table_survives_ecsv(tmp_path):
    arc = BURNS.solve(MOLNIYA, 1 * u.day)
    arc.to_table([0, 0.123456789, 1] * u.day).write(tmp_path / "arc.ecsv")
    table = QTable.read(tmp_path / "arc.ecsv")
    assert np.abs(table["epoch"] - EPOCH - table["tof"]).max() < 1 * u.ns
    assert (table.meta["attractor"], table["mass"][0]) == ("Earth", 900 * u.kg)
    for row in table:
        orbit = Orbit.from_vectors(Earth, row["r"], row["v"])
        assert all(
            u.isclose(row[name], getattr(orbit, name))
            for name in ("a", "p", "ecc", "inc", "raan", "argp", "nu")
        )
    assert np.array_equal(table["r"][-1], arc.final.r)


@pytest.mark.parametrize("days", [1, -1])
@pytest.mark.parametrize("step", [None, 20])
def test_the_message_interpolates_in_every_block(tmp_path, days, step):
    arc = BURNS.solve(MOLNIYA, days * u.day)
    arc.to_oem(
        path := tmp_path / "arc.oem",
        step and np.arange(0, 86401, step) * days * u.s,
        "PROBE 1",
        "2030-001A",
    )
    blocks = list(blocks_in(path))
    assert len(blocks) == 2 * len(arc.burns()) + 1 > 2
    for metadata, epochs, states in blocks:
        assert (metadata.object_name, metadata.center_name, metadata.ref_frame) == (
            "PROBE 1",
            "EARTH",
            "ICRF",
        )
        times = (epochs - EPOCH).sec
        assert distance(states[1:-1, :3], arc.rv(epochs[1:-1])[0]) < 1e-13
        for i, t in enumerate((times[1:] + times[:-1]) / 2):
            near = slice(first := np.clip(i - 3, 0, len(times) - 8), first + 8)
            if i < 9 or not i % 7:
                assert (
                    distance(
                        BarycentricInterpolator(times[near], states[near, :3])(t),
                        arc.rv(t * u.s)[0],
                    )
                    < 1e-8
                )


def test_across_a_leap_second_and_from_the_ecliptic(tmp_path):
    turn, epoch = erfa.ecm06(2451545.0, 0.0), Time("2016-12-31 23:30", scale="utc")
    orbit = Orbit.from_vectors(Earth, *MOLNIYA.rv(), epoch, Planes.EARTH_ECLIPTIC)
    arc = OsculatingPropagator(Tangential(1e-7 * KM_S2)).solve(orbit, 1 * u.h)
    arc.to_oem(path := tmp_path / "arc.oem", [0, 1800.5, 3600] * u.s)
    ((_, epochs, states),) = blocks_in(path)
    assert epochs.utc.iso.tolist() == [
        "2016-12-31 23:30:00.000",
        "2016-12-31 23:59:60.500",
        "2017-01-01 00:29:59.000",
    ]
    assert distance(states[-1, :3], turn.T @ arc.final.r) < 1e-13


def test_a_failed_write_leaves_the_file_whole(tmp_path, monkeypatch):
    arc, path = BURNS.solve(MOLNIYA, 1 * u.h), tmp_path / "arc.oem"
    path.write_text("before")
    for name in "A\nMETA_STOP", "A\r", "", "é":
        with pytest.raises(ValueError, match="name must be one line"):
            arc.to_oem(path, name=name)

    def fill_the_disk(self, draft, *options):
        draft.write_text("half")
        raise OSError("no space left")

    monkeypatch.setattr(OrbitEphemerisMessage, "save_as", fill_the_disk)
    with pytest.raises(OSError, match="no space"):
        arc.to_oem(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "before")
