"""How compiled code reaches users' functions: directly if they are jitted, or through Python."""

import ctypes
import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeAlias, cast

import numpy as np
from astropy import units as u

from .._edge import in_units
from ..core._checks import Floats, Indices, bare_floats
from ..core._forces import DENSITY, POSITION, RATE, SCALAR, TIME, UserFunction, compiled_caller
from ..core._simd import WIDTH

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p)

Answerer: TypeAlias = Callable[[Floats, Floats], None]
"""Fills the answer of a `Slot` from its question."""


class Halt(Exception):
    """An arc cannot go on at time ``t``. Users see it as a PropagationError."""

    def __init__(self, t: float, cause: str) -> None:
        super().__init__(t, cause)
        self.t, self.cause = t, cause


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


class Smooth(ABC):
    """A function that is smooth by contract, and answers for all lanes at once.

    It is reached as ``void f(double *places, double *answer, double *data, double k, int64
    direction)``. The rows of ``places`` are the time and the state. One such function writes the
    values to the rows of ``answer``. Another writes their derivative by the row ``direction`` or,
    from 8 on, by one number of the parameters.
    """

    __name__: str
    _width: int  # of the answer
    _parameters: dict[str, Floats]
    _key: uuid.UUID

    @abstractmethod
    def _connect(self, with_slopes: bool) -> tuple[int, int, int, object]:
        """The addresses of the two functions and of the data, and what must stay alive."""


@dataclass(frozen=True)
class Function:
    function: UserFunction
    form: int
    role: str  # for messages, such as "the force"
    unit: u.UnitBase | None = (
        None  # of an answer that has one; None if only its sign or direction counts
    )

    def __post_init__(self) -> None:
        width = 1 if self.form == DENSITY else 3
        if self.smooth and self.smooth._width != width:
            raise ValueError(
                f"{self.name} must return {'one number' if width == 1 else 'three numbers'}, but "
                f"returns {self.smooth._width}"
            )

    @property
    def smooth(self) -> Smooth | None:
        """As an event or as Cowell's function, a smooth one is called like any other."""
        is_smooth = isinstance(self.function, Smooth) and self.form not in (SCALAR, RATE)
        return cast(Smooth, self.function) if is_smooth else None

    @property
    def parameters(self) -> dict[str, Floats]:
        return self.smooth._parameters if self.smooth else {}

    @property
    def name(self) -> str:
        return f"{self.role} {name_of(self.function)}"

    def answers(self, times: Floats, states: Floats, k: float) -> Floats:
        """Shaped (N, 1) or (N, 3). The function gets copies, which it may keep or change."""
        pairs, function = zip(times.tolist(), states.copy(), strict=True), self.function
        if self.form in (SCALAR, DENSITY):
            return np.array([[self._number(t, function(t, state, k))] for t, state in pairs])
        answers = np.empty((len(times), 6 if self.form == RATE else 3))
        shape = answers.shape[1:]
        for i, (t, state) in enumerate(pairs):
            answer = function(t, state, k)
            clean = (
                type(answer) is np.ndarray and answer.shape == shape and answer.dtype.char == "d"
            )
            answers[i] = cast(Floats, answer) if clean else self._vector(t, answer)
        return _without_gravity(times, states, answers, k) if self.form == RATE else answers

    def _floats(self, t: float, answer: object) -> Floats:
        try:
            if self.unit is not None and getattr(answer, "unit", u.one) != u.one:
                answer = in_units(f"the result of {self.name}", answer, self.unit)
            return bare_floats(f"the result of {self.name}", answer)
        except (TypeError, ValueError) as error:
            raise Halt(t, str(error)) from None

    def _vector(self, t: float, answer: object) -> Floats:
        vector, shape = self._floats(t, answer), (6 if self.form == RATE else 3,)
        if vector.shape != shape:
            is_rate = vector.shape == (6,) and self.unit is not None
            hint = "; pass Cowell's function as f=" if is_rate else ""
            raise Halt(t, f"{self.name} returned shape {vector.shape}, not {shape}{hint}")
        return vector

    def _number(self, t: float, answer: object) -> float:
        if isinstance(answer, float):
            value = answer
        else:
            plain = self._floats(t, answer) if self.form == DENSITY else answer
            try:
                value = float(np.asarray(plain).item())
            except (TypeError, ValueError):
                value = math.nan
        if not math.isfinite(value):
            raise Halt(t, f"{self.name} returned {answer!r}, not a finite number")
        if value < 0 and self.form == DENSITY:
            raise Halt(t, f"{self.name} returned {answer!r}, which is negative")
        return value


def _without_gravity(times: Floats, states: Floats, rates: Floats, k: float) -> Floats:
    r, v = states[:, :3], states[:, 3:]
    differs = np.abs(rates[:, :3] - v).max(axis=1) > 1e-13 * np.abs(v).max(axis=1)
    if differs.any():
        cause = "f must return the velocity as its first three values, and does not"
        raise Halt(times[differs.argmax()], cause)
    return np.asarray(rates[:, 3:] + k * r / (r * r).sum(axis=1, keepdims=True) ** 1.5)


@lru_cache(maxsize=16)
def _lanes(wanted: int) -> Indices:
    return np.flatnonzero([wanted >> lane & 1 for lane in range(WIDTH)])


def answer_in_python(function: Function, slot: np.void) -> None:
    lanes, question = _lanes(int(slot["wanted"])), slot["question"]
    answers = function.answers(
        question[TIME, lanes], question[POSITION:, lanes].T, float(slot["mu"])
    )
    slot["answer"][: answers.shape[1], lanes] = answers.T


def _server(
    answer: Callable[[], None], slot: np.void, errors: list[BaseException]
) -> Generator[None, object, None]:
    """Answers whenever it is resumed.

    ctypes would print and drop an exception that a callback lets out, and Ctrl-C can strike a
    function before its first line. A generator is inside its ``try`` from the first instant.
    """
    while True:  # until it is closed
        try:
            while True:
                yield
                if not errors:
                    answer()
                    slot["is_answered"] = True
        except GeneratorExit:
            return
        except BaseException as error:
            errors.append(error)


def _serve(answer: Callable[[], None], slot: np.void, errors: list[BaseException]) -> object:
    server = _server(answer, slot, errors)
    next(server)
    interpreted = _CALLBACK(server.send)
    slot["interpreted"] = ctypes.c_void_p.from_buffer(interpreted).value or 0
    return interpreted


def connect_library(answerer: Answerer, slot: np.void, errors: list[BaseException]) -> object:
    """As `connect`, for a built-in model that Python computes."""
    return _serve(partial(answerer, slot["question"], slot["answer"]), slot, errors)


def connect(
    function: Function, slot: np.void, errors: list[BaseException], with_slopes: bool = False
) -> object:
    """Put its addresses in a `Slot`. Returns what must stay alive while they are used."""
    if smooth := function.smooth:
        slot["smooth"], slot["smooth_slopes"], slot["data"], alive = smooth._connect(with_slopes)
        return alive
    interpreted = _serve(lambda: answer_in_python(function, slot), slot, errors)
    jitted = compiled_caller(function.function, function.form)
    slot["jitted"] = (jitted and jitted.address) or 0
    return interpreted, jitted
