"""Handing states to other tools: astropy's tables, and CCSDS Orbit Ephemeris Messages."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import erfa
import numpy as np
from astropy import units as u
from astropy.time import Time

from ..core._checks import Floats
from ._files import write_whole
from ._protocols import Body, Orbit
from ._scene import from_icrs
from ._states import Setting
from ._units import KM3_S2, scalar_in_units, shifted, span

if TYPE_CHECKING:
    from astropy.table import QTable

_LONGEST_VALUE = 200  # a line of the message has at most 254 characters
_TIME_SYSTEMS = "utc", "tai", "tt", "tdb", "tcb", "tcg", "ut1"


class Block(NamedTuple):
    """A smooth part of an arc."""

    times: Floats  # increasing
    attractor: Body
    states: Callable[[Floats], list[Floats]]


def state_table(columns: dict[str, u.Quantity | Time], centre: Setting) -> "QTable":
    from astropy.table import QTable

    table = QTable(
        columns, meta={"attractor": str(centre.attractor.name), "plane": centre.plane.name}
    )
    # As text, an epoch would be rounded to the millisecond.
    table["epoch"].info.serialize_method["ecsv"] = "jd1_jd2"
    return table


def _checked_text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be text, got {type(value).__name__}")
    if not (
        value.isascii() and value.isprintable() and value.strip() and len(value) <= _LONGEST_VALUE
    ):
        raise ValueError(
            f"{name} must be one line of 1 to {_LONGEST_VALUE} printable ASCII characters, with no "
            f"line break, got {value!r}"
        )
    return value.strip()


def _in_microseconds(epoch: Time, times: Floats) -> tuple[Time, Floats]:
    """The instants as the file will have them, and their true seconds from the epoch."""
    instants = shifted(epoch, times)
    instants.precision = 6
    texts = instants.isot
    if len(texts[0]) != 26 or len(texts[-1]) != 26:
        raise ValueError(
            f"the arc runs from {texts[0]} to {texts[-1]}, but an OEM's years have 4 digits"
        )
    written = Time(np.unique(texts), scale=instants.scale, precision=6)
    return written, span(epoch, written)


def _scale_of(epoch: Time, blocks: Sequence[Floats]) -> str:
    """That of the epoch; but TAI across a leap second, where readers go wrong in UTC."""
    if epoch.scale not in _TIME_SYSTEMS:
        raise ValueError(
            f"the orbit's epoch has the scale {epoch.scale!r}, which an OEM cannot name"
        )
    if epoch.scale != "utc":
        return str(epoch.scale)
    ends = shifted(epoch, np.array([blocks[0][0] - 1, blocks[-1][-1] + 1]))
    dates = ends.ymdhms
    leaps = erfa.dat(dates["year"], dates["month"], dates["day"], 0.0)
    return (
        "utc"
        if ends.scale == "utc" and leaps[0] == leaps[1] and dates["year"][0] >= 1972
        else "tai"
    )


def write_oem(
    path: str | os.PathLike[str],
    orbit: Orbit,
    blocks: Sequence[Block],
    degree: int,
    names: Mapping[str, object],
) -> None:
    """``names`` holds "name" and "object_id"."""
    try:
        from oem import OrbitEphemerisMessage, components
    except ImportError as error:
        raise ImportError(
            'to_oem needs the oem package: pip install "poliastro-unified[oem]"'
        ) from error

    name, object_id = (_checked_text(*item) for item in names.items())
    scale = _scale_of(orbit.epoch, [block.times for block in blocks])
    epoch, segments = getattr(orbit.epoch, scale), []
    for block, attractor, states in blocks:
        centre = _checked_text("the attractor's name", attractor.name).upper()
        axes, k = (
            from_icrs(attractor, orbit.plane, "an OEM"),
            scalar_in_units("k", attractor.k, KM3_S2),
        )
        instants, times = _in_microseconds(epoch, block)
        # Rounding can move an end out of its block, by a step that one term of Taylor's covers.
        r, v = states(inside := np.clip(times, block[0], block[-1]))
        late, pull = (times - inside)[:, None], -k / np.linalg.norm(r, axis=1, keepdims=True) ** 3
        r, v = (r + late * v) @ axes, (v + late * pull * r) @ axes
        metadata = {
            "OBJECT_NAME": name,
            "OBJECT_ID": object_id,
            "CENTER_NAME": centre,
            "REF_FRAME": "ICRF",
            "TIME_SYSTEM": scale.upper(),
            "START_TIME": instants[0].isot,
            "STOP_TIME": instants[-1].isot,
        }
        if len(times) > 1:
            metadata |= {
                "INTERPOLATION": "LAGRANGE",
                "INTERPOLATION_DEGREE": str(min(degree, len(times) - 1)),
            }
        # The library only formats these, which is far faster for a datetime than for a Time.
        dates = np.array(instants.isot, "datetime64[us]").tolist()
        rows = dates, *r.T.tolist(), *v.T.tolist()
        segments.append(
            components.EphemerisSegment(
                components.MetaDataSection(metadata, "2.0"), rows, version="2.0"
            )
        )
    header = {
        "CCSDS_OEM_VERS": "2.0",
        "CREATION_DATE": Time.now().isot,
        "ORIGINATOR": "poliastro-unified",
    }
    message = OrbitEphemerisMessage(components.HeaderSection(header), segments)
    form = "xml" if Path(path).suffix == ".xml" else "kvn"
    write_whole(Path(path), lambda draft: message.save_as(draft, form))
