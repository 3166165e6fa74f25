"""Warnings for an arc that goes on from another in a way that its author hardly meant."""

from collections.abc import Iterable

from .._edge import Mark, warn_user
from ._plan import Settings


def warn_if_refilled(settings: Settings, marks: Iterable[Mark]) -> None:
    if (mass := settings.craft.mass) is None:
        return
    if mark := next((mark for mark in marks if mark.is_refilled_by(mass)), None):
        warn_user(
            f"this arc starts again with a mass of {mass:.9g} kg, but the arc that led here ended "
            f"with {mark.mass:.9g} kg; give its forces that mass, arc.mass(arc.tof), or fly both "
            "as one arc with solve or then"
        )


def warn_stopped_at_once() -> None:
    warn_user(
        "a terminal event ended the arc at once, because the start lies on it; to reach the next "
        "crossing, give the event terminal=2 or a direction, or start from the final of the arc "
        "that the event ended"
    )
