"""A gravity field in spherical harmonics (Montenbruck and Gill, 3.29 to 3.33, normalised).

Each component of the gradient of a solid harmonic is a sum of harmonics one degree higher, so the
acceleration is three series with coefficients that are worked out once. With ρ = R/r, the sine of
the latitude u, and ζ = ρ (x + iy) / r:

    a = μ ρ / R² · Re Σₘ ζᵐ Σₙ Gₙₘ Qₙₘ        Qₙ₊₁,ₘ = aₙₘ ρ u Qₙₘ - ρ² Qₙ₋₁,ₘ

Nothing divides by the cosine of the latitude, so the poles are not special. Horner's rule in ζ and
a small seed keep high degrees within float64 (Holmes and Featherstone, 2002).
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._forces import ForceModel, Model, Place, Term, degree_at, number, numbers_as_vector
from .._simd import Real, Vector, add_scaled, combine, dot, fma, greatest_lane, inlined, plain
from .rotation import body_axes

_RADIUS, _TOP, _SEED, _TABLE = range(4)
_ROW = 7  # aₙₘ, and the real and imaginary parts of the three G
# At a pole, Q grows to 10^(0.21 N). The seed takes off what exceeds 1e250.
_DIGITS_A_DEGREE, _MOST_DIGITS = 0.21, 250


def _gradient_series(harmonics: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """(3, N + 2, N + 2) from (N + 1, N + 1), both as complex numbers C - iS."""
    n, m = np.indices(harmonics.shape)
    shared = np.tril(harmonics) * np.sqrt((2 * n + 1) / (2 * n + 3))
    up = shared * np.sqrt((n + m + 1) * (n + m + 2) * np.where(m == 0, 2, 1)) / 2
    down = (shared * np.sqrt((n - m + 1) * (n - m + 2) * np.where(m == 1, 2, 1)) / 2)[:, 1:]
    series = np.zeros((3, len(harmonics) + 1, len(harmonics) + 1), np.complex128)
    series[0, 1:, 1:], series[1, 1:, 1:] = -up, 1j * up
    series[0, 1:, :-2] += down
    series[1, 1:, :-2] += 1j * down
    series[2, 1:, :-1] = -shared * np.sqrt(np.abs(n - m + 1) * (n + m + 1))
    return series


def gravity_numbers(radius: float, c: Floats, s: Floats) -> Floats:
    """For normalised coefficients. The table has a row for each degree of each order in turn."""
    series, top = _gradient_series(c - 1j * np.where(np.arange(len(s)) > 0, s, 0)), len(c)
    seed, sectoral, tables = 10.0 ** -max(_DIGITS_A_DEGREE * top - _MOST_DIGITS, 0), 1.0, []
    for m in range(top + 1):
        sectoral *= math.sqrt((2 * m + 1) / (2 * m) * (1 + (m == 1))) if m else 1.0
        n = np.arange(m + 1.0, top + 2)
        a = np.sqrt((2 * n - 1) * (2 * n + 1) / ((n - m) * (n + m)))
        # Legendre's recurrence is Pₙ = aₙ u Pₙ₋₁ - (aₙ/aₙ₋₁) Pₙ₋₂. These scales remove that factor.
        scales = np.concatenate([[1.0, 1.0], a[1:] / a[:-1]])
        scales[::2], scales[1::2] = np.cumprod(scales[::2]), np.cumprod(scales[1::2])
        terms = sectoral * scales[:-1] * series[:, m:, m]
        tables.append(np.vstack([a * scales[:-1] / scales[1:], terms.real, terms.imag]).T.ravel())
    return np.concatenate([[radius, top, seed], *tables])


def degree_sizes(c: Floats, s: Floats) -> Floats:
    """The root mean square acceleration of each degree, over gravity, at the field's radius."""
    n = np.arange(len(c))
    return np.asarray(np.sqrt((n + 1) * (2 * n + 1) * (c * c + s * s).sum(axis=1)))


def gravity_spectrum(sizes: Floats) -> Floats:
    """For `degree_at`."""
    return np.log(np.maximum.accumulate(sizes[::-1])[::-1] + np.finfo(float).tiny)


@inlined
def _add_order(
    term: Term, row: int, count: int, q: Real, rises: tuple[Real, Real], real: Vector, imag: Vector
) -> tuple[Vector, Vector]:
    """``rises`` are ρu and -ρ²."""
    numbers, before = term.numbers, 0.0 * q
    for i in range(_TABLE + _ROW * row, _TABLE + _ROW * (row + count), _ROW):
        real = add_scaled(real, q, numbers_as_vector(numbers, i + 1))
        imag = add_scaled(imag, q, numbers_as_vector(numbers, i + 4))
        before, q = q, fma(number(numbers, i) * rises[0], q, rises[1] * before)
    return real, imag


@ForceModel
def gravity(model: Model, term: Term, at: Place, first: int) -> Vector:
    """For μ = 1."""
    x_axis, y_axis, pole = body_axes(model, term.track, at.t)
    radius, seed = number(term.numbers, _RADIUS), number(term.numbers, _SEED)
    ratio, top = radius / at.radius, int(number(term.numbers, _TOP))
    scale, degree = ratio / at.radius, top
    if term.spectrum.count:
        degree = degree_at(model, term, -greatest_lane(-plain(at.radius))) + 1
    x, y = scale * dot(x_axis, at.r), scale * dot(y_axis, at.r)
    rises, zero = (scale * dot(pole, at.r), -ratio * ratio), 0.0 * ratio
    real = imag = zero, zero, zero
    for m in range(degree, -1, -1):
        real, imag = combine(x, real, -y, imag), combine(x, imag, y, real)
        row = m * (top + 1) - m * (m - 1) // 2
        real, imag = _add_order(term, row, degree - m + 1, zero + seed, rises, real, imag)
    size = ratio / (radius * radius * seed)
    in_plane = combine(size * real[0], x_axis, size * real[1], y_axis)
    return add_scaled(in_plane, size * real[2], pole)
