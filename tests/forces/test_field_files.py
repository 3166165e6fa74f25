"""GravityField and its files. The samples are laid out as the published ones are."""

import bz2
import gzip
import math
import pickle
import random
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from support import KM3_S2

from poliastro_unified.forces import GravityField
from poliastro_unified.forces._fields import egm2008

MOON = {"k": 4902.8 * KM3_S2, "radius": 1738 * u.km}
ICGEM = """Förste et al.; the reference
radius of this model is 1738 km
begin_of_head ====
product_type gravity_field
gravity_constant 4.9028d12
radius 0.1738E+07
max_degree 165
errors formal
{}
end_of_head ====
"""
ORIGIN = "1, 0.0E+00, 0.0E+00   \n"
COMMAS = "{n:5},{m:5},{c:23.16E},{s:23.16E}, 1.0000E-10, 1.0000E-10    \n"
SPACES = "{n:5}{m:5} {c:23.16E} {s:23.16E} 1.0000E-10 1.0000E-10\n"
FORMATS = {
    "icgem": (ICGEM.format(""), "gfc " + SPACES),
    "shadr": (f" .1738E+04, .49028E+04, .217E-03, 165, 165, {ORIGIN}", COMMAS),
    "shadr in m, GM first": (f"4.9028E+12, 1.738E+06, 0.0, 165, 165, {ORIGIN}", COMMAS),
    "shadr in km and m": (f"1738.0, 4.9028E+12, 0.0, 165, 165, {ORIGIN}", COMMAS),
    "labelled": (
        f'PDS_VERSION_ID = PDS3\nNOTE = "\n1 2 3"\nEND \n1738.0, 4902.8, 0.0, 165, 165, {ORIGIN}',
        COMMAS,
    ),
    "goddard": ("  4.9028E+12  1.738E+06  165  165\n", SPACES),
    "cof": (
        "COMMENT   1\nC Moon\nPOTFIELD360360  0 4.9028e+12 1.738e+06 1.0e+00\n",
        "RECOEF  {n:3}{m:3}   {c:23.16e}{s:23.16e}\n",
    ),
    "plain": ("", SPACES),
    "bare": ("n m C S\n", "{n} {m} {c:.16e} {s:.16e}\n"),
}
each_format = pytest.mark.parametrize("kind", FORMATS)


def coefficients(degree):
    c, s = np.tril(np.random.default_rng(degree).normal(0, 1e-6, (2, degree + 1, degree + 1)))
    c[:2] = s[:2] = s[:, 0] = 0
    c[0, 0] = 1
    return c, s


def text_of(kind, degree=7, by_order=False):
    (head, row), (c, s) = FORMATS[kind], coefficients(degree)
    places = [(n, m) for n in range(2, degree + 1) for m in range(n + 1)]
    places.sort(key=lambda place: place[by_order])
    return head + "".join(row.format(n=n, m=m, c=c[n, m], s=s[n, m]) for n, m in places)


@pytest.fixture
def read(tmp_path):
    warnings.simplefilter("error")  # pytest puts the filters back

    def read(content, *degree, **options):
        (path := tmp_path / "field").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return GravityField.read(path, *degree, **options)

    return read


def holds(field, c, s):
    return np.array_equal(field.c, c) and np.array_equal(field.s, s)


def test_a_field_is_a_frozen_copy():
    c, s = coefficients(3)
    c[0, 0] = 0
    field = GravityField(**MOON, c=c, s=s)
    assert c[0, 0] == 0
    c[2, 0] = 1
    for copy in field, pickle.loads(pickle.dumps(field)):
        assert holds(copy, *coefficients(3))
        with pytest.raises(ValueError, match="read-only"):
            copy.c[2, 0] = 0
    assert field.at(Time("2020-01-01")) is field


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"c": coefficients(3)[0].T}, r"c is indexed \[degree, order\]"),
        ({"s": np.zeros((3, 3))}, "same shape"),
        ({"s": np.zeros(4)}, "s must have shape"),
        ({"s": np.full((4, 4), np.nan)}, "s is NaN"),
        ({"radius": -1 * u.km}, "radius must be positive"),
        ({"tide_system": "high"}, "tide_system must be"),
    ],
)
def test_bad_arguments(wrong, message):
    with pytest.raises(ValueError, match=message):
        GravityField(**{**MOON, "c": np.eye(4), "s": np.zeros((4, 4)), **wrong})


def test_egm2008_has_the_values_of_the_iers_conventions():
    field = egm2008()
    assert (field.degree, field.radius, field.k) == (120, 6378.1363 * u.km, 398600.4415 * KM3_S2)
    assert field.c[3, 0] == pytest.approx(0.9571612e-6, abs=1e-13)
    assert field.s[2, 2] == pytest.approx(-1.4002737e-6, abs=1e-13)


@each_format
@pytest.mark.parametrize("by_order", [False, True])
def test_formats(read, kind, by_order):
    degree = 101 if kind == "cof" else 12
    given = MOON if kind in ("plain", "bare") else {}
    text, (c, s) = text_of(kind, degree, by_order), coefficients(degree)
    field = read(text, **given)
    assert holds(field, c, s)
    assert u.allclose(field.k, MOON["k"], 1e-15)
    assert u.allclose(field.radius, MOON["radius"], 1e-15)
    for cut in 0, 1, 5:
        assert holds(read(text, cut, **given), c[: cut + 1, : cut + 1], s[: cut + 1, : cut + 1])
    with pytest.raises(ValueError, match=f"ends at degree {degree}, but degree is 150"):
        read(text, 150, **given)


@each_format
def test_as_people_save_them(read, kind):
    text = text_of(kind)
    for content in (
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        text.encode("latin-1"),
        gzip.compress(text.encode("utf-8-sig")),
        text.replace("\n", "\r\n") + "\x1a",
        text.replace("\n", "\r"),
        "\n" + text.replace("\n", "\n \n"),
        text.rstrip(),
        text.replace("E-", "D-").replace("e-", "d-"),
        text.replace(" ", "\xa0"),
        text + "# a remark\n",
    ):
        assert holds(read(content, **MOON), *coefficients(7))


def test_decimal_commas(read):
    text = text_of("bare").replace(".", ",")
    for separator in ";\t ":
        assert holds(read(text.replace(" ", separator), **MOON), *coefficients(7))


@each_format
def test_every_cut_within_a_row_is_refused_with_its_line(read, kind):
    text = text_of(kind).rstrip()
    start = text.rindex("\n") + 1
    for end in range(start + 1, len(text)):
        if text[start:end].strip():
            with pytest.raises(ValueError, match=f"line {text.count(chr(10)) + 1} of"):
                read(text[:end], **MOON)
    assert read(text[:-9], 6, **MOON).degree == 6


@pytest.mark.parametrize("by_order", [False, True])
def test_a_cut_between_rows_gets_a_warning(read, by_order):
    with pytest.warns(UserWarning, match="lacks . of its rows"):
        read("".join(text_of("icgem", 7, by_order).splitlines(True)[:-2]))


def test_sparse_fields_and_small_bodies(read):
    field = read(f"16.0, 4.46275E-04, 0.0, 8, 8, {ORIGIN}2,0,-0.05,0.0\n8,0,1.5-100,0.0\n")
    assert (field.radius, field.c[2, 0], field.c[8, 0]) == (16 * u.km, -0.05, 1.5e-100)


def test_a_long_file_in_several_blocks(read):
    text = text_of("shadr", 165)
    assert holds(read(text + "2,0,2,0,1e-20,0.0,0.0,0.0\n"), *coefficients(165))
    with pytest.raises(ValueError, match=r"line 13000 of .* 'x' where a number"):
        read("\n".join(x + "x" * (i == 13000) for i, x in enumerate(text.split("\n"), 1)))


def test_unnormalised(read):
    """J2 and the sectorial terms of EGM96, as Montenbruck and Gill normalise them."""
    rows = "2 0 -1.08262668355e-3 0\n{0}2 2 1.57446037456e-6 -9.03803806639e-7\n"
    for text in (
        ICGEM.format("norm unnormalized") + "gfc " + rows.format("gfc "),
        "1738.0, 4902.8, 0.0, 2, 2, 0, 0.0, 0.0\n" + rows.format(""),
    ):
        field = read(text)
        assert field.c[2] == pytest.approx([-4.84165371736e-4, 0, 2.43914352398e-6], 1e-10, 0)


def test_given_constants_and_tides(read):
    with pytest.warns(UserWarning, match="replaces the file's 1738"):
        assert read(text_of("cof"), radius=1737 * u.km).radius == 1737 * u.km
    for word, system in ("zero_tide", "zero_tide"), ("unknown", "tide_free"):
        assert read(ICGEM.format(f"tide_system {word}") + "gfc 2 0 1 0\n").tide_system == system
    assert read(text_of("cof"), tide_system="mean_tide").tide_system == "mean_tide"


VARYING = ICGEM.format("") + (
    "gfct 2 0 -4.0e-4 0.0 1e-13 0.0 20050101\n"
    "dot  2 0  1.0e-9 0.0 1e-13 0.0\n"
    "acos 2 0  2.0e-9 0.0 1e-13 0.0 1.0\n"
    "asin 2 0  3.0e-9 0.0 1e-13 0.0 0.5\n"
    "gfc  2 2  2.0e-6 1e-6 1e-13 0.0\n"
)
INTERVALS = ICGEM.format("format icgem2.0") + (
    "gfct 2 2 1.0e-6 2.0e-6 20000101.0000 20041226.0060\n"
    "trnd 2 2 1.0e-9 2.0e-9 20000101.0000 20041226.0060\n"
    "gfct 2 2 3.0e-6 4.0e-6 20041226.0060 20100101.0000\n"
    "acos 2 2 3.0e-9 4.0e-9 20041226.0060 20100101.0000 1.0\n"
)


def test_trends_and_waves(read):
    field = pickle.loads(pickle.dumps(read(VARYING)))
    then = field.at(Time("2005-01-01", scale="tt") + 2.1 * u.year)
    change = 2.1e-9 + 2e-9 * math.cos(0.2 * math.pi) + 3e-9 * math.sin(0.4 * math.pi)
    assert then.c[2] == pytest.approx([-4e-4 + change, 0, 2e-6], abs=1e-18)
    assert (field._varies, then._varies, field.c[2, 0]) == (True, False, -4e-4)


def test_intervals(read):
    field = read(INTERVALS)
    assert field.s[2, 2] == 4e-6
    for epoch, expected in ("2000-12-31 06:00", 2.002e-6), ("2004-12-26 01:01", 4.004e-6):
        assert field.at(Time(epoch)).s[2, 2] == pytest.approx(expected, abs=1e-17)
    with pytest.raises(ValueError, match="between 2000-01-01 and 2010-01-01"):
        field.at(Time("2010-01-02"))


GOOD = text_of("icgem")
REFUSED = {
    "is empty": "\n\n",
    "known format": "<html>Not found</html>\n",
    "line 1 .* so this is not ICGEM": "0.5 0.25 1.2\n",
    "is binary": bytes(range(256)),
    "bzip2": bz2.compress(b"1"),
    "gzip file that is cut": gzip.compress(GOOD.encode())[:-20],
    "200 times its size": gzip.compress(GOOD.encode() + (b" " * 999 + b"\n") * 20_000),
    "line 44 .* too long": GOOD + "0" * 70_000,
    "PDS label": "PDS_VERSION_ID = PDS3\nEND\n",
    "k= and radius=": text_of("plain"),
    "no radius in its header": GOOD.replace("radius 0", "size 0"),
    "no coefficients": ICGEM.format(""),
    "line 4 .* 'topography'": GOOD.replace("gravity_field", "topography"),
    "no end_of_head": GOOD.replace("end_of_head", ""),
    "limit of 3000": GOOD.replace("165", "100000"),
    "line 2 .* limit of 3000": "2 0 1e-3 0\n99999 0 1e-3 0\n",
    "line 44 .* beyond the header's 165": GOOD + "gfc 166 0 0 0 0 0\n",
    "line 44 .* order 9": GOOD + "gfc 8 9 0 0 0 0\n",
    "line 44 .* not finite": GOOD + "gfc 8 0 nan 0 0 0\n",
    "line 44 .* again, after line 11": GOOD + "gfc 2 0 0 0 0 0\n",
    "line 44 .* what line 11 gives": GOOD + "gfct 2 0 0 0 20050101\n",
    "line 44 .* no gfct row": GOOD + "trnd 2 0 0 0 0 0\n",
    "line 11 .* where a date belongs": VARYING.replace("20050101", "20051301"),
    "line 13 .* same time": INTERVALS.replace("20041226.0060 2010", "20030101.0000 2010"),
    "normalisation 2": text_of("shadr").replace("165, 1,", "165, 2,"),
    "reference longitude": text_of("shadr").replace("1, 0.0E+00", "1, 9.0E+01", 1),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(read, message):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message])


def test_fuzz(read):
    warnings.simplefilter("ignore", UserWarning)
    draw, refused = random.Random(1), 0
    samples = [text.encode() for text in (*map(text_of, FORMATS), VARYING, INTERVALS)]
    junk = [*(bytes([x]) for x in b"09-+.,;eD \n\0\xff#"), b"", b"nan", b"1e999", b"9" * 30]
    for _ in range(1000):
        data = bytearray(draw.choice(samples))
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(min(len(data), draw.choice([80, 400, 10_000])))
            data[at : at + draw.choice([0, 1, 1, 20])] = draw.choice(junk)
        try:
            field = read(data, draw.choice([None, 2]), **MOON)
            field = field.at(Time("2006-01-01"))
        except ValueError as error:
            assert "field" in str(error), data  # noqa: PT017
            refused += 1
        else:
            assert np.isfinite([field.c, field.s]).all()
    assert 300 < refused < 900
