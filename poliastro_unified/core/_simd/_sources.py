"""Which files a kernel is compiled from, so that an edit recompiles only what it can change."""

import hashlib
import re
from functools import cache
from pathlib import Path

CORE = Path(__file__).parent.parent

_RELATIVE_IMPORT = re.compile(rb"^ *from (\.+)([\w.]*) import", re.MULTILINE)


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """The digest of one file, and the files that it imports."""
    text, imported = path.read_bytes(), []
    for dots, name in _RELATIVE_IMPORT.findall(text):
        module = path.parents[len(dots) - 1].joinpath(*name.decode().split("."))
        imported.append(module / "__init__.py" if module.is_dir() else module.with_suffix(".py"))
    return hashlib.sha256(text).digest(), imported


def source_digest(*paths: Path) -> str:
    """Of these files, and of all that they import from their own package."""
    found, waiting = set(), list(paths)
    while waiting:
        if (path := waiting.pop()) not in found and path.is_file():
            found.add(path)
            waiting += _read(path)[1]
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in found))).hexdigest()[:10]
