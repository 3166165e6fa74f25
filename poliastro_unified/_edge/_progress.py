"""Progress on stderr."""

from typing import TypeVar

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
_COUNT_FORMAT = "{desc}: step {n}, {elapsed}{postfix}"
_Shown = TypeVar("_Shown", bound="_Line")


class _Line:
    def __init__(
        self, title: str, enabled: bool, total: float | None, form: str, delay: float
    ) -> None:
        self._bar = None
        if enabled:
            from tqdm import tqdm

            self._bar = tqdm(desc=title, total=total, delay=delay, miniters=0, bar_format=form)

    def __enter__(self: _Shown) -> _Shown:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()


class Progress(_Line):
    """For work that knows what share of it is done."""

    def __init__(self, title: str, enabled: bool, delay: float = 0.0) -> None:
        super().__init__(title, enabled, 1.0, _FORMAT, delay)

    def update(self, share: float, note: str = "") -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.n = min(share, 1.0)
            self._bar.update(0)


class Counter(_Line):
    """For work that does not."""

    def __init__(self, title: str, enabled: bool) -> None:
        super().__init__(title, enabled, None, _COUNT_FORMAT, 0.0)

    def count(self, note: str) -> None:
        """An empty note leaves the last one."""
        if self._bar is not None:
            if note:
                self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(1)
