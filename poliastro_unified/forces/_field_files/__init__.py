"""Files of gravity fields: ICGEM, PDS SHADR, GMAT's .cof and plain tables."""

from ._reading import Contents, read_field
from ._variations import Variations

__all__ = ["Contents", "Variations", "read_field"]
