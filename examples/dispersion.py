"""An escape from uncertain starts: the cloud of true ends beside the covariance's ellipse."""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u

from poliastro_unified import OsculatingPropagator, forces, thrust
from poliastro_unified.host import Earth, Orbit

orbit, tof, members = Orbit.circular(Earth, 35_786 * u.km), 32 * u.day, 1000
engine = thrust.Engine(1 * u.N, 2000 * u.s, 1000 * u.kg)
method = OsculatingPropagator([engine, forces.Zonal()])
arc = method.solve(orbit, tof, sensitivities=True)
rng = np.random.default_rng(1)

figure, axes = plt.subplots(1, 2, figsize=(10.4, 4.6), layout="constrained")
for ax, size in zip(axes, (1, 10), strict=True):
    deviations, of_thrust = size * np.repeat([1, 1e-4], 3), size * 1e-4  # km, km/s and a share
    errors = rng.normal(scale=deviations, size=(members, 6))
    r0, v0 = orbit.r + errors[:, :3] * u.km, orbit.v + errors[:, 3:] * u.km / u.s
    many = method.ensemble(orbit, tof, r0, v0, scales={engine: rng.normal(1, of_thrust, members)})

    by_thrust = of_thrust * arc.jacobian(engine)[:6]
    cov = arc.covariance(np.diag(deviations**2), tof) + np.outer(by_thrust, by_thrust)
    variances, principal = np.linalg.eigh(cov[:2, :2])
    across, along = ((many.r[:, 0] - arc.final.r).value[:, :2] @ principal).T
    inside = np.mean(across**2 / variances[0] + along**2 / variances[1] < 9)
    print(f"{size} km, {size / 10} m/s, {size / 100}% of thrust: {inside:.0%} end within 3 sigma")

    angle = np.linspace(0, 2 * np.pi, 200)
    ax.plot(along, across, ".", markersize=2, label="ensemble")
    ax.plot(
        *3 * np.sqrt(variances[::-1, None]) * [np.cos(angle), np.sin(angle)], label="linear, 3σ"
    )
    ax.set(xlabel="along the ellipse [km]", ylabel="across it [km]")
    ax.ticklabel_format(scilimits=(-3, 4))
    ax.set_title(f"{size} km, {size / 10} m/s and {size / 100}% of thrust")
axes[0].legend(frameon=False)
figure.savefig("dispersion.png")
