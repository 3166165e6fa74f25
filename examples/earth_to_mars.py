"""The transfer from Earth to Mars on the least propellant, with SciPy and the arc's derivatives.

The problem and its optimum, 603.935 kg, are those of arXiv:2409.01490.
"""

from functools import lru_cache

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u
from scipy.optimize import minimize

from poliastro_unified import OsculatingPropagator, thrust
from poliastro_unified.host import Body, Orbit

KM_S = u.km / u.s
SUN = Body(None, 132712440018 * u.km**3 / u.s**2, "Sun")
EARTH = Orbit.from_vectors(
    SUN, [-140699693, -51614428, 980] * u.km, [9.774596, -28.07828, 0.0004337725] * KM_S
)
MARS = np.array([-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486])
MOST, ISP, MASS, N = 0.5, 2000 * u.s, 1000 * u.kg, 40  # newtons at most, on each of N intervals
TIMES = np.linspace(0, 348.795, N + 1) * u.day
SIZES = np.repeat([1.5e8, 30], 3)  # of r and v, so that the optimiser sees numbers near 1


def solve(forces):
    law = thrust.Profile(TIMES, forces * u.N, ISP, MASS, axes="rtn")
    return law, OsculatingPropagator(law).solve(EARTH, TIMES[-1], sensitivities=True)


def steering(x):
    """The forces, and their derivatives, from a throttle and two angles on each interval."""
    throttle, pitch, yaw = np.reshape(x, (3, N, 1))
    level = np.hstack([np.sin(pitch), np.cos(pitch), 0 * pitch])
    turned = np.hstack([np.cos(pitch), -np.sin(pitch), 0 * pitch])
    direction = np.cos(yaw) * level + np.sin(yaw) * [0, 0, 1]
    raised = np.cos(yaw) * [0, 0, 1] - np.sin(yaw) * level
    slopes = [direction, throttle * np.cos(yaw) * turned, throttle * raised]
    return MOST * throttle * direction, MOST * np.array(slopes)


@lru_cache(maxsize=1)
def miss(x):
    """How far the end is from Mars, and the derivatives of that."""
    forces, slopes = steering(x)
    law, arc = solve(forces)
    end = np.hstack([vector.value for vector in arc.rv(arc.tof)])
    jacobian = np.einsum("inc,knc->ikn", arc.jacobian(law)[:6], slopes).reshape(6, -1)
    return (end - MARS) / SIZES, jacobian / SIZES[:, None]


def optimised(x, power):
    """The least sum of a power of the throttle that reaches Mars."""
    return minimize(
        lambda x: (np.sum(x[:N] ** power), np.r_[power * x[:N] ** (power - 1), np.zeros(2 * N)]),
        x,
        jac=True,
        method="SLSQP",
        bounds=[(1e-9, 1)] * N + [(None, None)] * (2 * N),  # at zero, the flow has no derivative
        constraints={
            "type": "eq",
            "fun": lambda x: miss(tuple(x))[0],
            "jac": lambda x: miss(tuple(x))[1],
        },
        options={"maxiter": 400, "ftol": 1e-9},
    ).x


# The squared throttle has a smooth optimum, from which the propellant's own is near.
x = optimised(optimised(np.r_[np.full(N, 0.5), np.zeros(2 * N)], 2), 1)
_, arc = solve(steering(x)[0])
off = np.linalg.norm((miss(tuple(x))[0] * SIZES).reshape(2, 3), axis=1)
print(f"Arrives with {arc.mass(arc.tof):.2f}, off by {off[0]:.3f} km and {1e5 * off[1]:.4f} cm/s")

figure, (path, history) = plt.subplots(1, 2, figsize=(10.4, 4.6), layout="constrained")
for start, stop, throttle in zip(TIMES, TIMES[1:], x, strict=False):
    r = arc.rv(np.linspace(start, stop, 9))[0].to_value(u.au)
    path.plot(*r.T[:2], color="C0" if throttle > 0.01 else "C1")
for name, r in ("Earth", EARTH.r), ("Mars", arc.final.r), ("Sun", 0 * EARTH.r):
    path.plot(*r.to_value(u.au)[:2], "ko")
    path.annotate(name, r.to_value(u.au)[:2], (6, 6), textcoords="offset points")
path.set(xlabel="x [au]", ylabel="y [au]", aspect="equal", title="burns in blue, coasts in orange")
history.stairs(x[:N], TIMES.value, fill=True)
history.set(xlabel="time of flight [d]", ylabel="throttle")
figure.savefig("earth_to_mars.png")
