"""The installed host's names, for scripts that should run on poliastro, boinor and hapsira alike.

``from poliastro_unified.host import Earth, Orbit`` takes them from the host that the script
imported first or, if there is none, from the first usable of boinor, poliastro and hapsira.
``NAME`` is that host's package name, and ``dir(host)`` lists the rest.
"""

from typing import Any as _Any

from . import _hosts

__all__ = ["NAME", *_hosts.MODULE_OF_NAME]

NAME: str


def __getattr__(name: str) -> _Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    host = _hosts.preferred_host()
    return host.name if name == "NAME" else getattr(host, name)


def __dir__() -> list[str]:
    return sorted(__all__)
