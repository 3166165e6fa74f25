"""What a search ends with."""

from dataclasses import dataclass, field

from astropy import units as u

from .._flight import Force
from ..trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Transfer:
    """A plan, which ``OsculatingPropagator([plan.law, *forces]).solve(orbit, plan.tof)`` flies.

    Attributes
    ----------
    law : thrust law
        Up to 12 revolutions it is a `thrust.Profile` in RTN axes. Beyond, its steps follow the true
        longitude, since steering by the clock drifts out of phase. An escape that a third body
        disturbs too much gets an Engine along the velocity.
    tof : Quantity
    arc : Trajectory
        That flight.
    propellant : Quantity
    revolutions : int
        Those completed before the arrival.
    miss : float
        Relative: the greater of the errors in position and velocity, or of those in the vectors of
        angular momentum and eccentricity; or the error in C3 over k / r.
    """

    law: Force
    tof: u.Quantity
    arc: Trajectory
    propellant: u.Quantity
    revolutions: int
    miss: float
    _force: float = field(repr=False)  # the engine's, in kN

    def __repr__(self) -> str:
        return (
            f"<Transfer: {self.tof.to(u.day):.6g}, {self.propellant:.6g}, "
            f"{self.revolutions} whole revolutions, miss {self.miss:.0e}>"
        )


class Unreachable(ValueError):
    """No transfer was found. The message says whether force, time or propellant falls short.

    Attributes
    ----------
    least_force : Quantity or None
        The least that would do, if more force is a remedy.
    """

    def __init__(self, message: str, least_force: u.Quantity | None = None) -> None:
        super().__init__(message)
        self.least_force = least_force

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (*self.args, self.least_force)
