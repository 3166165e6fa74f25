"""Saying why there is no plan."""

import math

from astropy import units as u

from ..core._transfer import MOST_TURNS, Shortfall
from ..osculating import OsculatingPropagator
from ._engines import KILONEWTON, idle_law
from ._requests import Request
from ._results import Unreachable

_SPARE_FORCE = 1.002  # so that the least force, as told, is clear of the search's tolerance
_LOOK = 20.0  # times √(r³/k), or three revolutions of a circle


def _check_ever_on(request: Request, tof: float | None) -> None:
    if not request.rating.when:
        return
    radius, speed = math.hypot(*request.start[:3]), math.hypot(*request.start[3:])
    size = max(radius, 1 / max(2 / radius - speed**2 / request.k, 1e-3 / radius))
    seconds = tof or _LOOK * math.sqrt(size**3 / request.k)
    law = idle_law(request.rating, seconds, is_on=True)
    if not len(OsculatingPropagator(law).solve(request.orbit, seconds * u.s).burns()):
        raise Unreachable(
            "force falls short, since the engine never comes on: its when does not hold anywhere "
            "on the first orbit"
        )


def too_long(request: Request, tof: float | None, turns: float) -> ValueError:
    _check_ever_on(request, tof and min(tof, 1e7))
    cause = "engine is so weak" if tof is None else "tof is so long"
    count = f"about {turns:.0f}" if turns > MOST_TURNS + 2 else "too many"
    return ValueError(
        f"{cause} that the transfer takes {count} revolutions, and the limit is {MOST_TURNS}; plan "
        "it in parts"
    )


def unreachable(request: Request, tof: float | None, shortfall: Shortfall) -> Unreachable:
    _check_ever_on(request, tof)
    force = (request.rating.force * KILONEWTON).to(u.N)
    least = _SPARE_FORCE * shortfall.force * force if shortfall.force else None
    transfer = "transfer" if tof is None else f"transfer in {tof / 86400:.6g} d"
    if shortfall.mass is not None:
        remedy = "" if least is None else f"; a force of {least:.4g} would waste little enough"
        return Unreachable(
            f"propellant falls short: the thriftiest {transfer} that was found takes "
            f"{request.mass * (1 - shortfall.mass):.6g} kg, and dry_mass leaves "
            f"{request.mass - request.dry_mass:.6g} kg{remedy}",
            least,
        )
    if least is not None:
        return Unreachable(
            f"force falls short: the engine has {force:.4g}, and the {transfer} needs at least "
            f"{least:.4g}; more time may also do",
            least,
        )
    limits = "within the propellant, above lowest" + ", with the engine's when" * bool(
        request.rating.when
    )
    if tof is not None:
        return Unreachable(f"time falls short: with any force, no {transfer} was found {limits}")
    return Unreachable(
        f"force or propellant falls short: in any time up to {MOST_TURNS} revolutions, no transfer "
        f"was found {limits}"
    )


def unclosed(miss: float | None) -> Unreachable:
    fault = "breaks lowest or dry_mass" if miss is None else f"misses by {miss:.1g}"
    return Unreachable(
        f"force may fall short: a plan was found, but under the true forces and conditions its "
        f"best flight still {fault}"
    )
