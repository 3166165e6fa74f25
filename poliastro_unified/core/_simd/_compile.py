"""The ways in which this package compiles a function.

None uses ``fastmath``: every fused multiply-add is written out, so a result does not depend on
the lane, block or thread that computed it.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., object])

_CORE = Path(__file__).parent.parent
_SOURCES = b"".join(path.read_bytes() for path in sorted(_CORE.rglob("*.py")))
_SOURCE_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]

# Compiled code allocates nothing, so it can do without numba's atomic reference counts.
_OPTIONS = {"error_model": "numpy", "fastmath": False, "_nrt": False, "no_cfunc_wrapper": True}


def inlined(function: _Function) -> _Function:
    """Compile a helper that only compiled code calls, and that disappears into its caller."""
    return cast(_Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def compiled(function: _Function) -> _Function:
    """Like `inlined`, for a helper that is too large to be repeated in each of its callers."""
    return cast(_Function, njit(forceinline=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: _Function, nogil: bool = True) -> _Function:
    """Compile an entry point: it releases the GIL, and is cached on disk where that is possible."""
    # numba checks only the file that defines a function, and would serve stale code after an
    # upgrade that changes a helper. It names the cache after the function, so the name tells.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    # It also puts the cache beside that file. One folder for all is easier to clear or to ship.
    code = function.__code__
    function.__code__ = code.replace(co_filename=str(_CORE / "__init__.py"))
    try:
        return cast(_Function, njit(cache=True, nogil=nogil, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(_Function, njit(nogil=nogil, **_OPTIONS)(function))
    finally:
        function.__code__ = code


def brief_kernel(function: _Function) -> _Function:
    """A `kernel` that is over before another thread could use the GIL."""
    return kernel(function, nogil=False)
