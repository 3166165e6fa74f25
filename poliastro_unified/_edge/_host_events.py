"""What the hosts' events hold, so that compiled code can stand in for them."""

from typing import NamedTuple

from astropy import units as u

from ._ephemerides import Days
from ._hosts import HOST_NAMES, host_of
from ._units import tdb_days


class EventFields(NamedTuple):
    numbers: tuple[float, ...]
    shadow: tuple[str, str, Days] | None = None  # the star, the body that hides it, and the epoch


def host_event_fields(event: object) -> EventFields | None:
    """What one of the host's events is a function of, if compiled code can stand in for it."""
    kind, fields = type(event), getattr(event, "__dict__", {})
    if kind.__module__.partition(".")[0] not in HOST_NAMES:  # a subclass may compute something else
        return None
    if kind.__name__ == "NodeCrossEvent":
        return EventFields(())
    if kind.__name__ in ("AltitudeCrossEvent", "LithobrakeEvent"):
        parts = fields["_R"], fields["_alt"]
        return (
            EventFields((sum(parts),)) if all(isinstance(x, int | float) for x in parts) else None
        )
    if kind.__name__ in ("UmbraEvent", "PenumbraEvent"):
        edge = 1.0 if kind.__name__ == "UmbraEvent" else -1.0
        star, body = (fields[f"_{role}_body"].name.lower() for role in ("secondary", "primary"))
        return EventFields(
            (fields["R_primary"], fields["R_sec"], edge), (star, body, tdb_days(fields["_epoch"]))
        )
    return None


def set_last_time(event: object, t: float) -> bool:
    """For an event that compiled code stood in for; False for any other."""
    if is_known := host_event_fields(event) is not None:
        vars(event)["_last_t"] = t
    return is_known


def cowell_stop(method: object, tof: float) -> float | None:
    """When a terminal event ended the arc that the host's Cowell has just flown, if one did."""
    events = vars(method).get("_events") if host_of(method, "CowellPropagator") else None
    stops = [event.last_t.to_value(u.s) for event in events or () if event.terminal]
    return float(min(stops)) if stops and min(stops) != tof else None
