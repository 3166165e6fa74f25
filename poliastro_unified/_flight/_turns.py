"""Taking turns at users' parallel code: numba's fallback threading layer aborts on two at once."""

import threading
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import lru_cache

import numba
from numba.core.ccallback import CFunc
from numba.extending import is_jitted

from ..core._forces import compiled_caller
from ._functions import Function

_TURN = threading.RLock()


@lru_cache(maxsize=128)
def _launches_threads(caller: CFunc) -> bool:
    """Its code is linked with all that it calls."""
    return "numba_parallel_for" in caller.inspect_llvm()


def _may_call_parallel_code(function: object) -> bool:
    """For one that runs in Python: it names such code, or some has run on the fallback layer."""
    with suppress(ValueError):  # no parallel code has been compiled yet
        return bool(numba.threading_layer() == "workqueue")
    named = [function]
    with suppress(AttributeError, ValueError):  # no plain function, or an empty cell
        plain = getattr(function, "py_func", function)
        named += map(plain.__globals__.get, plain.__code__.co_names)  # type: ignore[attr-defined]
        named += [cell.cell_contents for cell in plain.__closure__ or ()]  # type: ignore[attr-defined]
    return any(is_jitted(x) and vars(x)["targetoptions"].get("parallel") for x in named)


def turn_for(functions: Iterable[Function]) -> AbstractContextManager[object]:
    """What to hold while any of them may be called."""
    for function in (each for each in functions if not each.smooth):
        caller = compiled_caller(function.function, function.form)
        if _launches_threads(caller) if caller else _may_call_parallel_code(function.function):
            return _TURN
    return nullcontext()
