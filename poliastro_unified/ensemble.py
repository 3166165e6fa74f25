"""The result of flying many starts at once."""

from dataclasses import dataclass

from astropy import units as u

from .core._checks import Bools

__all__ = ["Ensemble"]


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """From `OsculatingPropagator.ensemble`.

    Attributes
    ----------
    r, v : Quantity, shape (members, times, 3)
        NaN where ``reached`` is False.
    reached : ndarray of bool, shape (members, times)
    tof : Quantity, shape (members,)
        How far each got: to the furthest time, to a terminal event or to its failure. With times of
        both signs it tells of the forward arc, unless only the backward one ended early.
    failures : dict
        The cause of each failure, by the member's index. A terminal event is no failure.
    mass : Quantity, shape (members, times), or None
        NaN where ``reached`` is False, and None if no force gave a mass.
    """

    r: u.Quantity
    v: u.Quantity
    reached: Bools
    tof: u.Quantity
    failures: dict[int, str]
    mass: u.Quantity | None = None

    def __repr__(self) -> str:
        members, times = self.reached.shape
        early = int((~self.reached).any(axis=1).sum())
        outcome = f"{early} ended early, {len(self.failures)} failed"
        return f"<Ensemble of {members} at {times} times: {outcome}>"
