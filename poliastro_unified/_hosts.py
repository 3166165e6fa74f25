"""The place from which scripts have imported `state_of`."""

from ._edge import state_of

__all__ = ["state_of"]
