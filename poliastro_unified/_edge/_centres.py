"""How one body moves about another, for a change of centre."""

import math

import numpy as np
from numpy.polynomial import polynomial

from ..core._checks import Floats
from ..core._forces import SKY_DEGREE
from ._ephemerides import BodyPath
from ._protocols import Body
from ._scene import Scene, from_icrs, name_of_body

_ORDERS = 3  # position, velocity and acceleration
# The coefficients of each derivative of a polynomial, from its own
_SIZE = SKY_DEGREE + 1
_DERIVATIVES = np.array(
    [np.pad(polynomial.polyder(np.eye(_SIZE), n), ((0, n), (0, 0))) for n in range(_ORDERS)]
)


def motion_along(path: BodyPath, times: Floats, sign: float) -> Floats:
    """(N, 3, 3): the fitted position at N times, and its first two derivatives."""
    motion, left = np.empty((len(times), _ORDERS, 3)), np.argsort(sign * times)
    while len(left):  # each stretch takes the first time at least
        t = float(times[left[0]])
        try:
            pieces, reach = path.stretch(t, sign)
        except ValueError:  # the very last date has only the pieces before it
            pieces, reach = path.stretch(t, -sign)[0], t
        rows, left = np.split(left, [np.count_nonzero(sign * times[left] <= sign * reach)])
        which = np.maximum(pieces["begin"].searchsorted(times[rows], side="right") - 1, 0)
        per_half = pieces["per_half"][which]
        along = (times[rows] - pieces["middle"][which]) * per_half
        weights = np.einsum("ni,oij->noj", np.vander(along, _SIZE, True), _DERIVATIVES)
        weights *= np.vander(per_half, _ORDERS, True)[..., None]
        motion[rows] = weights @ pieces["powers"][which]
    return motion


def _in_icrs(
    scene: Scene, body: Body, centre: Body, times: Floats, sign: float, unused: set[tuple[str, str]]
) -> Floats:
    """By way of any positions that the user gave for either, and otherwise from astropy."""
    names, user = (name_of_body(body), name_of_body(centre)), "a change of centre"
    if names[0] == names[1]:
        return np.zeros((len(times), _ORDERS, 3))
    fitting = sorted(key for key in unused if key[0] in names)
    if key := min(fitting, key=lambda key: key[1] not in names, default=None):
        (fit, origin), rest = scene.given[key], unused - {key}
        about_origin = motion_along(fit.path(scene.about(origin), user), times, sign)
        about_origin = about_origin @ from_icrs(origin, scene.plane, user)
        if key[0] == names[0]:
            return about_origin + _in_icrs(scene, origin, centre, times, sign, rest)
        return _in_icrs(scene, body, origin, times, sign, rest) - about_origin
    path = scene.about(centre).path_of(names[0], user)
    return motion_along(path, times, sign) @ from_icrs(centre, scene.plane, user)


def change_of_centre(
    scene: Scene, body: Body, times: Floats, sign: float = 1.0
) -> tuple[Floats, Floats]:
    """From the scene's attractor to a body, at N times of the scene.

    Returns the matrix from the axes of the one to those of the other, and the attractor's motion
    about the body in those, as from `motion_along`.
    """
    if name_of_body(body) == name_of_body(scene.attractor):
        return np.eye(3), np.zeros((len(times), _ORDERS, 3))
    into, out_of = (from_icrs(x, scene.plane, "about") for x in (body, scene.attractor))
    try:
        sign = math.copysign(1.0, sign)
        motion = -_in_icrs(scene, body, scene.attractor, times, sign, set(scene.given))
    except ValueError as error:
        raise ValueError(f"about is {body.name}, which cannot be placed: {error}") from None
    return into @ out_of.T, motion @ into.T
