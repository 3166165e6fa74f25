"""An event's ``terminal`` and ``direction``: checked, and kept through pickling."""

import inspect
import math
from numbers import Real

import numpy as np
from numba.extending import is_jitted

from ..core._checks import Floats
from ..core._forces import UserFunction
from ._descriptions import AnyEvent, Event
from ._functions import name_of

_NEVER = 2**62  # more crossings than any arc has, and still an int64


def _finite(value: object) -> float:
    """NaN for anything but one finite number."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = np.asarray(value).item()
    if isinstance(value, int):
        return float(min(max(value, -_NEVER), _NEVER))
    return float(value) if isinstance(value, Real) and math.isfinite(value) else math.nan


def options_of(event: AnyEvent) -> tuple[float, int]:
    """The direction, and the crossing that ends the arc or else 0."""
    terminal, direction = getattr(event, "terminal", None), getattr(event, "direction", 0)
    count, heading = 0.0 if terminal is None else _finite(terminal), _finite(direction)
    if not (count >= 0 and count.is_integer()):
        raise ValueError(
            f"terminal of the event {name_of(event)} must be True, False or a whole number of "
            f"crossings, got {terminal!r}"
        )
    if math.isnan(heading):
        raise ValueError(
            f"direction of the event {name_of(event)} must be a finite number, got {direction!r}"
        )
    return heading, int(count) if count < _NEVER else 0


class _Carrier:
    """A function beside its options: a pickle drops those of a jitted or an imported function.

    They are not set on the function again, which numba or the import shares with other holders.
    """

    def __init__(self, function: UserFunction) -> None:
        self.function, self.__name__ = function, name_of(function)
        self.direction, self.terminal = options_of(function)

    def __call__(self, t: float, state: Floats, k: float) -> object:
        return self.function(t, state, k)


def carried(event: AnyEvent) -> AnyEvent:
    if isinstance(event, Event) or not (is_jitted(event) or inspect.isroutine(event)):
        return event
    return _Carrier(event)


def unwrapped(event: AnyEvent) -> AnyEvent:
    return event.function if isinstance(event, _Carrier) else event
