"""A process in which propagators can be tried, and ended if they never return.

Compiled code cannot be interrupted, so a thread would not do. It is a plain subprocess: that needs
no fork, and unlike multiprocessing does not import the user's script again.
"""

import faulthandler
import json
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from numba.core import event

from .._edge import Orbit, Propagator, pickled
from ..core._checks import Floats
from ._trial import Outcome, described, run_trial

_SETUP_ALLOWANCE = 300.0  # s a trial may spend importing and compiling, besides its timeout
_BOOT = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as w; w.serve()"
)

# What the worker says besides an Outcome
_PAUSE, _RESUME, _DONE, _GONE = "pause", "resume", "done", "gone"


class _Clock(event.Listener):
    """Runs except while numba compiles, and keeps the parent's clock in step."""

    def __init__(self, say: Callable[[object], None]) -> None:
        self._say, self._depth, self._since, self._skipped = say, 0, 0.0, 0.0

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = time.perf_counter()
            self._say(_PAUSE)

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._say(_RESUME)
            self._skipped += time.perf_counter() - self._since

    def __call__(self) -> float:
        return time.perf_counter() - self._skipped


def serve() -> None:
    """The worker's main loop. It ends when its input does."""
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A method that prints or reads must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def say(message: object) -> None:
        pickle.dump(message, outbox)
        outbox.flush()

    warnings.simplefilter("ignore")
    event.register("numba:compiler_lock", clock := _Clock(say))
    while inbox.peek(1):
        job, timeout = pickle.load(inbox)
        # Should the parent die while a method hangs, this still ends the process.
        faulthandler.dump_traceback_later(timeout + _SETUP_ALLOWANCE + 10, exit=True)
        try:
            orbit, times, method = pickle.loads(job)
        except Exception as error:
            say(Outcome(f"could not be sent to another process: {described(error)}"))
        else:
            say(_RESUME)
            run_trial(method, orbit, times, clock, say)
        faulthandler.cancel_dump_traceback_later()
        say(_DONE)


def _listen(stream: IO[bytes], messages: "queue.Queue[object]") -> None:
    with stream, suppress(EOFError, pickle.UnpicklingError):
        while True:  # until the worker ends
            messages.put(pickle.load(stream))
    messages.put(_GONE)


class Worker:
    """Use it in a ``with`` block. The process starts when needed, and again after it was ended."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._process: Any = None

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop()

    def _start(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        command = [sys.executable, "-c", _BOOT, json.dumps([str(folder) for folder in sys.path])]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log
        )
        self._messages: queue.Queue[object] = queue.Queue()
        self._listener = threading.Thread(
            target=_listen, args=(self._process.stdout, self._messages), daemon=True
        )
        self._listener.start()

    def _stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._listener.join(5)
            with suppress(OSError):
                self._process.stdin.close()
            self._log.close()
            self._process = None

    def _crash_report(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip().rpartition("\n")[2][:100]
        return f"crashed its process (exit code {self._process.returncode}) {last_words}".strip()

    def run(
        self, method: Propagator, orbit: Orbit, times: Floats, tick: Callable[[], None]
    ) -> Outcome:
        """Try a method. ``tick`` is called now and then while waiting."""
        try:
            job = pickled((orbit, times, method))
        except Exception as error:
            return Outcome(f"could not be sent to another process: {described(error)}")
        if not self._process:
            self._start()
        with suppress(OSError):  # a worker that is gone says so below
            pickle.dump((job, self._timeout), self._process.stdin)
            self._process.stdin.flush()

        outcome, message, running = None, None, False
        spent, last = {True: 0.0, False: 0.0}, time.monotonic()
        while spent[True] < self._timeout and spent[False] < _SETUP_ALLOWANCE and message != _GONE:
            tick()
            try:
                message = self._messages.get(timeout=0.1)
            except queue.Empty:
                message = None
            spent[running] += (now := time.monotonic()) - last
            last = now
            if isinstance(message, Outcome):
                outcome, message = message, None
            elif message in (_PAUSE, _RESUME):
                running = message == _RESUME
            elif message == _DONE and outcome:
                return outcome
        ending = (
            self._crash_report() if message == _GONE else f"timed out after {self._timeout:g} s"
        )
        self._stop()
        return outcome or Outcome(ending)
