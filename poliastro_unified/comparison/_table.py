"""Comparing propagators on one orbit."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeAlias, cast

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .._edge import (
    KM2_S,
    KM_S,
    Host,
    Moment,
    Orbit,
    Progress,
    Propagator,
    Setting,
    finite_seconds,
    scalar_in_units,
    state_of,
    supports,
)
from ..core._checks import Floats, check_in_range
from ..propagator import UnifiedPropagator, unified
from ._classical import ClassicalOrbit
from ._trial import OK, Outcome
from ._worker import Worker

Methods: TypeAlias = Propagator | Sequence[Propagator] | Mapping[str, Propagator] | None
_PROGRESS_DELAY = 2.0  # s


def _checked_method(name: str, method: object) -> Propagator:
    if not any(callable(getattr(method, verb, None)) for verb in ("propagate", "propagate_many")):
        raise TypeError(
            f"{name} must be a propagator, with propagate or propagate_many, got {method!r}"
        )
    return cast(Propagator, method() if isinstance(method, type) else method)


def named_methods(methods: Methods, host: Host) -> dict[str, Propagator]:
    if methods is None:
        methods = [unified, *host.ALL_PROPAGATORS]
    if isinstance(methods, Mapping):
        named = {
            str(key): _checked_method(f"methods[{key!r}]", item) for key, item in methods.items()
        }
    else:
        named = {}
        for index, item in enumerate(methods if isinstance(methods, list | tuple) else [methods]):
            method = _checked_method(f"methods at index {index}", item)
            kind = type(method).__name__
            name = (
                "unified"
                if type(method) is UnifiedPropagator
                else kind.removesuffix("Propagator") or kind
            )
            named[f"{name} ({index})" if name in named else name] = method
    if not named:
        raise ValueError("methods is empty")
    return named


def checked_timeout(timeout: u.Quantity | float) -> float:
    seconds = scalar_in_units("timeout", timeout, u.s if hasattr(timeout, "unit") else u.one)
    if not 0 < seconds <= 1e6:
        raise ValueError(f"timeout must be positive and at most 1e6 s, got {timeout}")
    return seconds


def outcomes_of(
    worker: Worker,
    orbit: Orbit,
    times: Floats,
    methods: dict[str, Propagator],
    reference: Propagator | None,
    progress: Callable[[float, str], None],
) -> tuple[Floats, list[Outcome]]:
    """The reference states and how each method did. ``progress`` takes a share and a note."""
    exact, steps = ClassicalOrbit(state_of(orbit), np.abs(times).max()), len(methods) + 1
    if reference is None:
        truth = np.empty((len(times), 6))
        for i, t in enumerate(times.tolist()):
            progress(i / len(times) / steps, "reference")
            truth[i] = exact.state_after(t)
        check_in_range("the state at tofs", truth, (-1,))
    else:
        outcome = worker.run(reference, orbit, times, partial(progress, 0.0, "reference"))
        if outcome.status != OK or outcome.states is None:
            raise ValueError(f"reference gave no answer to compare with: it {outcome.status}")
        truth = outcome.states

    outcomes = []
    for step, (name, method) in enumerate(methods.items(), start=1):
        if supports(method, exact.kind):
            outcomes.append(worker.run(method, orbit, times, partial(progress, step / steps, name)))
        else:
            outcomes.append(Outcome(f"does not support {exact.kind.lower()} orbits"))
    return truth, outcomes


def stacked(outcomes: list[Outcome], truth: Floats) -> Floats:
    """(methods, times, 6), NaN where there was no finite answer."""
    states = np.array([np.nan * truth if o.states is None else o.states for o in outcomes])
    return np.where(np.isfinite(states).all(axis=-1, keepdims=True), states, np.nan)


def _energy(k: float, states: Floats) -> Floats:
    return (states[..., 3:] ** 2).sum(axis=-1) / 2 - k / np.linalg.norm(states[..., :3], axis=-1)


def _momentum(states: Floats) -> Floats:
    return np.cross(states[..., :3], states[..., 3:])


def _table(
    k: float, names: list[str], times: Floats, truth: Floats, outcomes: list[Outcome]
) -> QTable:
    states, length = stacked(outcomes, truth), partial(np.linalg.norm, axis=-1)
    with np.errstate(all="ignore"):
        errors = {
            "position_error": length((states - truth)[..., :3]) * u.km,
            "velocity_error": length((states - truth)[..., 3:]) * KM_S,
            "energy_drift": np.abs(_energy(k, states) - _energy(k, truth)) * KM_S**2,
            "momentum_drift": length(_momentum(states) - _momentum(truth)) * KM2_S,
        }
    table = QTable({"method": names})
    for column, error in errors.items():
        table[column] = error.max(axis=1)
        table[column].info.format = ".1e"
    table["time_per_state"] = [1e6 * outcome.seconds / len(times) for outcome in outcomes] * u.us
    table["time_per_state"].info.format = ".1f"
    table["singly"] = [outcome.stepped_singly for outcome in outcomes]
    table["status"] = [outcome.status for outcome in outcomes]
    table["method"].info.format = table["status"].info.format = "<s"
    table.meta["tofs"] = times * u.s
    for column in "position_error", "velocity_error":
        table.meta[f"{column}s"] = dict(zip(names, errors[column], strict=True))
    return table


def compare(
    orbit: Orbit,
    tofs: Moment,
    methods: Methods = None,
    *,
    reference: Propagator | None = None,
    timeout: u.Quantity | float = 20.0,
    progress: bool = True,
) -> QTable:
    """Run propagators on one orbit and tabulate how right and how fast each is.

    The methods run in a process of their own, so one that raises, crashes or never returns only
    changes its own row. They run as copies: the caller's objects are left untouched.

    Parameters
    ----------
    orbit : Orbit
    tofs : Quantity, TimeDelta or Time
    methods : list of propagators, or dict of them by name, optional
        By default `unified` and every propagator of the orbit's host.
    reference : propagator, optional
        Counts as the truth. By default, the classical two-body equations in 120 digits.
    timeout : Quantity or seconds
        For each method, not counting imports and compilation.
    progress : bool
        Show a bar on stderr once the comparison has taken two seconds.

    Returns
    -------
    QTable
        One row a method. ``position_error``, ``velocity_error``, ``energy_drift`` and
        ``momentum_drift`` are the worst differences from the reference, and NaN unless ``status``
        is "ok". ``time_per_state`` leaves out compilation; ``singly`` tells that it was one call
        a time. ``meta["tofs"]``, ``meta["position_errors"][name]`` and
        ``meta["velocity_errors"][name]`` hold the errors at each time.
    """
    state = state_of(orbit)
    setting, times = Setting.of(state), finite_seconds("tofs", tofs, orbit.epoch).flatten()
    if not times.size:
        raise ValueError("tofs is empty")
    named = named_methods(methods, setting.host)
    reference = None if reference is None else _checked_method("reference", reference)
    with (
        Worker(checked_timeout(timeout)) as worker,
        Progress("Comparing", progress, _PROGRESS_DELAY) as bar,
    ):
        truth, outcomes = outcomes_of(worker, orbit, times, named, reference, bar.update)
        bar.update(1.0)
    return _table(setting.k, list(named), times, truth, outcomes)
