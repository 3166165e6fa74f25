"""The numerical core: plain floats in any consistent units, with neither astropy nor a host."""

from ._kepler import propagate, propagate_with_stm

__all__ = ["propagate", "propagate_with_stm"]
