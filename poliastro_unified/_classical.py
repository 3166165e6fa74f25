"""The place from which scripts have imported the 120-digit solution."""

from .comparison import ClassicalOrbit

__all__ = ["ClassicalOrbit"]
