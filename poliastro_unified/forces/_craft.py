"""What a force on the spacecraft's surface says of its mass."""

from astropy import units as u

from .._edge import positive_in_units
from .._flight import Craft


def optional_craft(mass: u.Quantity | None) -> Craft:
    return Craft(() if mass is None else (positive_in_units("mass", mass, u.kg),), needs_mass=True)
