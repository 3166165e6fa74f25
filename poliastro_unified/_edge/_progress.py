"""A progress bar on stderr, for work that knows what share of it is done."""

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


class Progress:
    def __init__(self, title: str, enabled: bool, delay: float = 0.0) -> None:
        self._bar = None
        if enabled:
            from tqdm import tqdm

            self._bar = tqdm(desc=title, total=1.0, delay=delay, miniters=0, bar_format=_FORMAT)

    def update(self, share: float, note: str = "") -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.n = min(share, 1.0)
            self._bar.update(0)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
