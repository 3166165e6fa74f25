"""The installed host's names, for scripts that should run on poliastro, boinor and hapsira alike.

``from poliastro_unified.host import Earth, Orbit`` takes them from the host that the script
imported first or, if there is none, from the first usable of boinor, poliastro and hapsira.
``NAME`` is that host's package name, and ``dir(host)`` lists the rest.
"""

from typing import Any as _Any

from ._edge import MODULE_OF_NAME as _MODULE_OF_NAME
from ._edge import preferred_host as _preferred_host

__all__ = ["NAME", *_MODULE_OF_NAME]

NAME: str


def __getattr__(name: str) -> _Any:  # noqa: ANN401
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    host = _preferred_host()
    return host.name if name == "NAME" else getattr(host, name)


def __dir__() -> list[str]:
    return sorted(__all__)
