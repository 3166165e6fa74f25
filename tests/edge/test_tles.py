"""from_tle against Vallado et al. (2006), Revisiting Spacetrack Report #3, and astropy's TEME."""

import io
import random
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import GCRS, TEME, CartesianDifferential, CartesianRepresentation
from astropy.time import Time
from sgp4.api import Satrec
from support import KM_S

from poliastro_unified import from_tle
from poliastro_unified.host import Earth, Orbit, Planes

ONE = "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927"
TWO = "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537"
VANGUARD = (
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
)
MOLNIYA = (
    "1 08195U 75081A   06176.33215444  .00000099  00000-0  11873-3 0   813",
    "2 08195  64.1586 279.0717 6877146 264.7651  20.2257  2.00491383225656",
)


def changed(line, old, new):
    """With a checksum that fits."""
    body = line[:68].replace(old, new)
    return body + str(sum(int(x) if x.isdigit() else x == "-" for x in body) % 10)


def in_gcrs(r, v, epoch):
    state = CartesianRepresentation(r * u.km, differentials=CartesianDifferential(v * KM_S))
    there = TEME(state, obstime=epoch).transform_to(GCRS(obstime=epoch))
    return there.cartesian.xyz, there.velocity.d_xyz


def is_same(one, other):
    return (one.r == other.r).all() and (one.v == other.v).all() and one.epoch == other.epoch


@pytest.mark.parametrize("lines", [(ONE, TWO), VANGUARD, MOLNIYA])
def test_against_astropy(lines):
    orbit = from_tle("\n".join(lines))
    r, v = in_gcrs(*Satrec.twoline2rv(*lines).sgp4_tsince(0)[1:], orbit.epoch)
    assert isinstance(orbit, Orbit)
    assert (orbit.attractor, orbit.plane) == (Earth, Planes.EARTH_EQUATOR)
    assert np.linalg.norm(orbit.r - r) < 1 * u.cm
    assert np.linalg.norm(orbit.v - v) < 0.3 * u.mm / u.s


def test_the_published_state_of_vanguard():
    orbit = from_tle(VANGUARD)
    assert abs(orbit.epoch - Time("2000-06-27 18:50:19.733568")) < 2 * u.us
    published = [7022.46529266, -1400.08296755, 0.03995155], [1.893841015, 6.405893759, 4.53480725]
    assert np.linalg.norm(orbit.r - in_gcrs(*published, orbit.epoch)[0]) < 1 * u.cm


def test_the_published_turn_from_teme():
    """The paper's J2000 is that of 1976 and 1980, which is some 0.05 arcseconds from GCRS."""
    from poliastro_unified._edge._tles import _teme_to_gcrs

    turned = _teme_to_gcrs(2451725.5, 0.78495062) @ [-9060.47373569, 4658.70952502, 813.68673153]
    assert np.linalg.norm(turned - [-9059.9413786, 4659.6972000, 813.9588875]) < 0.003


def test_the_day_of_a_leap_second_and_the_century():
    for day, expected in ("16366.75000000", "2016-12-31 18:00"), ("98001.00000000", "1998-01-01"):
        orbit = from_tle([changed(ONE, "08264.51782528", day), TWO])
        assert abs(orbit.epoch - Time(expected)) < 1 * u.us


@pytest.mark.parametrize(
    "text",
    [
        f"ISS (ZARYA)\n{ONE}\n{TWO}\n",
        f"0 ISS (ZARYA)\r\n{ONE}  \r\n{TWO}\r\n\r\n",
        f"1KUNS-PF\r{ONE}\r{TWO}",
        f"\n    {ONE}\n\n\t{TWO}\n    ",
        f"\ufeff{ONE}\n{TWO}",
        f"# a comment\n> {ONE}\n> {TWO}",
        f'"{ONE}",\n"{TWO}",',
        f"{ONE}\n{TWO}".replace(" ", "\xa0").replace("-", "\u2212"),
        f"{' '.join(ONE.split())}\n{' '.join(TWO.split())}",
        f"{ONE}\n{TWO}      0.0      1440.0        360.00",
        f"{ONE}\n{TWO}".encode("utf-8-sig"),
        f"{ONE}\n{TWO}".encode("utf-16"),
        ("ISS", ONE + "\n", TWO + "\n"),
        [changed(line, "25544", "T5544") for line in (ONE, TWO)],
        [changed(ONE, "98067A", " " * 6), TWO],
        [changed(ONE, "98067A", "98067Ä"), TWO],
    ],
)
def test_as_people_paste_them(text):
    assert is_same(from_tle(text), from_tle([ONE, TWO]))


def test_several_sets_give_a_list_in_order():
    orbits = from_tle(io.StringIO("\n".join([*MOLNIYA, "ISS", ONE, TWO, *VANGUARD])))
    alone = map(from_tle, [MOLNIYA, (ONE, TWO), VANGUARD])
    assert all(is_same(*pair) for pair in zip(orbits, alone, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (["ISS", ONE, TWO[:-1] + "8"], "line 3 .* checksum, 8 where its digits give 7"),
        ([ONE.replace("264", "265"), TWO], "line 1 .* checksum"),
        ([ONE, TWO.replace("130.", "13.")], "line 2 .* 68 of 69"),
        ([ONE, TWO.replace("0006703", "OOO6703")], "line 2 .* not laid out"),
        ([ONE, VANGUARD[1]], "line 2 .* another satellite than 25544"),
        ([TWO, ONE], "line 1 .* no line 1 before"),
        ([ONE, TWO, ONE], "line 3 .* no line 2 after"),
        ([ONE, ONE, TWO], "line 2 .* should be line 2"),
        ([ONE, TWO, ONE[2:], TWO[2:]], "line 3 .* does not start"),
        ([ONE, changed(TWO, "15.721", "17.921")], "line 2 .* decayed"),
        ([ONE, changed(TWO, "15.72125391", " 0.00000000")], "mean motion of zero"),
        ([ONE, changed(TWO, " 51.6", "251.6")], "at most 180"),
        ([changed(ONE, " 0  292", " 4  292"), TWO], "SGP4-XP"),
        ("stations.txt", "holds no TLE"),
        ("", "holds no TLE"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match=message):
        from_tle(text)


def test_every_cut_is_refused():
    for width in range(3, 69):
        for lines in (ONE[:width], TWO), (ONE, TWO[:width]):
            with pytest.raises(ValueError, match="cut short"):
                from_tle(lines)


@pytest.mark.parametrize("text", [None, 25544, [ONE, 2], Path("stations.txt")])
def test_other_types(text):
    with pytest.raises(TypeError, match="text must be"):
        from_tle(text)


def test_a_last_revolution_gets_a_warning():
    with pytest.warns(UserWarning, match="perigee inside the Earth"):
        from_tle([ONE, changed(changed(TWO, "0006703", "0906703"), "325.0", "180.0")])


@pytest.mark.filterwarnings("ignore:.*perigee inside")
def test_fuzz():
    """With a checksum that fits, a changed set is refused or means what its columns say."""
    draw, accepted = random.Random(1), 0
    for _ in range(400):
        lines = list(draw.choice([(ONE, TWO), VANGUARD, MOLNIYA]))
        row, at = draw.randrange(2), draw.randrange(68)
        new = draw.choice([*"01234567890123456789 -+.e\0é²\n", "", "00"])
        lines[row] = lines[row][:at] + new + lines[row][at + 1 :]
        if len(new) == 1 and new.isascii():
            lines[row] = changed(lines[row], "", "")
        try:
            orbit = from_tle(lines)
        except ValueError as error:
            assert "text" in str(error)  # noqa: PT017
            continue
        accepted += 1
        if new.isascii() and new.isprintable():
            r = Satrec.twoline2rv(*lines).sgp4_tsince(0)[1]
            assert np.linalg.norm(orbit.r.value) == pytest.approx(np.linalg.norm(r), 1e-12), lines
    assert accepted > 80
