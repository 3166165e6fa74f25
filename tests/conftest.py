import gc
import os

import matplotlib
import pytest
from astropy.utils import iers
from hypothesis import settings

gc.set_threshold(100_000)  # numba makes millions of objects, and the default sweeps them too often
matplotlib.use("agg")
os.environ["MPLBACKEND"] = "agg"
iers.conf.auto_download = False
iers.conf.auto_max_age = None
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
