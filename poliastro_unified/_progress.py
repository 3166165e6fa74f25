"""A one-line progress bar. Unlike astropy's, it also shows where stderr is no terminal."""

import sys
import time

_WIDTH = 30
_SECONDS_BETWEEN_UPDATES = 0.2


class Progress:
    def __init__(self, title: str, enabled: bool, delay: float = 0.0) -> None:
        self._title, self._enabled, self._shown = title, enabled, False
        self._due = time.monotonic() + delay

    def update(self, share: float, note: str = "") -> None:
        if self._enabled and (time.monotonic() >= self._due or (share >= 1 and self._shown)):
            bar = "#" * round(_WIDTH * share)
            print(
                f"\r{self._title} [{bar:{_WIDTH}}] {share:4.0%} {note:24.24}",
                end="",
                file=sys.stderr,
                flush=True,
            )
            self._due, self._shown = time.monotonic() + _SECONDS_BETWEEN_UPDATES, True

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._shown:
            print(file=sys.stderr)
