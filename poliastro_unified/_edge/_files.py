"""Putting a finished file where the user's path leads: over a file, or into a pipe or a device."""

import errno
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

_MOST_LINKS = 40  # as Linux
_TRIES, _PAUSE = 100, 0.02  # s; a reader that was started just before has time to open its end


def _own_descriptor(path: Path) -> int | None:
    """The number behind a path such as /dev/stdout, which may well lead to a regular file."""
    descriptors = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == descriptors:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


def _opened_stream(path: Path) -> int:
    if (descriptor := _own_descriptor(path)) is not None:
        for stream in sys.stdout, sys.stderr:
            if stream and not stream.closed:
                stream.flush()
        return os.dup(descriptor)
    if not path.is_fifo():
        return os.open(path, os.O_WRONLY)
    for _ in range(_TRIES):
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
            time.sleep(_PAUSE)
        else:
            os.set_blocking(descriptor, True)
            return descriptor
    raise OSError(errno.ENXIO, "path is a pipe that nothing reads; start its reader", str(path))


def write_whole(path: Path, write: Callable[[Path], None]) -> None:
    """``write`` makes a draft, and the path is touched only once that is whole."""
    if path.is_dir():
        raise IsADirectoryError(f"path is a folder, and must name a file: {str(path)!r}")
    if _own_descriptor(path) is not None or (path.exists() and not path.is_file()):
        with tempfile.TemporaryDirectory() as folder:
            write(draft := Path(folder) / "draft")
            with draft.open("rb") as source, open(_opened_stream(path), "wb") as stream:
                shutil.copyfileobj(source, stream)
        return
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"path lies in a folder that does not exist: {str(path)!r}")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".draft-") as folder:
        write(draft := Path(folder) / "draft")
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
