import importlib

import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy import units as u
from support import KM_S2, from_elements

from poliastro_unified import (
    OsculatingPropagator,
    XiBounds,
    compare,
    host,
    plotting,
    thrust,
    unified,
)

ORBIT, LAW = from_elements(0.8, angles=(0, 0, 0)), thrust.Tangential(2e-5 * KM_S2)


def test_errors_against_time():
    table, (_, ax) = (
        compare(ORBIT, [9, 1, 5] * u.h, {"pushed": OsculatingPropagator(LAW)}),
        plt.subplots(),
    )
    assert plotting.plot_errors(table, ax) is ax
    assert ax.lines[0].get_xdata() == pytest.approx([1, 5, 9])
    assert ax.lines[0].get_ydata().max() == table["position_error"][0].value
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time of flight [h]", "position error [km]")


def test_error_maps():
    methods = [unified, host.MarkleyPropagator]
    ours, markley = plotting.plot_error_maps(
        methods, eccentricities=[0.5, 1, 1 + 1e-9], tofs=[1, 9] * u.h
    )
    assert ours.collections[0].get_array().max() < 1e-13
    assert (
        markley.collections[0].get_array().mask.reshape(2, 3).tolist() == [[False, True, True]] * 2
    )
    assert [label.get_text() for label in ours.get_xticklabels()] == ["0.5", "1", "1 + 1e-9"]


def test_conics_are_marked_at_equal_xi():
    ax = plotting.plot_conics([1], xi=[1, 3], p=2 * u.km)
    marks = next(line for line in ax.lines if line.get_marker() == "o")
    assert marks.get_xydata() == pytest.approx(np.array([[0, 2], [-8, 6]]))
    assert ax.get_xlabel() == "x [km]"


def test_an_arc_is_marked_where_e_is_1():
    arc = OsculatingPropagator(LAW).solve(ORBIT, 5 * u.day)
    path, history = plotting.plot_arc(arc, plt.subplots(2)[1])
    assert path.lines[-1].get_xydata() == pytest.approx(
        arc.rv(arc.parabolic_crossings)[0].value[:, :2]
    )
    assert history.lines[-1].get_xdata() == pytest.approx(arc.parabolic_crossings.to_value(u.day))


def test_approximations_close_in():
    _, history = plotting.plot_approximations(ORBIT, LAW, 2 * u.day)
    assert (np.diff([line.get_ydata()[-1] for line in history.lines]) < 0).all()


@pytest.mark.slow
@pytest.mark.every_host
def test_results_plot_with_the_hosts_plotter():
    _, ax = plt.subplots()
    plotters = importlib.import_module(f"{host.NAME}.plotting")
    if host.NAME == "poliastro":
        plotter = plotters.StaticOrbitPlotter(ax)
    else:
        backends = importlib.import_module(f"{host.NAME}.plotting.orbit.backends")
        plotter = plotters.OrbitPlotter(backend=backends.Matplotlib2D(ax))
    arc = OsculatingPropagator(LAW).solve(ORBIT, 5 * u.day)
    plotter.plot(ORBIT.propagate(1 * u.h, method=unified))
    plotter.plot(arc.final)
    for ephem in arc.to_ephem(), ORBIT.to_ephem(XiBounds(num_values=77)):
        plotter.plot_ephem(ephem)
        assert len(ephem.epochs) in [len(line.get_xdata()) for line in ax.lines]


@pytest.mark.parametrize("sign", [1, -1])
def test_journey_about_another_body(sign):
    kick = thrust.Impulse([0.1, 0, 0] * u.km / u.s, at=sign * u.h)
    arc = OsculatingPropagator(kick).solve(ORBIT, sign * 2 * u.h)
    arc = arc.then(unified, sign * 3 * u.h, about=host.Moon)
    path, history = plotting.plot_arc(arc, about=host.Moon)
    lines = {line.get_label(): line.get_xydata() for line in [*path.lines, *history.lines]}
    assert [text.get_text() for text in path.texts] == ["Moon", "Earth"]
    for label, hours in ("impulse", 1), ("new leg", 2):
        distance = np.linalg.norm(arc.rv(sign * hours * u.h, host.Moon)[0].value)
        assert np.linalg.norm(lines[label]) == pytest.approx(distance, rel=1e-3)
    assert lines["about Earth"][0, 1] == pytest.approx(0.8)
    assert lines["about Moon"][:, 1] == pytest.approx(arc.elements(arc.tof, host.Moon).ecc.value)
