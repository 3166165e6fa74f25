"""The axes and units of one transfer, and the way between vectors and its elements."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from ._dynamics import LONGITUDE, ROOT_P, STATE, F, G

TURN = 2 * math.pi
_OPPOSITE = 1e-6  # the sum of two unit poles, below which its direction is mostly rounding


def _unit(vector: Floats) -> Floats:
    return vector / math.hypot(*vector)


class Frame(NamedTuple):
    """Its pole halves those of the two orbits, so neither is near the elements' singularity."""

    axes: Floats  # as rows
    length: float  # km
    time: float  # s

    @classmethod
    def between(cls, mu: float, start: Floats, end: Floats) -> "Frame":
        momenta = [np.cross(x[:3], x[3:]) for x in (start, end)]
        first, last = map(_unit, momenta)
        pole = first + last
        if math.hypot(*pole) < _OPPOSITE:
            pole = np.cross(first, start[:3])
        pole = _unit(pole)
        x = _unit(np.cross(np.eye(3)[np.argmin(np.abs(pole))], pole))
        length = math.hypot(*momenta[0]) * math.hypot(*momenta[1]) / mu
        return cls(np.array([x, np.cross(pole, x), pole]), length, math.sqrt(length**3 / mu))

    @property
    def speed(self) -> float:
        return self.length / self.time

    def elements(self, states: Floats) -> Floats:
        """From r and v in the last axis. The longitude is within ±π; the time is 0, the mass 1."""
        r, v = (
            states[..., :3] @ self.axes.T / self.length,
            states[..., 3:] @ self.axes.T / self.speed,
        )
        momentum = np.cross(r, v)
        q = np.linalg.norm(momentum, axis=-1, keepdims=True)
        tilt = momentum[..., :2] / (q + momentum[..., 2:])
        outward = r / np.linalg.norm(r, axis=-1, keepdims=True)
        # The least rotation that lays the orbit's plane in the frame's
        place, apse = (
            x[..., :2] - tilt * x[..., 2:] for x in (outward, np.cross(v, momentum) - outward)
        )
        longitude, zero = np.arctan2(place[..., 1:], place[..., :1]), 0 * q
        elements = np.concatenate(
            [q, apse, -tilt[..., 1:], tilt[..., :1], longitude, zero, zero + 1], -1
        )
        return elements.reshape(*states.shape[:-1], STATE)


def radius_of(x: Floats) -> Floats:
    longitude = x[..., LONGITUDE]
    w = 1 + x[..., F] * np.cos(longitude) + x[..., G] * np.sin(longitude)
    return np.asarray(x[..., ROOT_P] ** 2 / w)


def eccentricity_of(x: Floats) -> Floats:
    return np.asarray(np.sqrt(x[..., F] ** 2 + x[..., G] ** 2))


def periapsis_of(x: Floats) -> Floats:
    return np.asarray(x[..., ROOT_P] ** 2 / (1 + eccentricity_of(x)))


def c3_of(x: Floats) -> Floats:
    return np.asarray((x[..., F] ** 2 + x[..., G] ** 2 - 1) / x[..., ROOT_P] ** 2)
