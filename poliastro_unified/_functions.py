"""Users' force functions, called from compiled code if all are jitted and otherwise from Python."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u

from ._units import KM_S2, in_units
from .core._callers import compiled_caller
from .core._checks import Floats, bare_floats
from .core._records import ANSWER, STATE, TIME, WANTED


class Halt(Exception):
    """An arc cannot go on at time ``t``. Users see it as a PropagationError."""

    def __init__(self, t: float, cause: str) -> None:
        super().__init__(t, cause)
        self.t, self.cause = t, cause


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


class ForceFunction(NamedTuple):
    function: Callable[..., Any]
    is_cowell: bool  # it returns the rate of the whole state, with gravity

    def _checked(self, t: float, answer: Any) -> Floats:
        name, shape = f"the force {name_of(self.function)}", (6 if self.is_cowell else 3,)
        try:
            if getattr(answer, "unit", u.one) != u.one:
                answer = in_units(f"the result of {name}", answer, KM_S2)
            answer = bare_floats(f"the result of {name}", answer)
        except (TypeError, ValueError) as error:
            raise Halt(t, str(error)) from None
        if answer.shape != shape:
            hint = "; pass Cowell's function as f=" if answer.shape == (6,) else ""
            raise Halt(t, f"{name} returned shape {answer.shape}, not {shape}{hint}")
        return np.asarray(answer)

    def accelerations(self, times: Floats, states: Floats, k: float) -> Floats:
        answers = np.empty((len(times), 6 if self.is_cowell else 3))
        function, shape = self.function, answers.shape[1:]
        # The function gets copies, which it may keep or change.
        for i, (t, state) in enumerate(zip(times.tolist(), states.copy(), strict=True)):
            answer = function(t, state, k)
            clean = (
                type(answer) is np.ndarray and answer.shape == shape and answer.dtype.char == "d"
            )
            answers[i] = answer if clean else self._checked(t, answer)
        if not self.is_cowell:
            return answers

        r, v = states[:, :3], states[:, 3:]
        differs = np.abs(answers[:, :3] - v).max(axis=1) > 1e-13 * np.abs(v).max(axis=1)
        if differs.any():
            cause = "f must return the velocity as its first three values, and does not"
            raise Halt(times[differs.argmax()], cause)
        return np.asarray(answers[:, 3:] + k * r / (r * r).sum(axis=1, keepdims=True) ** 1.5)


def compiled_callers(functions: Sequence[ForceFunction]) -> list[Any]:
    callers = [compiled_caller(*function) for function in functions]
    return callers if all(callers) else []


def answer_in_python(functions: Sequence[ForceFunction], exchange: Floats, k: float) -> None:
    wanted = np.flatnonzero(exchange[WANTED])
    times, states = exchange[TIME, wanted], exchange[STATE:ANSWER, wanted].T
    exchange[ANSWER:, wanted] = sum([f.accelerations(times, states, k).T for f in functions])
