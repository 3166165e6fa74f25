"""Which ephemeris a flight uses: astropy's setting as a value, which threads can hold apart.

astropy keeps one setting and one open kernel for the process, and its ``get`` closes a kernel that
another thread may be reading. So the setting is read from ``_value``.
"""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import NamedTuple

from astropy.coordinates import solar_system, solar_system_ephemeris
from astropy.utils.data import download_file, is_url_in_cache

_NAMED_KERNELS = "https://naif.jpl.nasa.gov/pub/naif/generic_kernels/spk/planets/{}.bsp"


class Ephemeris(NamedTuple):
    """A key for caches: a kernel that is remade under its name is another Ephemeris."""

    setting: str
    file: str = ""  # none for the built-in theory, or if the kernel is gone
    stamp: tuple[int, ...] = ()

    @classmethod
    def named(cls, setting: str) -> "Ephemeris":
        return BUILTIN if setting.lower() == BUILTIN.setting else cls(setting).found_here()

    def is_named_by(self, setting: str) -> bool:
        other = Ephemeris.named(setting)
        return other.file == self.file if self.file else other == self

    def found_here(self) -> "Ephemeris":
        """As it is now, on this machine."""
        if self == BUILTIN:
            return self
        try:
            file = self.file if os.path.isfile(self.file) else _file_of(self.setting)
            found = os.stat(file)
        except OSError:
            return Ephemeris(self.setting)
        return Ephemeris(self.setting, file, (found.st_size, found.st_mtime_ns, found.st_ctime_ns))


BUILTIN = Ephemeris("builtin")
_CHOSEN: ContextVar[Ephemeris | None] = ContextVar("ephemeris", default=None)


def _file_of(setting: str) -> str:
    """Where astropy finds the kernel, short of downloading it."""
    name = solar_system.DEFAULT_JPL_EPHEMERIS if setting.lower() == "jpl" else setting.lower()
    url = _NAMED_KERNELS.format(name) if re.fullmatch(r"de\d{3}s?", name) else setting
    if os.path.isfile(url):
        return os.path.realpath(url)
    if "://" in url and is_url_in_cache(url):
        return str(download_file(url, cache=True))
    # A relative path after a change of folder, or a deleted file: astropy may still hold it open.
    kernel = solar_system_ephemeris._kernel
    if getattr(kernel, "origin", None) == setting:
        with suppress(ValueError):
            held = f"/dev/fd/{kernel.daf.file.fileno()}"
            return file if os.path.isfile(file := os.path.realpath(held)) else held
    raise FileNotFoundError(setting)


class _Imposed(str):
    """A setting that a task has put in place of the user's."""

    displaced: str


def _users_setting() -> str:
    value = solar_system_ephemeris._value
    return value.displaced if isinstance(value, _Imposed) else str(value)


def current_ephemeris() -> Ephemeris:
    return _CHOSEN.get() or Ephemeris.named(_users_setting())


@contextmanager
def using_ephemeris(ephemeris: Ephemeris) -> Iterator[None]:
    """For this package's own look-ups, in this thread alone."""
    token = _CHOSEN.set(ephemeris)
    try:
        yield
    finally:
        _CHOSEN.reset(token)


class _Gate:
    """Tasks of one ephemeris pass together, and the others wait until the last has left."""

    def __init__(self) -> None:
        self._turn, self._inside = threading.Condition(), 0
        self._ephemeris = BUILTIN

    @contextmanager
    def passed(self, ephemeris: Ephemeris) -> Iterator[None]:
        with self._turn:
            self._turn.wait_for(lambda: not self._inside or self._ephemeris == ephemeris)
            if not ephemeris.is_named_by(str(solar_system_ephemeris._value)):
                _impose(ephemeris)
            self._ephemeris, self._inside = ephemeris, self._inside + 1
        try:
            yield
        finally:
            with self._turn:
                self._inside -= 1
                if not self._inside:
                    if isinstance(value := solar_system_ephemeris._value, _Imposed):
                        solar_system_ephemeris._value = value.displaced
                    self._turn.notify_all()


def missing_kernel(ephemeris: Ephemeris) -> ValueError:
    return ValueError(
        f"the kernel of the ephemeris {ephemeris.setting!r} is not on this machine; put it there, "
        "or have astropy fetch it with solar_system_ephemeris.set"
    )


def _impose(ephemeris: Ephemeris) -> None:
    if ephemeris != BUILTIN and not ephemeris.file:
        raise missing_kernel(ephemeris)
    value = _Imposed(
        ephemeris.setting if ephemeris.is_named_by(ephemeris.setting) else ephemeris.file
    )
    value.displaced = _users_setting()
    solar_system_ephemeris.get_kernel(BUILTIN.setting)  # closes an older kernel of the same name
    solar_system_ephemeris.set(value)


_GATE = _Gate()


@contextmanager
def imposing_ephemeris(ephemeris: Ephemeris) -> Iterator[None]:
    """For users' functions too, which ask astropy. Our other threads keep the user's setting."""
    with _GATE.passed(ephemeris), using_ephemeris(ephemeris):
        yield
