"""The paper's approximations in closed form, against the numerical solution through e = 1."""

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u

from poliastro_unified import Conic, OsculatingPropagator, analytical_solution, plotting, thrust
from poliastro_unified.host import Earth, Orbit

orbit = Orbit.from_classical(Earth, 3_500_000 * u.km, 0.998 * u.one, *[20, 0, 0, 0] * u.deg)
tof = Conic.from_orbit(orbit).time(3).to(u.h)  # the orbit starts at periapsis, where ξ = 0
pushes = np.geomspace(0.5, 64, 8) * u.mm / u.s**2

figure, (left, right) = plt.subplots(1, 2, figsize=(10.4, 4.6), layout="constrained")
law, times = thrust.RTN([0, 8, 0] * pushes.unit), np.linspace(0, 1, 200) * tof
numerical = OsculatingPropagator(law).solve(orbit, tof).elements(times).ecc
left.plot(times.value, numerical, color="0.8", linewidth=5, label="numerical")
print(f"e reaches {numerical[-1]:.4f}")

for order in range(5):
    solution = analytical_solution(orbit, law, order, rtol=0.5)
    ecc = solution.elements(solution.xi(times)).ecc
    (line,) = left.plot(times.value, ecc, linewidth=1, label=f"order {order}")
    print(f"Order {order} is off by {ecc[-1] - numerical[-1]:.1e}")

    errors, estimates = [], []
    for weaker in (thrust.RTN([0, 1, 0] * push) for push in pushes):
        solution = analytical_solution(orbit, weaker, order, rtol=0.5)
        true = OsculatingPropagator(weaker, rtol=1e-14).solve(orbit, tof).final.r
        errors.append(np.linalg.norm(solution.rv_at(tof)[0] - true) / np.linalg.norm(true))
        estimates.append(solution.error(solution.xi(tof)))
    right.loglog(pushes.value, errors, "o", markersize=4, color=line.get_color())
    right.loglog(pushes.value, estimates, linewidth=1, color=line.get_color())

left.axhline(1, color="0.7", linewidth=0.7)
left.set(xlabel="time of flight [h]", ylabel="eccentricity", title="8 mm/s², transverse")
left.legend(frameon=False)
right.set(xlabel="thrust [mm/s²]", ylabel="relative error of the end", ylim=(1e-16, 1))
right.set_title("true (dots) and estimated (lines)")
figure.savefig("orders.png")

geostationary = Orbit.circular(Earth, 35_786 * u.km)
axes = plotting.plot_approximations(geostationary, thrust.Tangential(4 * u.mm / u.s**2), 8 * u.day)
axes[0].figure.savefig("approximations.png")
