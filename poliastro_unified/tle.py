"""Orbits from two-line element sets."""

from collections.abc import Iterable

from astropy import units as u

from ._edge import KM_S, Orbit, preferred_host, tle_states

__all__ = ["from_tle"]


def from_tle(text: str | Iterable[str]) -> Orbit | list[Orbit]:
    """The orbit of a two-line element set, in GCRS at the set's epoch.

    A TLE holds the mean elements of SGP4, so the state is that which SGP4 gives at the epoch. It is
    good to about a kilometre.

    Parameters
    ----------
    text : str, or lines
        Two lines, or three with a name first, as they are pasted or read from a file.

    Returns
    -------
    Orbit, or list of Orbit
        A list, in the text's order, if there are several sets.

    Raises
    ------
    ValueError
        With the line, for a wrong checksum, a line that is cut or has no partner, or a satellite
        that has decayed.
    """
    states, host = tle_states(text), preferred_host()
    orbits = [
        host.Orbit.from_vectors(host.Earth, r * u.km, v * KM_S, epoch) for r, v, epoch in states
    ]
    return orbits[0] if len(orbits) == 1 else orbits
