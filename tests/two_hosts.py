"""One propagator serves two hosts in one process. `.ci/run hosts` installs both and runs this."""

import importlib

from astropy import units as u

import poliastro_unified as pu

HOSTS = {
    name: [importlib.import_module(f"{name}.{part}") for part in ("twobody", "bodies")]
    for name in ("poliastro", "hapsira")
}

for name, (twobody, bodies) in HOSTS.items():
    orbit = twobody.Orbit.circular(bodies.Earth, 500 * u.km)
    straight = twobody.Orbit.from_vectors(bodies.Earth, [1e4, 0, 0] * u.km, [1, 0, 0] * u.km / u.s)
    method = pu.OsculatingPropagator(pu.thrust.Tangential(1 * u.mm / u.s**2))
    with pu.use_as_default():
        results = [
            straight.propagate(1 * u.min)._state,
            orbit.propagate(1 * u.h, method=pu.unified)._state,
            orbit.propagate(1 * u.h, method=method)._state,
            method.solve(orbit, 1 * u.h).to_ephem(),
            pu.Conic.from_orbit(orbit).orbit_at(orbit.epoch),
        ]
    assert {type(result).__module__.partition(".")[0] for result in results} == {name}
    print(f"{name} gets its own classes back")
