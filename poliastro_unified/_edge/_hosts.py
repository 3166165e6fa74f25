"""Finding poliastro, boinor or hapsira, and bridging what differs between them."""

import importlib
import importlib.util
import inspect
import sys
import traceback
import warnings
from enum import Flag
from functools import cache
from pathlib import Path
from typing import Any

from ._protocols import Orbit, State

HOST_NAMES = ("boinor", "poliastro", "hapsira")

MODULE_OF_NAME = {
    name: module
    for module, names in {
        "bodies": "Body Sun Mercury Venus Earth Moon Mars Jupiter Saturn Uranus Neptune Pluto",
        "constants": "J2000",
        "core.perturbations": "J2_perturbation J3_perturbation "
        "atmospheric_drag_exponential third_body",
        "core.propagation": "func_twobody",
        "earth.atmosphere": "COESA62 COESA76",
        "ephem": "Ephem",
        "frames": "Planes",
        "maneuver": "Maneuver",
        "twobody": "Orbit",
        "twobody.events": "AltitudeCrossEvent LatitudeCrossEvent LithobrakeEvent LosEvent "
        "NodeCrossEvent PenumbraEvent UmbraEvent",
        "twobody.propagation": "ALL_PROPAGATORS CowellPropagator DanbyPropagator "
        "FarnocchiaPropagator GoodingPropagator MarkleyPropagator MikkolaPropagator "
        "PimientaPropagator PropagatorKind RecseriesPropagator ValladoPropagator",
        "twobody.sampling": "EpochBounds EpochsArray TrueAnomalyBounds",
        "twobody.thrust": "change_a_inc change_argp change_ecc_inc change_ecc_quasioptimal",
        "util": "norm time_range",
        "twobody.states": "ClassicalState ModifiedEquinoctialState RVState",
    }.items()
    for name in names.split()
}


class Host:
    """One host's classes as attributes, each imported on first use."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __getattr__(self, name: str) -> Any:  # noqa: ANN401
        if name not in MODULE_OF_NAME:
            raise AttributeError(name)
        value = getattr(importlib.import_module(f"{self.name}.{MODULE_OF_NAME[name]}"), name)
        setattr(self, name, value)
        return value


_HOSTS = {name: Host(name) for name in HOST_NAMES}


def _objection(name: str) -> str | None:
    """Why this host cannot be used, or None if it can."""
    try:
        spec = importlib.util.find_spec(name)
        if spec is None or not spec.submodule_search_locations:
            return f"{name} is not installed"
        folder = Path(next(iter(spec.submodule_search_locations)))
        if not (folder / "twobody" / "propagation" / "enums.py").exists():
            return (
                f"the installed {name} is older than 0.17 and has another propagator protocol "
                "(on Python 3.11 and later, pip silently picks poliastro 0.12)"
            )
        importlib.import_module(f"{name}.twobody")
    except Exception as error:  # a host beside the wrong NumPy or astropy fails in many ways
        return f"{name} fails on import ({type(error).__name__}: {error})"
    return None


def _imported_names() -> list[str]:
    return [name for name in list(sys.modules) if name in HOST_NAMES]


@cache
def preferred_host() -> Host:
    """The usable host that was imported first, or else the first one installed.

    The search imports it, so it stays the first. A force function may ask at every call.
    """
    objections = []
    for name in dict.fromkeys([*_imported_names(), *HOST_NAMES]):
        if (objection := _objection(name)) is None:
            return _HOSTS[name]
        objections.append(objection)
    raise ImportError(
        f"poliastro-unified needs a host, but {'; '.join(objections)}. Run `pip install boinor` "
        'or, on Python 3.10, `pip install poliastro==0.17.0 "numpy<2"`.'
    )


def hosts_in_use() -> list[Host]:
    """Every usable host that has been imported, or else the preferred one."""
    imported = [_HOSTS[name] for name in _imported_names() if _objection(name) is None]
    return imported or [preferred_host()]


@cache
def _host_classes(kind: type) -> dict[str, Host]:
    packages = ((base.__name__, base.__module__.partition(".")[0]) for base in kind.__mro__)
    return {name: _HOSTS[package] for name, package in packages if package in _HOSTS}


def host_of(value: object, class_name: str) -> Host | None:
    """The host whose class of that name ``value`` is an instance of, if there is one."""
    kind: type = type(value)
    return _host_classes(kind).get(class_name)


def required_host(name: str, value: object, class_name: str) -> Host:
    if (host := host_of(value, class_name)) is None:
        raise TypeError(
            f"{name} must be an instance of {class_name} from poliastro 0.17, boinor or hapsira, "
            f"got {type(value).__name__}"
        )
    return host


def unchecked_state_of(orbit: Orbit) -> State:
    return getattr(orbit, "state", None) or vars(orbit)["_state"]


def state_of(orbit: Orbit, name: str = "orbit") -> State:
    required_host(name, orbit, "Orbit")
    return unchecked_state_of(orbit)


def calling_orbit(state: State) -> Orbit | None:
    """The Orbit whose state the host has passed to a propagator.

    The protocol passes no epoch, but the host's calling frame has the Orbit.
    """
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        for name in "self", "orbit":
            candidate = frame.f_locals.get(name)
            if (
                candidate is not None
                and host_of(candidate, "Orbit")
                and state_of(candidate) is state
            ):
                return candidate
    return None


def orbit_holding(state: State) -> Orbit:
    """For reporting a failure: the `calling_orbit`, or one at the host's default epoch."""
    host = required_host("state", state, "BaseState")
    return calling_orbit(state) or host.Orbit(state, host.J2000)


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """At the first line up the stack that belongs neither to this package nor to a host."""
    ours, level = (*HOST_NAMES, __name__.partition(".")[0]), 0
    for level, (frame, _) in enumerate(traceback.walk_stack(inspect.currentframe()), 1):  # noqa: B007
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ours:
            break
    warnings.warn(message, category, stacklevel=level)


def mishandles_negative_times(method: object) -> bool:
    """Cowell's propagate_many integrates to the greatest time, and extrapolates to the others."""
    return host_of(method, "CowellPropagator") is not None


def supports(method: object, conic: str) -> bool:
    """Whether a method claims "ELLIPTIC", "PARABOLIC" or "HYPERBOLIC" orbits, or says nothing."""
    kind = getattr(method, "kind", None)
    host = host_of(kind, "PropagatorKind")
    return host is None or bool(kind & host.PropagatorKind[conic])


class EveryKind:
    """ELLIPTIC | PARABOLIC | HYPERBOLIC for all hosts at once: each accepts only its own Flag."""

    def __and__(self, kind: Flag) -> Flag:
        return kind

    __rand__ = __and__

    def __contains__(self, kind: object) -> bool:
        return host_of(kind, "PropagatorKind") is not None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EveryKind) or (other in self and covers_every_conic(other))

    def __hash__(self) -> int:
        return hash(EveryKind)

    def __repr__(self) -> str:
        return "PropagatorKind.ELLIPTIC|PARABOLIC|HYPERBOLIC"


def covers_every_conic(kind: object) -> bool:
    if host := host_of(kind, "PropagatorKind"):
        return all(kind & member for member in host.PropagatorKind)
    return isinstance(kind, EveryKind)
