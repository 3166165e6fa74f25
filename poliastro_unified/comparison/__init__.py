"""Comparing propagators, with the classical solution, the trials and their worker process."""

from ._classical import ClassicalOrbit as ClassicalOrbit
from ._maps import error_grids as error_grids
from ._table import Methods as Methods
from ._table import checked_timeout as checked_timeout
from ._table import compare
from ._table import named_methods as named_methods

__all__ = ["compare"]
