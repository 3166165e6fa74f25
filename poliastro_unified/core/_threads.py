"""Sharing work between threads. Compiled code releases the GIL, so they run at once."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from ._checks import check_count


def thread_count(workers: int | None) -> int:
    if workers is not None:
        return check_count("workers", workers, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share(work: Callable[[Iterator[int], threading.Event], None], count: int, threads: int) -> None:
    """Have this thread and helpers take the numbers below ``count`` until none is left.

    The event is set after Ctrl-C or an exception, for work that takes long on one number.
    """
    left, abandoned = deque(range(count)), threading.Event()

    def numbers() -> Iterator[int]:
        with suppress(IndexError):
            while not abandoned.is_set():
                yield left.popleft()

    def drain() -> None:
        try:
            work(numbers(), abandoned)
        except BaseException:
            abandoned.set()
            raise

    # A pool of its own for each call leaves no thread behind, so a later fork is safe.
    with ThreadPoolExecutor(threads) as pool:
        try:
            helpers = [pool.submit(drain) for _ in range(min(threads, count) - 1)]
            drain()
            for helper in helpers:
                helper.result()
        finally:
            abandoned.set()
