"""The transfer from Earth to Mars on the least propellant, from no guess.

The problem and its optimum, 603.935 kg at the arrival, are those of arXiv:2409.01490.
"""

from astropy import units as u

from poliastro_unified import plotting, thrust, transfers
from poliastro_unified.host import Body, Orbit

KM_S, tof = u.km / u.s, 348.795 * u.day
sun = Body(None, 132712440018 * u.km**3 / u.s**2, "Sun")
r, v = [-140699693, -51614428, 980] * u.km, [9.774596, -28.07828, 0.0004337725] * KM_S
earth = Orbit.from_vectors(sun, r, v)
r, v = [-172682023, 176959469, 7948912] * u.km, [-16.427384, -14.860506, 0.0921486] * KM_S
mars = Orbit.from_vectors(sun, r, v, earth.epoch + tof)

plan = transfers.rendezvous(earth, mars, thrust.Engine(0.5 * u.N, 2000 * u.s, 1000 * u.kg), tof)
off = ((plan.arc.final.r - mars.r) ** 2).sum() ** 0.5
print(f"Arrives with {plan.arc.mass(tof):.2f}, off by {off:.3f}")
plotting.plot_transfer(plan)[0].figure.savefig("earth_to_mars.png")
