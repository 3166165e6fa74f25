"""How bodies are turned, against ERFA called directly, SPICE and Orekit."""

import pickle
from functools import cache
from itertools import pairwise

import erfa
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from astropy_iers_data import IERS_B_FILE
from numpy.polynomial.polynomial import polyval
from support import KM3_S2, KM_S

from poliastro_unified._edge import Scene
from poliastro_unified._edge._iers import earth_parameters
from poliastro_unified.host import Body, Earth, Mars, Moon, Orbit, Planes

EPOCH = Time("2024-03-01", scale="tt")
DAY = 86400.0
# The first and last rows of SPICE's pxform from J2000, at 7.5e8 s, with pck00011.tpc
SPICE = {
    "Sun": [
        [-0.293542407755, 0.848696973809, 0.439938974741],
        [0.122353493472, -0.423072083648, 0.897797101061],
    ],
    "Venus": [
        [-0.110760547858, -0.916882902119, -0.383481218366],
        [0.018690814169, -0.387708808362, 0.921592390043],
    ],
    "Mars": [
        [-0.863825659985, -0.428588392401, 0.26479656163],
        [0.44612508811, -0.406580731769, 0.797285716862],
    ],
    "Moon": [
        [0.444583859189, -0.83239468606, -0.330853863161],
        [-0.011464585786, -0.374622472555, 0.927106556081],
    ],
    "Phobos": [
        [-0.497178269035, -0.851341821416, -0.167424227359],
        [0.453638051919, -0.419545697155, 0.786253092744],
    ],
    "Triton": [
        [0.152806151132, -0.319901647849, -0.935047173077],
        [0.519292938904, -0.77901539963, 0.351382769561],
    ],
}


def scene_of(body=Earth, epoch=EPOCH, plane=Planes.EARTH_EQUATOR):
    body = Body(None, 1 * KM3_S2, body) if isinstance(body, str) else body
    return Scene(
        Orbit.from_vectors(body, [7e3, 0, 0] * u.km, [0, 7, 0] * KM_S, epoch, plane), epoch
    )


def turned(seconds, *where):
    return scene_of(*where).orientation("the test").matrices(seconds)


@cache
def final_rows():
    return np.loadtxt(IERS_B_FILE, usecols=range(4, 10), encoding="latin-1")


@pytest.mark.parametrize(
    "date", ["1965-05-05", "1999-12-31", "2016-12-31", "2017-01-01", "2022-07-09"]
)
def test_the_earth_is_turned_as_by_erfa_on_the_days_of_the_table(date):
    epoch = Time(date, scale="utc")
    _, x, y, ut1_less_utc, dx, dy = final_rows()[final_rows()[:, 0] == epoch.mjd][0]
    tt, ut1 = (epoch.tt.jd1, epoch.tt.jd2), (epoch.jd, ut1_less_utc / DAY)
    cip_x, cip_y, s = erfa.xys06a(*tt)
    expected = erfa.c2tcio(
        erfa.c2ixys(cip_x + dx * erfa.DAS2R, cip_y + dy * erfa.DAS2R, s),
        erfa.era00(*ut1),
        erfa.pom00(x * erfa.DAS2R, y * erfa.DAS2R, erfa.sp00(*tt)),
    )
    assert turned(0.0, Earth, epoch) == pytest.approx(expected, abs=1e-12, rel=0)


def test_the_earth_is_turned_as_by_orekit():
    x_axis = [-0.9316430388964354, 0.36336835144736584, 0.002165465824802211]
    pole = [0.002338723969751753, 3.686618576373023e-05, 0.9999972645017965]
    assert turned(0.0)[::2] == pytest.approx(np.array([x_axis, pole]), abs=1e-9, rel=0)


def test_the_fit_follows_erfa_between_the_days():
    seconds = np.random.default_rng(1).uniform(-40, 40, (10, 5)).round(3) * DAY
    whole, part = EPOCH.jd + seconds // DAY, seconds % DAY / DAY
    x, y, ut1_less_tt, dx, dy = earth_parameters(whole, part)
    cip_x, cip_y, s = erfa.xys06a(whole, part)
    angle = erfa.era00(whole, part + ut1_less_tt / DAY)
    wobble = erfa.pom00(x, y, erfa.sp00(whole, part))
    expected = erfa.c2tcio(erfa.c2ixys(cip_x + dx, cip_y + dy, s), angle, wobble)
    assert turned(seconds) == pytest.approx(expected, abs=1e-12, rel=0)


def test_the_table_has_no_jump_and_ends_with_ut1_held():
    values = earth_parameters(np.arange(2437000.0, 2480000.0), 0.3)
    most = [4e-7, 4e-7, 0.01, 5e-8, 5e-8]  # in a day: rad, or s of UT1
    assert (np.abs(np.diff(values)).max(axis=1) < most).all()
    assert values[[0, 1, 3, 4]][:, [0, -1]] == pytest.approx(0, abs=1e-15)
    assert values[2, -1] == values[2, -1000] == pytest.approx(-69.2, abs=5)


@pytest.mark.parametrize("name", SPICE)
def test_other_bodies_are_turned_as_by_spice(name):
    matrix = turned(7.5e8, name, Time(2451545.0, format="jd", scale="tdb"))
    assert matrix[::2] == pytest.approx(np.array(SPICE[name]), abs=1e-10, rel=0)


@pytest.mark.parametrize(
    "name",
    [
        "Earth",
        "Mercury",
        "Venus",
        "Jupiter",
        "Uranus",
        "Pluto",
        "Deimos",
        "Europa",
        "Ganymede",
        "Enceladus",
        "Titan",
        "Titania",
        "Charon",
    ],
)
def test_the_rate_is_that_of_the_matrices(name):
    orientation = scene_of(name).orientation("the test")
    before, after = orientation.matrices(np.array([0.0, 100.0]))
    assert after[0] @ before[1] == pytest.approx(100 * orientation.rate, rel=2e-3)


@pytest.mark.parametrize("body", [Earth, Mars])
@pytest.mark.parametrize("scale", ["utc", "tai", "tt", "tdb", "tcg", "tcb", "ut1"])
def test_seconds_count_in_the_scale_of_the_epoch(body, scale):
    epoch = Time("2016-11-01", scale=scale)  # before a leap second
    later = (epoch + TimeDelta(90 * u.day)).tt
    tolerance = 1e-8 if scale == "ut1" else 1e-11  # astropy may have another table
    expected = turned(0.0, body, later)
    assert turned(90 * DAY, body, epoch) == pytest.approx(expected, abs=tolerance, rel=0)


def test_a_later_leg_goes_on_without_a_jump():
    leg = scene_of().later(1e6 + 0.25, Moon).later(-3e5, Earth)
    matrix = leg.orientation("the test").matrices(50.0)
    assert matrix == pytest.approx(turned(7e5 + 50.25), abs=1e-13, rel=0)


@pytest.mark.parametrize(
    ("body", "axes"),
    [(Earth, erfa.ecm06(2451545, 0)), (Mars, erfa.rx(84381.448 * erfa.DAS2R, np.eye(3)))],
)
def test_ecliptic_axes(body, axes):
    matrix = turned(-1e5, body, EPOCH, Planes.EARTH_ECLIPTIC)
    assert matrix @ axes == pytest.approx(turned(-1e5, body), abs=1e-14, rel=0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", ["Earth", "Jupiter", "Phobos"])
def test_the_pieces_of_the_angle_join(name, sign):
    path, t, blocks = scene_of(name).orientation("the test").paths[2], 0.0, []
    for _ in range(3):
        pieces, reach = path.stretch(t, sign)
        assert pieces["begin"][0] <= t <= pieces["middle"][-1] + 1 / pieces["per_half"][-1]
        assert sign * reach > sign * t
        t, blocks = reach, [*blocks, pieces["powers"][..., 0]]
    for first, second in pairwise(np.concatenate(blocks[::sign])):
        assert abs(np.sin((polyval(1, first) - polyval(-1, second)) / 2)) < 5e-13


def test_it_pickles():
    orientation = scene_of().orientation("the test")
    assert (pickle.loads(pickle.dumps(orientation)).matrices(9.0) == turned(9.0)).all()


def test_what_is_not_known_is_refused():
    with pytest.raises(ValueError, match="Vulcan has no known rotation, and the test needs"):
        turned(0.0, "Vulcan")
    with pytest.raises(ValueError, match="local time scale"):
        turned(0.0, Earth, Time("2024-03-01", scale="local"))
    with pytest.raises(ValueError, match=r"to 3000, and not at .* year 5192"):
        turned(1e11)
    with pytest.raises(ValueError, match="from the year 1000"):
        scene_of().orientation("the test").paths[0].stretch(-1e11, 1)
