"""Making the unified propagator the host's default, on request."""

import functools
import threading
from collections.abc import Callable

from astropy.time import TimeDelta

from ._edge import (
    Host,
    Moment,
    Orbit,
    Propagator,
    covers_every_conic,
    hosts_in_use,
    is_instant,
    state_of,
)
from .propagator import unified

__all__ = ["use_as_default"]

_lock = threading.Lock()
_users: dict[Host, int] = {}
_originals: dict[Host, tuple[Callable[..., Orbit], tuple[object, ...]]] = {}


def _with_unified_default(original: Callable[..., Orbit]) -> Callable[..., Orbit]:
    @functools.wraps(original)
    def propagate(self: Orbit, value: Moment, method: Propagator = unified) -> Orbit:
        # The host looks at ecc only to refuse a method that does not cover the conic.
        if value.ndim != 0 or not covers_every_conic(getattr(method, "kind", None)):
            return original(self, value, method)
        tof = value - self.epoch if is_instant(value) else TimeDelta(value)
        return type(self)(method.propagate(state_of(self), tof), self.epoch + tof)

    return propagate


def _acquire(host: Host) -> None:
    if not _users.get(host):
        _originals[host] = host.Orbit.propagate, host.EpochsArray.__init__.__defaults__
        host.Orbit.propagate = _with_unified_default(host.Orbit.propagate)
        host.EpochsArray.__init__.__defaults__ = (unified,)
    _users[host] = _users.get(host, 0) + 1


def _release(host: Host) -> None:
    _users[host] -= 1
    if not _users[host]:
        host.Orbit.propagate, host.EpochsArray.__init__.__defaults__ = _originals.pop(host)


class _Default:
    """One request for the unified default. The host is restored when the last request ends."""

    def __init__(self, hosts: list[Host]) -> None:
        self._hosts = hosts
        with _lock:
            for host in hosts:
                _acquire(host)

    def restore(self) -> None:
        with _lock:
            while self._hosts:
                _release(self._hosts.pop())

    def __enter__(self) -> "_Default":
        return self

    def __exit__(self, *exception: object) -> None:
        self.restore()


def use_as_default() -> _Default:
    """Use `unified` wherever the host would use Farnocchia without being asked.

    It takes effect at once, in all threads, for every host imported so far. It lasts until the
    end of the ``with`` block or, after a plain call, until ``restore()`` is called on the result.
    Requests nest. An explicit ``method=`` is still obeyed.
    """
    return _Default(hosts_in_use())
