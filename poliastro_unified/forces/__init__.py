"""Natural forces for `OsculatingPropagator`. They are compiled, and new values compile nothing.

Directions are given in ICRS axes, and are turned into the orbit's plane. ``mass`` is that of the
whole spacecraft at the orbit's epoch. One force in the list must give it, such as an Engine.
"""

from ._densities import ExponentialDensity, TabulatedDensity
from ._drag import Drag
from ._fields import GravityField
from ._formula import Formula
from ._gravity import Gravity
from ._msis import MSIS, SpaceWeather
from ._relativity import Relativity
from ._solar_pressure import SolarPressure
from ._third_body import ThirdBody
from ._zonal import Zonal

__all__ = [
    "MSIS",
    "Drag",
    "ExponentialDensity",
    "Formula",
    "Gravity",
    "GravityField",
    "Relativity",
    "SolarPressure",
    "SpaceWeather",
    "TabulatedDensity",
    "ThirdBody",
    "Zonal",
]
