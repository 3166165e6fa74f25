"""The analytical solution."""

from ._first_order import inertial_changes, rtn_changes
from ._solution import Burn, Series

__all__ = ["Burn", "Series", "inertial_changes", "rtn_changes"]
