"""Recorded functions and their derivatives, called as the march calls them."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numba
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from numpy.linalg import norm
from scipy import interpolate, special
from support import EPS

from poliastro_unified import host
from poliastro_unified.core._formulas import compile_slopes, compile_values, trace

PLACES = np.random.default_rng(0).uniform(0.2, 0.9, (7, 32))
K = 1.7


def lanes(function, places=PLACES, direction=None, **parameters):
    expression = trace(function, "f", {name: np.shape(x) for name, x in parameters.items()})
    code = (compile_values if direction is None else compile_slopes)(expression)
    data = np.concatenate([[0.0, -np.inf], *map(np.ravel, parameters.values())])
    answer = np.empty((len(expression.results), 32))
    code.call(places.ctypes, answer.ctypes, data.ctypes, K, direction or 0)
    return answer


def at_times(times):
    return np.vstack([np.resize(times, 32), PLACES[1:]])


def in_numpy(function, places, **parameters):
    columns = [function(x[0], x[1:].copy(), K, **parameters) for x in places.T]
    return np.array(columns).reshape(32, -1).T


EXACT = {
    **{name: getattr(mp, name) for name in ("sqrt", "cbrt", "exp", "expm1", "log", "log1p")},
    **{name: getattr(mp, name) for name in ("log10", "radians", "degrees", "hypot", "power")},
    **{name: getattr(mp, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{x}": getattr(mp, f"a{x}") for x in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "arctan2": mp.atan2,
    "exp2": lambda x: 2**x,
    "log2": lambda x: mp.log(x, 2),
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
}


@pytest.mark.parametrize("name", EXACT)
def test_a_ufunc_and_its_derivatives_against_mpmath(name):
    ufunc, places = getattr(np, name), PLACES + (name == "arccosh")

    def function(t, state, k):
        return ufunc(*state[: ufunc.nin])

    for direction in (None, *range(1, ufunc.nin + 1)):
        orders = [int(direction == i + 1) for i in range(ufunc.nin)]
        with mp.workdps(40):
            points = places[1 : ufunc.nin + 1].T.tolist()
            expected = [float(mp.diff(EXACT[name], x, orders)) for x in points]
        np.testing.assert_allclose(lanes(function, places, direction)[0], expected, rtol=4 * EPS)


@pytest.mark.parametrize("name", ["exp", "sin", "cos"])
def test_the_polynomials_hold_over_their_whole_range(name):
    rng, ufunc = np.random.default_rng(1), getattr(np, name)
    if name == "exp":
        points = np.r_[rng.uniform(-708, 709.7, 636), -708, 709.78, 0, 1e-300]
    else:
        points = rng.choice([-1, 1], 512) * 10 ** rng.uniform(-3, 20, 512)
        points = np.r_[points, np.pi / 2 * rng.integers(1, 10**9, 126), 0, 1e300]
    for times in points.reshape(-1, 32):
        with mp.workdps(40):
            expected = [float(EXACT[name](x)) for x in times]
        got = lanes(lambda t, state, k: ufunc(t), at_times(times))[0]
        np.testing.assert_allclose(got, expected, rtol=2 * EPS)


def test_the_ends_of_the_range():
    places = at_times([-np.inf, -720, 709.8, 1e300, np.inf, np.nan])
    got = lanes(lambda t, state, k: [np.exp(t), np.sin(t), np.cos(t)], places)
    np.testing.assert_array_equal(got[0, :6], [0, 0, np.inf, np.inf, np.inf, np.nan])
    assert np.isnan(got[1:, [0, 4, 5]]).all()


def in_place(t, state, k):
    total = np.zeros_like(state[:3])
    total += state[3:]
    total[2] -= t
    total *= k
    total /= state[0]
    state[:3] **= 2
    return total + state[:3]


@numba.njit
def jitted_square(x):
    return x @ x


def legendre(n, x):
    if n < 2:
        return x**n
    return ((2 * n - 1) * x * legendre(n - 1, x) - (n - 1) * legendre(n - 2, x)) / n


class Spring:
    def __call__(self, t, state, k):
        return -np.sqrt(np.array([state[0], 2.0, k]))


IDIOMS = {
    "whole powers": lambda t, s, k: [s[0] ** 0 + s[0] ** 7, s[1] ** -3, np.power(t, 70)],
    "other powers": lambda t, s, k: s[:3] ** 1.5 + s[3:] ** -2.5 * t**0.3 + s[:3] ** 0.5,
    "exponents": lambda t, s, k: (2**t, s[0] ** s[1], (np.array([2.0, 3.0]) ** t).sum()),
    "products": lambda t, s, k: np.cross(s[:3], s[3:]) * (s[:3] @ s[3:]) / np.dot(s, s),
    "a fixed vector": lambda t, s, k: np.cross([0, 0, 1.0], s[:3]) + np.float64(2) * t * np.ones(3),
    "a matrix": lambda t, s, k: np.array([[np.cos(t), 0, 1], [0, 1, 0], [t, k, 2]]).T @ s[:3],
    "mixed arrays": lambda t, s, k: np.exp(np.array([t, 1.0, 0])) + np.sqrt([4, t, s[0]]),
    "two operands": lambda t, s, k: np.arctan2(1.0, s[:3]) + np.hypot([1, 2, t], s[0]),
    "joined": lambda t, s, k: np.r_[0, t, s[:1]] + np.concatenate([s[:2], [k]]),
    "reductions": lambda t, s, k: [np.sum(s**2), np.mean(s), np.prod(s)],
    "np.polyval": lambda t, s, k: np.polyval([1, 2, 3], t) + np.polyval(s[:3], s[3:]),
    "np.polynomial": lambda t, s, k: np.polynomial.Chebyshev([1, 2, 3, 4], domain=[0, 2])(t),
    "dtype=float": lambda t, s, k: np.array([t, 0, 1], dtype=float) + np.asarray(s, float)[:3],
    "a constant": lambda t, s, k: np.array([1, 0, math.sqrt(2)]),
    "recursion": lambda t, s, k: legendre(5, t),
    "in place": in_place,
    "an object": Spring(),
    "a partial": functools.partial(lambda t, s, k, n: s[:3] ** n, n=3),
}
NOT_COMPLEX = {
    "two operands",
    "dtype=float",
    "norms",
    "a jitted helper",
}
IDIOMS["norms"] = lambda t, s, k: norm(s.reshape(3, 2), axis=1) / norm(s) + norm([t, 1.0], 2)
IDIOMS["a jitted helper"] = lambda t, s, k: s[:3] / jitted_square(s[:3])


@pytest.mark.parametrize("name", IDIOMS)
def test_numpy_idioms_and_their_derivatives(name):
    function, close = IDIOMS[name], np.testing.assert_allclose
    close(lanes(function), in_numpy(function, PLACES), rtol=1e-14, atol=1e-14)
    for direction, axis in enumerate(np.eye(7)[:, :, None]):
        if name in NOT_COMPLEX:
            ahead, behind = (in_numpy(function, PLACES + h * axis) for h in (1e-6, -1e-6))
            expected, tolerance = (ahead - behind) / 2e-6, 1e-8
        else:
            expected, tolerance = in_numpy(function, PLACES + 1e-30j * axis).imag * 1e30, 1e-13
        close(lanes(function, direction=direction), expected, rtol=tolerance, atol=tolerance)


def test_parameters_follow_the_state_as_directions():
    def function(t, state, k, gain, matrix):
        return gain * matrix @ state[:2]

    given = {"gain": 3.0, "matrix": np.arange(6.0).reshape(3, 2)}
    np.testing.assert_allclose(lanes(function, direction=8, **given), given["matrix"] @ PLACES[1:3])
    np.testing.assert_allclose(
        lanes(function, direction=12, **given), np.outer([0, 3, 0], PLACES[2])
    )


def test_the_hosts_jitted_perturbation():
    given = {"J2": 1e-3, "R": 0.5}
    expected = in_numpy(host.J2_perturbation.py_func, PLACES, **given)
    np.testing.assert_allclose(lanes(host.J2_perturbation, **given), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("function", "direction", "expected"),
    [
        (lambda t, s, k: t**2 + t**1.5 + t**2.3 + t, 0, 1),
        (lambda t, s, k: np.sqrt(t) + np.cbrt(t) + s[0], 1, 1),
        (lambda t, s, k: norm([t, t]) * t + np.hypot(t, t) * t, 0, 0),
        (lambda t, s, k: 1 / (1 + np.exp(t + 1000)) + np.tanh(t + 1000), 0, 0),
        (lambda t, s, k: t ** (1 + s[0]), 1, 0),
        (lambda t, s, k: (t - 2) ** (2 + 0 * s[0]), 0, -4),
    ],
)
def test_a_derivative_is_finite_where_the_true_one_is(function, direction, expected):
    assert (lanes(function, at_times(0.0), direction) == expected).all()


def assigns(t, state, k):
    vector = np.zeros(3)
    vector[0] = t
    return vector


def accumulates(t, state, k):
    vector = np.zeros(3)
    vector += state[:3]
    return vector


def swallows(t, state, k):
    try:
        return 1.0 if t > 0 else 2.0
    except TypeError:
        return 0.0


def iterated(count):
    return lambda t, s, k: functools.reduce(lambda x, _: x * t + 0.5, range(count), t)


SPLINE = interpolate.CubicSpline([0, 1, 2], [0, 1, 0])
REFUSED = [
    (lambda t, s, k: s[:3] if t > 0 else s[3:], "np.tanh"),
    (lambda t, s, k: s[:3] if t else s[3:], "np.tanh"),
    (lambda t, s, k: s[:3] * (s[:3] == 0), "np.tanh"),
    (lambda t, s, k: max(t, 0), "np.tanh"),
    (lambda t, s, k: np.minimum(s[:3], 0), "np.tanh"),
    (lambda t, s, k: np.clip(t, 0, 1), "np.tanh"),
    (lambda t, s, k: np.sign(s[:3]), "np.tanh"),
    (swallows, "np.tanh"),
    (lambda t, s, k: abs(t), "abs.*np.sqrt"),
    (lambda t, s, k: np.abs(s[:3]), "abs.*np.sqrt"),
    (lambda t, s, k: np.floor(s[:3]), "np.sin"),
    (lambda t, s, k: t % 60, "np.sin"),
    (lambda t, s, k: math.sqrt(t), r"at line \d+.*np.sqrt"),
    (lambda t, s, k: float(t), "drop float"),
    (lambda t, s, k: s[int(t)], "integer"),
    (assigns, r"np.array\(\[x"),
    (accumulates, "zeros_like"),
    (lambda t, s, k: np.interp(t, [0, 1], [0, 1]), "table"),
    (lambda t, s, k: SPLINE(t), "table"),
    (lambda t, s, k: special.erf(t), "erf"),
    (lambda t, s, k: np.linalg.solve(np.eye(3), s[:3]), "elementary"),
    (lambda t, s, k: s[:3] * u.km, "astropy"),
    (lambda t, s, k: s[:3] * (2 * u.km), "astropy"),
    (lambda t, s, k: (2 * u.km) * t, "astropy"),
    (lambda t, s, k: Time("2020-01-01") + t * u.s, "astropy"),
    (lambda t, s, k: [1, 2, 3] * u.m / u.s**2, "astropy"),
    (lambda t, s, k: t.to_value(u.s), "astropy"),
    (lambda t, s, k: s, r"shape \(6,\)"),
    (lambda t, s, k: None, "None"),
    (lambda t, s, k: 1j * t, "complex"),
    (lambda t, s, k: t * np.nan, "finite"),
    (lambda t, s, k: [0, 0, np.inf], "finite"),
    (lambda t, s, k, j2: t, "j2"),
    (lambda t, s: t, r"takes \(t, s\)"),
    (iterated(5001), "10,000 operations"),
]


@pytest.mark.parametrize(("function", "remedy"), REFUSED)
def test_what_cannot_be_recorded_is_refused_in_one_line(function, remedy):
    with pytest.raises((TypeError, ValueError), match=f"^the Formula f.*{remedy}") as caught:
        trace(function, "f", {})
    assert "\n" not in str(caught.value)
    assert caught.value.__suppress_context__


def test_a_mistake_in_the_function_keeps_its_traceback():
    with pytest.raises(IndexError):
        trace(lambda t, state, k: state[6], "f", {})


def test_a_deep_expression_needs_no_deep_stack():
    t = PLACES[0]
    np.testing.assert_allclose(lanes(iterated(1200))[0], 0.5 / (1 - t))
    np.testing.assert_allclose(lanes(iterated(1200), direction=0)[0], 0.5 / (1 - t) ** 2)


def test_threads_compile_side_by_side():
    with ThreadPoolExecutor(4) as pool:
        got = list(pool.map(lambda n: lanes(lambda t, s, k: t + n)[0], range(100, 116)))
    np.testing.assert_array_equal(got, PLACES[0] + np.arange(100, 116)[:, None])
