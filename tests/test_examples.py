"""The examples, and the code in the README and the manual."""

import re

import pytest
from support import ROOT, run_python

pytestmark = pytest.mark.slow

# What each prints, and the pictures that it writes
EXAMPLES = {
    "quickstart.py": (
        r"Halley.* [0-4]\.\d\d m\n.*A3.* [0-4]\.\d\d m\n.*Oumuamua.* [0-4]\.\d\d m\n",
        0,
    ),
    "compare_near_parabola.py": (r"unified +\d\.\de-(09|1\d)", 2),
    "comet_catalogue.py": (r"2I/Borisov +3\.356636 +15\.5", 1),
    "departure.py": (r"e = 1\.1388, perigee at 2028-11-20 10:12", 0),
    "ion_escape.py": (r"e = 1 after 120\.40 d.*\n.* 66 eclipses", 1),
    "to_lunar_orbit.py": (
        r"Injection at 0.00 d: 3\.1.*\nCapture at 4.00 d: 0\.8.*\nIn orbit at 100 km",
        1,
    ),
    "ion_to_the_moon.py": (r"Capture: 8\.\d d.*\n.* a = 11\d{3} km and e = 0\.8", 1),
    "low_lunar_orbit.py": (r"At 11 deg it hits the ground after \d+ d", 1),
    "lifetime.py": (r"From 400 km: 18\d d", 1),
    "from_tle.py": (r"low activity: 62\d d\n.* high activity: 8\d d", 1),
    "earth_to_mars.py": (r"Arrives with 603\.9[34] kg, off by 0\.0\d+ km", 1),
    "porkchop.py": (r"Best: 17\d kg, from 2030", 1),
    "to_geostationary.py": (r"14[56]\.\d d, 20\d revolutions.*\n8\d eclipses", 1),
    "dispersion.py": (r"9\d% end within.*\n.* [67]\d% end within", 1),
    "analytical_vs_numerical.py": (r"e reaches 1\.0112", 2),
    "dask_catalogue.py": (r"1\.9 GB of states to 20,000 distances", 0),
}

# Two records of the IAU Minor Planet Center's comet file
COMET_FILE = (
    "0002P         2020 06 27.0592  0.334149  0.849348  186.6356  334.5140   11.8043"
    "  20211016  11.5  6.0  2P/Encke\n"
    "    CK20X030  2020 12 14.9458  0.005012  1.000000   77.3583  357.1619  143.9368"
    "            15.0  2.0  C/2020 X3 (SOHO)\n"
)

# And two of its asteroid file, the second without a mean anomaly
ASTEROID_FILE = (
    "00001    3.4   0.15 K205V 162.68631   73.73161   80.28698   10.58862  0.0775571"
    "  0.21406009   2.7676569\n"
    "00002    4.2   0.15 K221L            310.69724  172.91658   34.92531  0.2299930"
    "  0.21366046   2.7711069\n"
)

# The lowest degrees of GRGM900C, of NASA's Goddard Space Flight Center
LUNAR_FIELD = """1738.0, 4902.79997, 0, 3, 3, 1, 0, 0
2, 0, -9.08866e-05, 0, 0, 0
2, 1, 0, 0, 0, 0
2, 2, 3.46733e-05, 0, 0, 0
3, 0, -3.19735e-06, 0, 0, 0
3, 1, 2.63680e-05, 5.45455e-06, 0, 0
3, 2, 1.41716e-05, 4.87800e-06, 0, 0
3, 3, 1.22754e-05, -1.77416e-06, 0, 0
"""


def code_of(page):
    return re.findall(
        r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if code_of(page)]


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script, tmp_path):
    printed, pictures = EXAMPLES[script.name]
    (tmp_path / "moon.tab").write_text(LUNAR_FIELD)
    files = ["moon.tab"] * (script.name == "low_lunar_orbit.py")
    assert re.search(printed, run_python("-X", "utf8", script, *files, cwd=tmp_path))
    assert len(list(tmp_path.glob("*.png"))) == pictures


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_code_in_the_docs_runs_and_prints_what_its_comments_say(
    page, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "CometEls.txt").write_text(COMET_FILE)
    (tmp_path / "MPCORB.DAT").write_text("A header\n-----\n" + ASTEROID_FILE)
    namespace = {}
    for block in code_of(page):
        exec(block, namespace)
        printed = capsys.readouterr().out
        for promised in re.findall(r"^\s*print\(.*\)  # (.*)$", block, re.MULTILINE):
            assert promised in printed
