"""The controls that given multipliers choose: each is a projection on the cone |u| ≤ Γ ≤ 1."""

import math

from .._checks import Floats
from .._simd import Real, fma, inlined, load_half, store, sum_of_lanes
from ._dynamics import CONTROL, THROTTLE
from ._shooting import ROWS


@inlined
def _projected(size: float, throttle: float) -> tuple[float, float, float, float, float]:
    """On the triangle 0 ≤ |u| ≤ Γ ≤ 1: those two, and the three entries of their Jacobian."""
    if size <= min(throttle, 1.0):
        return size, min(throttle, 1.0), 1.0, 0.0, 1.0 * (throttle < 1.0)
    level = 0.5 * (size + throttle)
    if 0.0 < level < 1.0:
        return level, level, 0.5, 0.5, 0.5
    level = 1.0 * (level > 0.0)
    return level, level, 0.0, 0.0, 0.0


@inlined
def _add_outer(curvature: Floats, rows: int, slopes: Floats, c: int, other: Real) -> None:
    for row in range(1, rows):
        store(curvature, row * ROWS, fma(slopes[c, row], other, load_half(curvature, row * ROWS)))


@inlined
def choose_controls(
    by_control: Floats,
    weights: Floats,
    controls: Floats,
    multipliers: Floats,
    damping: float,
    rows: int,
    chosen: Floats,
    change: Floats,
    curvature: Floats,
) -> None:
    """Minimise λᵀ G Δu + ρ/2 Σ w |Δu|², where G is ``by_control`` and ρ the ``damping``.

    It sets ``change`` to G Δu, and adds the slope of -G Δu by λ to so many rows of ``curvature``.
    """
    lam = load_half(multipliers, 0)
    total = 0.0 * lam
    for i in range(len(weights)):
        slopes, u, reach = by_control[i], controls[i], 1.0 / (damping * weights[i])
        gx, gy = load_half(slopes, 0), load_half(slopes, ROWS)
        gz, gt = load_half(slopes, 2 * ROWS), load_half(slopes, THROTTLE * ROWS)
        x, y = u[0] - reach * sum_of_lanes(gx * lam), u[1] - reach * sum_of_lanes(gy * lam)
        z, t = u[2] - reach * sum_of_lanes(gz * lam), u[THROTTLE] - reach * sum_of_lanes(gt * lam)
        size = math.sqrt(x * x + y * y + z * z + 1e-300)
        length, throttle, outward, mixed, upward = _projected(size, t)
        x, y, z = x / size, y / size, z / size
        new = chosen[i]
        new[0], new[1], new[2], new[THROTTLE] = length * x, length * y, length * z, throttle
        for c in range(CONTROL):
            total = fma(new[c] - u[c], load_half(slopes, c * ROWS), total)
        if throttle > 0.0:
            sideways, along = reach * length / size, x * gx + y * gy + z * gz
            rest = (reach * outward - sideways) * along + reach * mixed * gt
            _add_outer(curvature, rows, slopes, 0, fma(sideways, gx, x * rest))
            _add_outer(curvature, rows, slopes, 1, fma(sideways, gy, y * rest))
            _add_outer(curvature, rows, slopes, 2, fma(sideways, gz, z * rest))
            _add_outer(curvature, rows, slopes, THROTTLE, reach * (mixed * along + upward * gt))
    store(change, 0, total)
