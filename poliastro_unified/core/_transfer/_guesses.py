"""Where searches start, and about how many revolutions they will find."""

import math
from dataclasses import replace

import numpy as np

from .._checks import Floats
from ._dynamics import CONTROL, ELAPSED, LONGITUDE, MASS, SPAN, THROTTLE, F, G, H, K
from ._frames import TURN, c3_of
from ._meshes import coast, evened, mesh_of
from ._tasks import Course, Task

MOST_TURNS = 2000
"""Time and memory grow with the revolutions; these take a minute and 1 GB at worst."""

_A_TURN = 48  # intervals of a guess, whose mesh knows nothing of its path yet
_STEADY = 0.15  # a revolution that changes the energy by more than this share may be the last
_LONGEST_TAIL = 400 * _A_TURN


class TooLong(Exception):
    def __init__(self, turns: float) -> None:
        self.turns = turns


def check_turns(turns: float, doubt: float = 1.0) -> None:
    if turns > doubt * MOST_TURNS:
        raise TooLong(turns)


def _circular_speeds(task: Task, target: Floats) -> tuple[float, float]:
    first, last = (math.sqrt(max(-float(c3_of(x)), 0.0)) for x in (task.start, target))
    return first, last


def mean_motion(task: Task, target: Floats) -> float:
    """If the circular speed changes at a steady rate from the one orbit to the other."""
    first, last = _circular_speeds(task, target)
    return (first + last) * (first**2 + last**2) / 4


def spiral_time(task: Task, target: Floats) -> float:
    """By Edelbaum's Δv between circles, with a part for the eccentricity."""
    (first, last), change = (
        _circular_speeds(task, target),
        target[:LONGITUDE] - task.start[:LONGITUDE],
    )
    tilt = min(4 * math.atan(math.hypot(change[H], change[K]) / 2), 2.0)
    turning = 4 * first * last * math.sin(math.pi / 4 * tilt) ** 2
    shaping = 0.65 * min(first, last) * math.hypot(change[F], change[G])
    dv = math.sqrt((first - last) ** 2 + turning + shaping**2)
    return -task.exhaust_speed / task.force * math.expm1(-dv / task.exhaust_speed)


def coast_through(task: Task, span: float) -> Course:
    """Over so much longitude, on a mesh that suits the first orbit."""
    course = coast(span, max(math.ceil(span / TURN * _A_TURN), _A_TURN))
    return evened(shot) if (shot := task.shoot(course)) else course


def _along_velocity(x: Floats, longitudes: Floats, sign: float) -> Floats:
    cosines, sines, controls = (
        np.cos(longitudes),
        np.sin(longitudes),
        np.zeros((len(longitudes), CONTROL)),
    )
    controls[:, 0], controls[:, 1] = (
        x[F] * sines - x[G] * cosines,
        1 + x[F] * cosines + x[G] * sines,
    )
    controls *= sign / np.linalg.norm(controls, axis=1, keepdims=True)
    controls[:, THROTTLE] = abs(sign)
    return controls


def _piece(
    task: Task, sign: float, is_whole_turn: bool, step: float
) -> tuple[Course, Floats | None]:
    """A revolution by the longitude, or one open interval; and its end."""
    count = _A_TURN if is_whole_turn else 1
    middles = task.start[LONGITUDE] + step * (np.arange(count) + 0.5) * is_whole_turn
    mesh = mesh_of(np.full(count, step), not is_whole_turn, not is_whole_turn)
    course = Course(mesh, _along_velocity(task.start, middles, sign))
    task.cover(task.start[ELAPSED])
    return course, shot.end if (shot := task.shoot(course)) else None


def along_velocity(task: Task, c3: float = math.nan, tof: float = math.inf) -> Course | None:
    """Full thrust up to an energy, or else a coast for a time. None if the mass gives out first.

    The end is open and elastic from where the revolutions stop being alike.
    """
    sign = 0.0 if math.isnan(c3) else math.copysign(1.0, c3 - c3_of(task.start))

    def left(x: Floats) -> float:
        return float(sign * (c3 - c3_of(x)) if sign else tof - x[ELAPSED])

    pieces: list[Course] = []
    step, is_steady, x = TURN / _A_TURN, bool(sign), task.start
    for _ in range(2 * MOST_TURNS + _LONGEST_TAIL):
        is_whole_turn = is_steady and bool(c3_of(x) < 0)
        piece, end = _piece(replace(task, start=x), sign, is_whole_turn, step)
        if is_whole_turn:
            gain = math.inf if end is None else left(x) - left(end)
            if not (is_steady := gain < min(-_STEADY * c3_of(x), left(x) / 2)):
                continue
        elif end is None or left(end) < -0.02 * left(x) or end[MASS] < 0.9 * x[MASS]:
            step /= 2
            if step < 1e-12 or x[MASS] < 1e-4:
                return None
            continue
        if end is not None:
            pieces.append(piece)
            x = end
        check_turns((x[LONGITUDE] - task.start[LONGITUDE]) / TURN)
        if not is_whole_turn and left(x) <= 1e-6 * left(task.start):
            whole = Course(
                np.concatenate([each.mesh for each in pieces]),
                np.vstack([each.controls for each in pieces]),
            )
            shot = task.shoot(whole.with_factor(SPAN, 1.0, True))
            return shot and evened(shot)
    return None
