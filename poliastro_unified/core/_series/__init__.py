"""The analytical solution."""

from ._first_order import inertial_changes, rtn_changes

__all__ = ["inertial_changes", "rtn_changes"]
