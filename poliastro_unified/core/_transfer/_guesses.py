"""Where searches start, and about how many revolutions they will find."""

import math
from dataclasses import replace

import numpy as np

from .._checks import Floats
from ._dynamics import CONTROL, ELAPSED, LONGITUDE, MASS, ROOT_P, THROTTLE, F, G, H, K
from ._frames import TURN, c3_of, radius_of
from ._meshes import coast, edges_of, evened, mesh_of
from ._tasks import Course, Shot, Task

MOST_TURNS = 2000
"""Time and memory grow with the revolutions; these take a minute and 1 GB at worst."""

_A_TURN = 48  # intervals of a guess, whose mesh knows nothing of its path yet
_OPEN_STEP = TURN / 24
_STEADY = 0.15  # a revolution that changes the energy by more than this share may be the last
_HARDEST_BRAKING = 0.1  # over gravity
_DECIDING = 1.5  # the factor by which the drift of the node changes a transfer's time
_WORTH_A_SWING = 0.15  # the change in h and k of some 17°
_MOST_PIECES = 2 * MOST_TURNS + 100 * _A_TURN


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


def _normal(x: Floats) -> Floats:
    h, k = x[H], x[K]
    return np.asarray(np.array([2 * k, -2 * h, 1 - h * h - k * k]) / (1 + h * h + k * k))


def _burn_time(task: Task, target: Floats, tilts: Floats | float) -> Floats:
    """By Edelbaum's Δv between circles, with a part for the eccentricity."""
    (first, last), change = _circular_speeds(task, target), target - task.start[:MASS]
    turning = 4 * first * last * np.sin(math.pi / 4 * np.minimum(tilts, 2.0)) ** 2
    shaping = 0.65 * min(first, last) * math.hypot(change[F], change[G])
    dv = np.sqrt((first - last) ** 2 + turning + shaping**2)
    return np.asarray(-task.exhaust_speed / task.force * np.expm1(-dv / task.exhaust_speed))


def _node_rate(task: Task, target: Floats) -> float:
    """Under J2: the mean of those of the two orbits."""
    bulge, pole = task.physics["bulge"][0], task.physics["pole"][0]
    orbits = zip((task.start, target), _circular_speeds(task, target), strict=True)
    return float(
        -0.75 * bulge * sum(v**3 / x[ROOT_P] ** 4 * (_normal(x) @ pole) for x, v in orbits)
    )


def _tilts(task: Task, target: Floats, turned: Floats | float) -> Floats:
    """The angle between the two planes, once the first one's node has turned by so much."""
    pole, first, last = task.physics["pole"][0], _normal(task.start), _normal(target)
    axial = (first @ pole) * (last @ pole)
    cosines = (
        axial
        + (first @ last - axial) * np.cos(turned)
        + np.cross(pole, first) @ last * np.sin(turned)
    )
    return np.asarray(np.arccos(np.clip(cosines, -1, 1)))


def spiral_time(task: Task, target: Floats) -> tuple[float, bool]:
    """The first time that suffices, with the node as J2 has turned it by then.

    It also tells whether that drift decides the time.
    """
    plain = float(_burn_time(task, target, _tilts(task, target, 0.0)))
    if not (rate := _node_rate(task, target)):
        return plain, False
    times = np.geomspace(1e-4, 1, 4000) * 4 * MOST_TURNS * TURN / mean_motion(task, target)
    suffices = _burn_time(task, target, _tilts(task, target, rate * times)) <= times
    time = float(times[np.argmax(suffices) if suffices.any() else -1])
    return time, time > times[0] and not 1 / _DECIDING < time / (plain or time) < _DECIDING


def waits_for_node(task: Task, target: Floats) -> float:
    """The rate of the node, if both orbits have one node and its drift decides the time."""
    pole = task.physics["pole"][0]
    first, last = (np.cross(pole, _normal(x)) for x in (task.start, target))
    if not (first @ last > 1e-4 and abs(np.cross(first, last) @ pole) < 1e-6 * (first @ last)):
        return 0.0
    is_bound = max(c3_of(task.start), c3_of(target)) < 0
    return _node_rate(task, target) if is_bound and spiral_time(task, target)[1] else 0.0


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


def _throttle(task: Task, sign: float) -> float:
    """Braking harder than gravity pulls would stop the spacecraft, unless it is leaving."""
    x = task.start
    is_leaving = c3_of(x) > 0 and x[F] * math.sin(x[LONGITUDE]) > x[G] * math.cos(x[LONGITUDE])
    if sign >= 0 or is_leaving:
        return sign
    return -min(1.0, float(_HARDEST_BRAKING * x[MASS] / (task.force * radius_of(x) ** 2)))


def _piece(task: Task, sign: float, step: float | None) -> Shot | None:
    """One open interval, or else a whole revolution by the longitude."""
    mesh = mesh_of(np.array([step]), True) if step else coast(TURN, _A_TURN).mesh
    middles = task.start[LONGITUDE] + (0.0 if step else np.cumsum(mesh["span"]) - mesh["span"] / 2)
    task.cover(task.start[ELAPSED])
    return task.shoot(
        Course(mesh, _along_velocity(task.start, np.atleast_1d(middles), _throttle(task, sign)))
    )


def _joined(task: Task, pieces: list[Course]) -> Course | None:
    mesh = np.concatenate([piece.mesh for piece in pieces])
    mesh["is_elastic"] = np.logical_and.accumulate(mesh["is_open"][::-1])[::-1]
    shot = task.shoot(Course(mesh, np.vstack([piece.controls for piece in pieces])))
    return evened(shot) if shot else None


def along_velocity(task: Task, c3: float = math.nan, tof: float = math.inf) -> Course | None:
    """Thrust up to an energy, or else a coast for a time. None if the mass gives out first.

    The clock is open where the revolutions are not alike, and such an end is elastic.
    """
    sign = 0.0 if math.isnan(c3) else math.copysign(1.0, c3 - c3_of(task.start))

    def left(x: Floats) -> float:
        return float(sign * (c3 - c3_of(x)) if sign else tof - x[ELAPSED])

    pieces: list[Course] = []
    step, wait, x = _OPEN_STEP, 0.0, task.start
    for _ in range(_MOST_PIECES):
        check_turns((x[LONGITUDE] - task.start[LONGITUDE]) / TURN)
        here = replace(task, start=x)
        if sign and wait <= 0 and c3_of(x) < 0:
            shot, wait = _piece(here, sign, None), TURN / _OPEN_STEP
            if shot and left(x) - left(shot.end) < min(-_STEADY * float(c3_of(x)), left(x) / 2):
                pieces.append(shot.course)
                x, wait = shot.end, 0.0
                continue
        shot = _piece(here, sign, step)
        if shot is None or left(shot.end) < -0.02 * left(x) or shot.coarseness[0] > 1.5:
            if (step := step / 2) < 1e-12 or x[MASS] < 1e-4:
                break
            continue
        pieces.append(shot.course)
        x, step, wait = shot.end, min(1.2 * step, _OPEN_STEP), wait - 1
        if left(x) <= 1e-5 * left(task.start):
            return _joined(task, pieces)
    return None


def in_time(task: Task, c3: float, tof: float) -> Course | None:
    """Along the velocity, throttled so as to reach an energy in about that time."""
    throttle, course = 1.0, None
    for _ in range(2):
        if (weak := along_velocity(task.with_physics(force=throttle * task.force), c3)) is None:
            break
        course = weak._replace(controls=throttle * weak.controls)
        if (shot := task.shoot(course)) is None or throttle * shot.end[ELAPSED] >= tof:
            break
        throttle *= shot.end[ELAPSED] / tof
    return course


def swings(task: Task, target: Floats, course: Course) -> list[Course]:
    """Thrust that raises the eccentricity and then lowers it again.

    That can pay on a change of plane. Between circles a coast would never find it, by symmetry.
    """
    edges, controls = edges_of(course), np.zeros_like(course.controls)
    change = target[K] - task.start[K], target[H] - task.start[H]
    anomalies = task.start[LONGITUDE] + (edges[1:] + edges[:-1]) / 2 - math.atan2(*change)
    courses = []
    for sign in (1, -1) if math.hypot(*change) > _WORTH_A_SWING else ():
        controls[:, 1] = sign / 2 * np.cos(anomalies) * np.cos(math.pi * edges[1:] / edges[-1])
        controls[:, THROTTLE] = np.abs(controls[:, 1])
        courses.append(course._replace(controls=controls.copy()))
    return courses
