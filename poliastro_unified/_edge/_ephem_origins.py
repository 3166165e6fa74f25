"""What a table of positions is relative to. An Ephem does not say, so the sky is asked."""

import erfa
import numpy as np
from astropy.constants import GM_sun
from astropy.time import Time

from ..core._checks import Floats
from ._ephemeris_setting import BUILTIN, Ephemeris
from ._solar_system import BARYCENTRE, bodies_in, positions_of

K_SUN = float(GM_sun.to_value("km3 / s2"))
_EARTH_AND_MOON, _MOONS_SHARE = "earth and moon", 0.0121505843  # of their mass, in DE421
_MOST_DATES = 24
# RMS in km of astropy's built-in theory against DE421, from 1900 to 2050
_THEORY_ERRORS = {
    "mercury": 340,
    "venus": 1100,
    "mars": 7500,
    "jupiter": 75e3,
    "saturn": 220e3,
    "uranus": 580e3,
    "neptune": 180e3,
}
_THEORY_ERROR_OTHERWISE = 6
_WORST_IN_RMS = 4  # the greatest errors of that comparison are 1.5 to 3.7 times the RMS
_UNUSUAL_IN_RMS = 3
_DECISIVE = 0.03  # a hypothesis that leaves this share of the miss is no accident
_BETTER = 0.5  # enough, where the miss is more than the theory's error can explain
_ALIKE = 0.05  # of the distance; a table further than this from a body is an invented one
_HARMLESS = 5e-5  # of the distance; formulas for the Sun leave out the Earth's monthly 3e-5
_APPARENT = 3e-4  # of the distance; the most that aberration and light time add up to


def _rms(vectors: Floats) -> float:
    return float(np.sqrt(np.mean(np.sum(vectors**2, axis=-1))))


def aberrated(positions: Floats, epochs: Time, sign: float = 1.0) -> Floats:
    """Geocentric positions as GCRS has them, with annual aberration; or back, if ``sign`` is -1."""
    from_sun, from_barycentre, _ = erfa.ufunc.epv00(epochs.jd1, epochs.jd2)
    beta = sign * from_barycentre["v"] / erfa.DC
    distance, direction = erfa.pn(positions)
    per_gamma = np.sqrt(1 - erfa.pm(beta) ** 2)
    turned = erfa.ab(direction, beta, erfa.pm(from_sun["p"]), per_gamma)
    return np.asarray(distance[:, None] * turned)


def _seen_from_each(ephemeris: Ephemeris, name: str, epochs: Time) -> dict[str, Floats]:
    """The body about each centre that the ephemeris has on all these dates."""
    if name not in (known := bodies_in(ephemeris)):
        return {}
    seen = {
        centre: positions_of(ephemeris, name, centre, epochs.jd1, epochs.jd2)
        for centre in (*known, BARYCENTRE)
    }
    if ephemeris == BUILTIN:  # whose own barycentre of the two is thousands of km off this one
        seen[_EARTH_AND_MOON] = (1 - _MOONS_SHARE) * seen["earth"] + _MOONS_SHARE * seen["moon"]
    return {centre: r for centre, r in seen.items() if centre != name and np.isfinite(r).all()}


def nearest_body(ephemeris: Ephemeris, centre: str, epoch: Time, position: Floats) -> str:
    """The name of the one that a place about that centre may be meant for; or else nothing."""
    names = set(known) - {centre} if centre in (known := bodies_in(ephemeris)) else set()
    dates = np.atleast_1d(epoch.jd1), np.atleast_1d(epoch.jd2)
    misses = {
        name: _rms(positions_of(ephemeris, name, centre, *dates) - position) for name in names
    }
    near = [name for name in sorted(misses) if misses[name] < _ALIKE * _rms(position)]
    return min(near, key=misses.__getitem__, default="")


class SkyComparison:
    """A table in ICRS axes beside the body of its name, in the user's ephemeris and the built-in.

    The table may come from either, or from a better one. An invented one resembles nothing.
    """

    def __init__(self, name: str, epochs: Time, positions: Floats, ephemeris: Ephemeris) -> None:
        rows = np.unique(np.linspace(0, len(positions) - 1, _MOST_DATES).astype(int))
        self._name, self._epochs, self._positions = name, epochs[rows], positions[rows]
        self._distance = _rms(self._positions)
        sources = {BUILTIN, ephemeris} if ephemeris.file else {BUILTIN}
        self._skies = [_seen_from_each(source, name, self._epochs) for source in sources]
        self._misses: dict[str, float] = {}
        for sky in self._skies:
            for centre, expected in sky.items():
                miss = _rms(self._positions - expected)
                self._misses[centre] = min(miss, self._misses.get(centre, miss))

    def _theory_error(self, centre: str) -> float:
        return max(_THEORY_ERRORS.get(x, _THEORY_ERROR_OTHERWISE) for x in (self._name, centre))

    def resembles(self, centre: str) -> bool:
        return self._misses.get(centre, np.inf) < _ALIKE * self._distance

    def other_centre(self, centre: str) -> str | None:
        """One that explains the table far better."""
        if (miss := self._misses.get(centre, 0.0)) <= _HARMLESS * self._distance:
            return None
        best = min(self._misses, key=self._misses.__getitem__)
        left = self._misses[best]
        is_beyond_theory = (
            miss > _WORST_IN_RMS * self._theory_error(centre)
            and left < _WORST_IN_RMS * self._theory_error(best) + _APPARENT * self._distance
        )
        share = _BETTER if is_beyond_theory else _DECISIVE
        return best if left < share * miss and self.resembles(best) else None

    def has_aberration(self) -> bool:
        """Whether a geocentric table has been through GCRS."""
        if not self.resembles("earth"):
            return False
        geometric = aberrated(self._positions, self._epochs, -1.0)
        left = min(_rms(geometric - sky["earth"]) for sky in self._skies if "earth" in sky)
        miss = self._misses["earth"]
        is_beyond_theory = miss > _UNUSUAL_IN_RMS * self._theory_error("earth")
        return left < (_BETTER if is_beyond_theory else _DECISIVE) * miss


def falls_to_the_sun(positions: Floats, accelerations: Floats) -> bool:
    """Whether the body accelerates as if the Sun stood at the origin."""
    with np.errstate(all="ignore"):
        pull = -K_SUN * positions / erfa.pm(positions)[:, None] ** 3
        return bool(np.median(erfa.pm(accelerations - pull) / erfa.pm(pull)) < _DECISIVE)
