import gzip
import random
import re

import numpy as np
import pytest
from weather_samples import Day, csv_of, days_of_weather, text_of

from poliastro_unified import forces

OBSERVED = days_of_weather(9)  # to 2020-03-04
DAYS = [
    *OBSERVED[:7],
    *(day._replace(kind="PRD") for day in OBSERVED[7:]),
    Day(np.datetime64("2020-04-01"), 80.5, 81.5, kind="PRM"),
    Day(np.datetime64("2020-05-01"), 70.5, 71.5, kind="PRM"),
]
TEXT, CSV = text_of(DAYS), csv_of(DAYS)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "weather").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return forces.SpaceWeather.read(path, **options)

    return read


def indices(weather, date):
    day = np.datetime64(date) - np.datetime64("1858-11-17")
    return weather._weather.indices(int(day.astype(int)))


def with_dates(form):
    return re.sub(r"(20(\d\d))-0(\d)-(\d\d)", form, CSV)


FORMS = {
    "text": TEXT,
    "csv": CSV,
    "gzip": gzip.compress(TEXT.encode()),
    "windows": "\ufeff" + TEXT.replace("\n", "\r\n\r\n"),
    "utf-16 with tabs": CSV.replace(",", "\t").encode("utf-16"),
    "spaces collapsed": re.sub(" +", " ", TEXT),
    "rows alone": "\n".join(line for line in TEXT.split("\n") if line.startswith("2")),
    "title and empty rows": "Weather,,\n" + CSV + ",,,,\n",
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CSV),
    "american": with_dates(r"\3/\4/\2"),
    "german": re.sub(r"(?<!F10)\.(\d)\b", r",\1", CSV.replace(",", ";")).replace("2020-", "2020."),
    "day first": with_dates(r"\4/0\3/\1 00:00"),
    "newest first": csv_of(DAYS[::-1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_indices(read, form):
    weather = read(FORMS[form], ap=9)
    assert repr(weather) == "SpaceWeather(2020-02-25 to 2020-05-31)"
    before, day = DAYS[7:9]
    aps = np.array([ap for row in DAYS[:9] for ap in row.aps])[:-6][::-1]
    expected = [before.flux, day.mean, day.ap, *aps[:4], aps[4:12].mean(), aps[12:20].mean()]
    assert indices(weather, day.date)[1].tolist() == expected
    assert indices(weather, "2020-03-20")[0].tolist() == [80.5, 81.5, *[9] * 7]
    assert indices(weather, "2020-05-31")[7].tolist() == [70.5, 71.5, *[9] * 7]
    assert np.isnan(indices(weather, "2020-06-01")).all()


@pytest.mark.parametrize("write", [text_of, csv_of])
def test_a_radio_burst_is_left_out_and_a_gap_is_not_filled(read, write):
    days = [*OBSERVED[:3], OBSERVED[3]._replace(flux=938.6), *OBSERVED[4:6], *OBSERVED[7:]]
    weather = read(write(days))
    assert indices(weather, days[4].date)[0, 0] == days[3].mean
    assert np.isnan(indices(weather, OBSERVED[6].date)).any(axis=1).all()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT[: TEXT.index("2020 02 27") + 121], "line 8: the row is cut short"),
        (TEXT[: TEXT.index("2020 02 27") + 6], "line 8: .* no whole row"),
        (CSV[: CSV.index("2020-02-27") + 70], "line 4: the row is cut short"),
        (CSV.replace("117.5", "11x.5"), "line 3: F10.7_OBS is '11x.5'"),
        (CSV.replace("2020-02-27", "2020-02-30"), "line 4: '2020-02-30' is no date"),
        (CSV.replace("2020-02-27", "2020-02-26"), "line 4: 2020-02-26 comes twice"),
        (CSV.replace("AP3", "AP_3"), "line 1: the header must have one column AP3"),
        (csv_of(DAYS[6:7]).replace("2020-03-02", "3/2/2020"), "line 2: .* day or month first"),
        (csv_of([]), "has no rows"),
        ("", "is not CelesTrak's"),
        ("gfc 2 0 -4.8e-4 0.0\n", "is not CelesTrak's"),
        (gzip.compress(CSV.encode())[:-20], "damaged or cut gzip"),
        (gzip.compress(bytes(40 << 20), 1), "over 32 MB"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=lambda value: value if len(value) < 60 and isinstance(value, str) else "",
)
def test_bad_files(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_damage_gives_a_named_error_or_sane_numbers(read):
    rng, refused = random.Random(0), 0
    scraps = [b"", b"\n", b",", b'"', b"\0", b"-", b"nan", b"1e999", b"9" * 9, b"\xff", b" ", b"\r"]
    for _ in range(600):
        content = bytearray(rng.choice([TEXT, CSV]).encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice([0, 1, 1, 5, 200])] = rng.choice(scraps)
        try:
            values = indices(read(bytes(content)), "2020-03-02")
        except ValueError as error:
            refused += 1
            assert str(error).startswith("path ")  # noqa: PT017
        else:
            assert not ((values < 0) | (values > 400)).any()
    assert 100 < refused < 550
