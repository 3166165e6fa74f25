"""The ways in which this package compiles a function.

None uses ``fastmath``: every fused multiply-add is written out, so a result does not depend on
the lane, block or thread that computed it.
"""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import TypeVar, cast

from numba import njit
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager

from ._sources import CORE, source_digest

try:
    from ._helpers import helper
except (ImportError, AttributeError):  # another numba: the same code, in twice the time

    def helper(function: Callable[..., object], inlines: bool) -> object:
        return njit(forceinline=inlines, no_cpython_wrapper=True, **_WITHOUT_C)(function)


_Function = TypeVar("_Function", bound=Callable[..., object])
_Compiled = TypeVar("_Compiled")

# Compiled code allocates nothing, so it can do without numba's atomic reference counts.
_OPTIONS = {"error_model": "numpy", "fastmath": False, "_nrt": False}
_WITHOUT_C = _OPTIONS | {"no_cfunc_wrapper": True}


@cache
def _announce() -> None:
    """Once in a process, and only to a person."""
    streams = sys.stdout, sys.stderr
    in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    if in_notebook or all(getattr(stream, "isatty", bool)() for stream in streams):
        line = "poliastro-unified is compiling. This takes some seconds, once after an install."
        print(line, file=sys.stderr, flush=True)


class _Announcing(Compiler):
    """numba makes one only for what it has not found in its cache."""

    def define_pipelines(self) -> list[PassManager]:
        _announce()
        return cast(list[PassManager], super().define_pipelines())


def inlined(function: _Function) -> _Function:
    """Compile a helper that only compiled code calls, and that disappears into its caller."""
    return cast(_Function, helper(function, True))


def compiled(function: _Function) -> _Function:
    """Like `inlined`, for a helper that is too large to be repeated in each of its callers."""
    return cast(_Function, helper(function, False))


def cached(
    decorator: Callable[..., Callable[[FunctionType], _Compiled]],
    function: Callable[..., object],
    parts: dict[str, Callable[..., object]],
) -> _Compiled:
    """One of numba's decorators, with a cache on disk where that is possible.

    ``parts`` are plain functions, which take the place of those globals of ``function``.
    """
    # numba checks only the file that defines a function, and would serve stale code after an
    # upgrade that changes a helper. It names the cache after the function, so the name tells.
    sources = [function, *parts.values()]
    digest = source_digest(*(Path(source.__code__.co_filename) for source in sources))
    # It also puts the cache beside that file. One folder for all is easier to clear or to ship.
    code = function.__code__.replace(co_filename=str(CORE / "__init__.py"))
    names = function.__globals__
    if parts:
        names = names | {name: _part(part) for name, part in parts.items()}
    twin = FunctionType(code, names, function.__name__)
    twin.__qualname__ = "_".join([*(source.__name__.strip("_") for source in sources), digest])
    twin.__doc__ = function.__doc__
    try:
        return decorator(cache=True, pipeline_class=_Announcing, **_OPTIONS)(twin)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return decorator(pipeline_class=_Announcing, **_OPTIONS)(twin)


_part = cache(inlined)


def kernel(function: _Function, nogil: bool = True) -> _Function:
    """Compile a function that Python calls. It releases the GIL."""
    decorator = partial(njit, nogil=nogil, no_cfunc_wrapper=True)
    return cast(_Function, cached(decorator, function, {}))


def brief_kernel(function: _Function) -> _Function:
    """A `kernel` that is over before another thread could use the GIL."""
    return kernel(function, nogil=False)
