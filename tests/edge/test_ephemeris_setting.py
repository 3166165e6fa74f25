"""astropy's setting across threads and tasks, and the kernels behind it."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import dask
import dask.array as da
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import get_body_barycentric, solar_system_ephemeris
from astropy.time import Time
from jplephem.spk import SPK
from support import distance

from poliastro_unified import OsculatingPropagator, distributed, rv_at
from poliastro_unified._edge import AstropyPath
from poliastro_unified.forces import ThirdBody, Zonal
from poliastro_unified.host import Earth, Moon, Orbit, Sun, Venus
from poliastro_unified.thrust import Tangential

EPOCH = Time("2029-03-01", scale="tdb")
DE421 = str(files("skyfield_data") / "data" / "de421.bsp")
HIGH = Orbit.circular(Earth, 2e5 * u.km, epoch=EPOCH)
LUNAR = OsculatingPropagator(ThirdBody(Moon))


def excerpt(path, *dates):
    command = [sys.executable, "-m", "jplephem", "excerpt", *dates, DE421, str(path)]
    subprocess.run(command, check=True, capture_output=True)
    return str(path)


def by_venus(jd, days):
    orbit = Orbit.circular(Sun, 1e8 * u.km, epoch=Time(jd, format="jd", scale="tdb"))
    return OsculatingPropagator(ThirdBody(Venus)).solve(orbit, days * u.day).final.r


@pytest.mark.parametrize("source", ["builtin", DE421], ids=["builtin", "de421"])
@pytest.mark.parametrize("names", [("moon", "earth"), ("sun", "moon"), ("mercury", "mars")])
def test_the_pieces_are_astropys_positions(names, source):
    with solar_system_ephemeris.set(source):
        path = AstropyPath(*names, (EPOCH.jd1, EPOCH.jd2), np.eye(3))
        pieces, _ = path.stretch(0.0, 1.0)
        body, centre = (get_body_barycentric(x, EPOCH + pieces["middle"] * u.s) for x in names)
    assert distance(pieces["powers"][:, 0], (body - centre).xyz.T.to_value(u.km)) < 1e-9
    assert path.is_rough == (source == "builtin" and names[0] == "mercury")


def test_a_kernel_is_flown_from_end_to_end_and_read_anew_when_remade(tmp_path):
    file = excerpt(tmp_path / "k.bsp", "2029/3/17", "2029/6/17")
    with SPK.open(file) as kernel:
        first, step, coefficients = kernel[0, 2].load_array()
        days = step * coefficients.shape[1]
        del coefficients
    flights = (first, days), (first + days, -days)
    with solar_system_ephemeris.set(DE421):
        expected = [by_venus(*flight) for flight in flights]
    with solar_system_ephemeris.set(file):
        assert distance(u.Quantity([by_venus(*x) for x in flights]), u.Quantity(expected)) < 1e-12
        for flight in (first, days + 0.01), (first, -0.01):
            with pytest.raises(ValueError, match="outside the ephemeris"):
                by_venus(*flight)
        excerpt(file, "2029/1/1", "2030/1/1")
        assert np.isfinite(by_venus(first, days + 30)).all()


@pytest.mark.parametrize(("date", "days"), [("1000-01-01", 5), ("3000-12-31", -5)])
def test_the_builtin_years_are_flown_to_their_ends(date, days):
    jd = Time(date, scale="tdb").jd
    assert np.isfinite(by_venus(jd, days)).all()
    with pytest.raises(ValueError, match="outside the ephemeris"):
        by_venus(jd, -4 * days)


def test_a_relative_path_survives_a_change_of_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(files("skyfield_data"))
    with solar_system_ephemeris.set("data/de421.bsp"):
        expected = LUNAR.solve(HIGH, 5 * u.day).final.r
        monkeypatch.chdir(tmp_path)
        assert np.array_equal(LUNAR.solve(HIGH, 5 * u.day).final.r, expected)


def test_tasks_keep_their_own_setting_and_leave_the_users_alone():
    seen = {"builtin": set(), DE421: set()}

    def flown():
        return rv_at([HIGH] * 2, EPOCH + [9] * u.day, method=LUNAR, workers=2)[0].value

    def lazy(source):
        def is_on(t, x, k):
            if not seen[source]:
                with ThreadPoolExecutor(1) as pool:  # a thread of the user's, in the meantime
                    assert np.array_equal(pool.submit(flown).result(), ours)
            seen[source].add(str(solar_system_ephemeris._value))
            return 1.0

        # Tasks get a copy of whatever is pickled, but find a module's objects by name.
        _CONDITIONS[source] = is_on
        law = Tangential(0 * u.km / u.s**2, when=lambda t, x, k: _ask(source, t, x, k))
        r0 = da.from_array(np.tile(HIGH.r.value, (3, 1)), chunks=1)
        with solar_system_ephemeris.set(source):
            method = OsculatingPropagator([ThirdBody(Moon), law])
            return distributed.ensemble(method, HIGH, [9] * u.day, r0, HIGH.v)[0]

    ours = flown()
    with solar_system_ephemeris.set(DE421):
        theirs = flown()
    found = dask.compute(*map(lazy, seen), scheduler="threads", num_workers=3)
    assert seen == {source: {source} for source in seen}
    assert distance(found[0][:2], ours) < 1e-10 < distance(ours, theirs)
    assert distance(found[1][:2], theirs) < 1e-10
    assert solar_system_ephemeris.get() == "builtin"


_CONDITIONS = {}


def _ask(source, *arguments):
    return _CONDITIONS[source](*arguments)


@pytest.mark.parametrize("name", ["r0", "v0", "scales"])
def test_a_masked_member_is_refused(name):
    given = {"r0": [HIGH.r.value] * 3, "v0": [HIGH.v.value] * 3, "scales": [1.0] * 3}
    masked = np.ma.array(given[name])
    masked[2] = np.ma.masked
    given[name], force = da.from_array(masked, chunks=2), Zonal()
    r, _ = distributed.ensemble(
        OsculatingPropagator(force),
        HIGH,
        [1] * u.h,
        given["r0"],
        given["v0"],
        {force: given["scales"]},
    )
    with pytest.raises(ValueError, match=f"{name} .*masked at index 2"):
        r.compute(scheduler="sync")
