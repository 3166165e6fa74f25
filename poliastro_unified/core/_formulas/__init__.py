"""Turns a smooth function in plain NumPy into machine code for lanes, with its derivatives.

`trace` calls the function on symbols and gives an `Expression`, which `compile_values` and
`compile_slopes` hand to LLVM.
"""

from ._emission import PLACE_ROWS
from ._graph import Expression
from ._machine import Code, compile_slopes, compile_values
from ._tracing import trace

__all__ = ["PLACE_ROWS", "Code", "Expression", "compile_slopes", "compile_values", "trace"]
