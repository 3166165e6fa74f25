"""Optimal transfers: time, growth, and success beside pykep. Needs the `bench` extra."""

# ruff: noqa: E402
import sys
import time
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
from astropy import units as u
from scipy.optimize import root
from tools import best_times, peak_memory, print_header, print_row, processor

sys.path.insert(0, str(Path(__file__).parent.parent))
sys.modules["pykep.trajopt.gym"] = ModuleType("gym")  # pykep 3.0.1 lacks the data that this reads

import pykep
from transfer_problems import EPOCH, GEO, GTO, NATURE, PUBLISHED, conic, engine, published

from poliastro_unified import events, transfers
from poliastro_unified.host import Sun

STARTS, SMOOTHINGS, AU = 20, (1.0, 0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-5), u.au.to(u.km)
MOST_STEPS = 2000  # of its integrator; a wild start would otherwise fall into the Sun for ever


class Bounded:
    def __init__(self, integrator):
        self.integrator = integrator

    def __getattr__(self, name):
        return getattr(self.integrator, name)

    def __setattr__(self, name, value):
        setattr(self.integrator, name, value) if name == "time" else vars(self).update(
            {name: value}
        )

    def propagate_until(self, t):
        self.integrator.propagate_until(t, max_steps=MOST_STEPS)


def indirect(orbit, target, motor, tof, revolutions):
    """pykep's shooting problem in equinoctial elements. It is told the number of revolutions."""
    ends = [[x.r.to_value(u.m), x.v.to_value(u.m / u.s)] for x in (orbit, target)]
    newtons, seconds, kilograms = motor
    problem = pykep.trajopt.pontryagin_equinoctial_mass(
        *ends,
        tof.to_value(u.day),
        T_max=newtons,
        Isp=seconds,
        m0=kilograms,
        MASS=kilograms,
        n_rev=revolutions,
        with_gradient=True,
        taylor_tolerance=1e-12,
    )
    problem.ta, problem.ta_var = Bounded(problem.ta), Bounded(problem.ta_var)
    return problem


def shot_by_pykep(problem, rng):
    """The propellant, from random costates by continuation on the smoothing; NaN if that fails."""
    x = rng.uniform(*problem.get_bounds())
    x /= np.linalg.norm(x)
    for problem.eps in SMOOTHINGS:
        jacobian = lambda x: np.reshape(problem.gradient(x), (8, 8))  # noqa: E731
        found = root(lambda x: problem.fitness(x)[1:], x, jac=jacobian, options={"maxfev": 300})
        if not (np.linalg.norm(found.fun) < 1e-7 and (x := found.x)[7] > 0):
            return np.nan
    problem.fitness(x)
    return (1 - problem.ta.state[6]) * problem.MASS


def tries(problem, plan, count):
    """On how many pykep comes within 0.1% of the plan, and the seconds of each."""
    rng, began = np.random.default_rng(0), time.perf_counter()
    spent = np.array([shot_by_pykep(problem, rng) for _ in range(count)])
    return np.sum(spent < 1.001 * plan.propellant.value), (time.perf_counter() - began) / count


def published_problems():
    print_header(
        "To", "Seconds", "Over the optimum", f"pykep: of {STARTS} starts", "Seconds a success"
    )
    for name, (*_, (_, *motor, best)) in PUBLISHED.items():
        orbit, target, _, tof = problem = published(name)
        plan, (seconds,) = (
            transfers.rendezvous(*problem),
            best_times(partial(transfers.rendezvous, *problem)),
        )
        good, each = tries(indirect(orbit, target, motor, tof, plan.revolutions), plan, STARTS)
        over = plan.propellant.value / (motor[2] - best) - 1
        print_row(
            name,
            f"{seconds:.2f}",
            f"{over:+.4%}",
            str(good),
            f"{each * STARTS / good:.2f}" if good else "",
        )


def random_problems(count=40, starts=5):
    rng, ours, theirs = np.random.default_rng(1), [], []
    for _ in range(count):
        tof, motor = (
            rng.uniform(400, 2000) * u.day,
            (rng.uniform(0.3, 0.6), rng.uniform(2000, 4000), 1500),
        )
        orbit = conic(0.983 * AU, 0.0167, nu=rng.uniform(-180, 180), body=Sun)
        shape = (
            rng.uniform(0.6, 2) * AU,
            rng.uniform(0, 0.3),
            rng.uniform(0, 12),
            *rng.uniform(-180, 180, 3),
        )
        target, began = conic(*shape, body=Sun, epoch=EPOCH + tof), time.perf_counter()
        try:
            plan = transfers.rendezvous(orbit, target, engine(*motor), tof)
        except transfers.Unreachable:
            continue
        ours.append(time.perf_counter() - began)
        theirs.append(tries(indirect(orbit, target, motor, tof, plan.revolutions), plan, starts))
    good, each = np.transpose(theirs)
    print(
        f"\nOf {count} random rendezvous, {len(ours)} are within reach, in a median of "
        f"{np.median(ours):.2f} s. With {starts} starts each, pykep matches {np.sum(good > 0)}; "
        f"{good.sum() / starts / len(ours):.0%} of its starts do, in "
        f"{each.sum() * starts / good.sum():.2f} s a success."
    )


def spirals():
    print_header("Transfer orbit to geostationary", "Revolutions", "Seconds", "Peak MB")
    cases = {f"{n} N": (engine(n, 2000, 2000), ()) for n in (0.7, 0.35, 0.07)}
    cases["0.35 N, with J2, Moon, Sun and eclipses"] = (
        engine(0.35, 2000, 2000, when=events.Sunlight()),
        NATURE,
    )
    for name, (motor, nature) in cases.items():
        run = partial(transfers.to_orbit, GTO, GEO, motor, forces=nature)
        (seconds,), peak = best_times(run, repeats=3), peak_memory(run)
        print_row(name, str(run().revolutions), f"{seconds:.2f}", f"{peak / 1e6:.0f}")


if __name__ == "__main__":
    print(processor())
    published_problems()
    random_problems()
    spirals()
