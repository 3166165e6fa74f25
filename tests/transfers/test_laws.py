"""A plan's law is an ordinary one, whether it goes by the clock or by the longitude."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from support import KM_S, distance
from transfer_problems import GEO, GTO, NATURE, engine

from poliastro_unified import OsculatingPropagator, events, plotting, thrust, transfers, unified
from poliastro_unified.host import Earth, Orbit


@pytest.fixture(scope="module", params=[3, 12], ids=["by longitude", "by time"])
def plan(request):
    motor = engine(request.param, when=events.Sunlight(), dry_mass=800 * u.kg)
    plan = transfers.to_orbit(GTO, GEO, motor, 32 / request.param * u.day, NATURE)
    assert isinstance(plan.law, thrust.Profile) == (plan.revolutions < 12) == (request.param == 12)
    return plan


def method_of(plan):
    return OsculatingPropagator([plan.law, *NATURE])


def state_of(orbit):
    return np.r_[orbit.r.value, orbit.v.value]


def test_its_arc_is_what_the_propagator_flies(plan):
    arc = method_of(plan).solve(GTO, plan.tof)
    assert (state_of(arc.final) == state_of(plan.arc.final)).all()
    assert arc.mass(arc.tof).value == pytest.approx(1000 - plan.propellant.value, rel=1e-14)
    assert distance(GTO.propagate(plan.tof, method_of(plan)).r, arc.final.r) < 1e-9


def test_it_pickles(plan):
    copy = pickle.loads(pickle.dumps(plan))
    assert (state_of(method_of(copy).solve(GTO, copy.tof).final) == state_of(plan.arc.final)).all()
    assert (copy.arc.burns(copy.law) == plan.arc.burns(plan.law)).all()


def test_it_rests_before_its_start_and_after_its_end(plan):
    for tof, spent in (-1 * u.day, 0), (plan.tof + 1 * u.day, plan.propellant.value):
        arc = method_of(plan).solve(GTO, tof)
        assert arc.mass(arc.tof).value == pytest.approx(1000 - spent, rel=1e-10)


def test_in_a_journey(plan):
    before = Orbit.from_vectors(Earth, *GTO.propagate(-2 * u.h, unified).rv(), GTO.epoch - 2 * u.h)
    arc = OsculatingPropagator([]).solve(before, 2 * u.h).then(method_of(plan), plan.tof)
    assert distance(arc.final.r, plan.arc.final.r) < 1e-7
    assert plan.arc.then(unified, 1 * u.day).mass(plan.tof + 1 * u.day) == plan.arc.mass(plan.tof)
    with pytest.raises(ValueError, match="dry_mass is 800 kg"):
        plan.arc.then(unified, 1 * u.day, drop=150 * u.kg)


def test_sensitivities_are_the_differences_of_an_ensemble(plan):
    method, nudges = method_of(plan), np.diag([1e-4] * 3 + [1e-7] * 3 + [1e-7])
    starts = np.append(state_of(GTO), 1) + np.vstack([nudges, -nudges])
    vectors = starts[:, :3] * u.km, starts[:, 3:6] * KM_S
    flown = method.ensemble(GTO, [plan.tof.value] * u.s, *vectors, {plan.law: starts[:, 6]})
    ends = np.column_stack([flown.r[:, 0].value, flown.v[:, 0].value, flown.mass.value])
    differences = (ends[:7] - ends[7:]).T / (2 * nudges.diagonal())

    arc = method.solve(GTO, plan.tof, sensitivities=True)
    assert distance(arc.stm(arc.tof).T, differences[:6, :6].T) < 1e-4
    by_size = arc.jacobian(plan.law)
    if by_size.ndim == 1:
        assert by_size == pytest.approx(differences[:, 6], rel=1e-3)
    else:
        assert by_size.shape[::2] == (7, 3)


def test_the_picture(plan):
    path, throttle, steering = plotting.plot_transfer(plan)
    assert path.get_legend_handles_labels()[1] == ["burn", "coast", "start", "arrival"]
    assert throttle.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(1)
    assert 1 < np.nanmax(np.abs(steering.lines[1].get_ydata())) < 90
    with pytest.raises(TypeError, match="plan must be a Transfer"):
        plotting.plot_transfer(plan.arc)


def test_the_same_call_gives_the_same_plan_and_shows_progress_on_request(capsys):
    quiet = transfers.to_orbit(GTO, GEO, engine(2))
    assert capsys.readouterr().err == ""
    shown = transfers.to_orbit(GTO, GEO, engine(2), progress=True)
    assert "Searching" in capsys.readouterr().err
    assert (state_of(quiet.arc.final) == state_of(shown.arc.final)).all()
    with pytest.raises(ValueError, match="two long transfers"):
        OsculatingPropagator([quiet.law, shown.law]).solve(GTO, 1 * u.day)
