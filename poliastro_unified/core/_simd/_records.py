"""Mutable state that Python and compiled code share, declared once for NumPy and for mypy."""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import (
    Annotated,
    ClassVar,
    Generic,
    Protocol,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
    get_origin,
)

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numpy.typing import DTypeLike, NDArray

from .._checks import Floats
from ._types import CACHE_LINE, INT64, Lowering, Values, primitive

Table: TypeAlias = NDArray[np.void]
"""An array of one kind of `Record`."""

_Kind = TypeVar("_Kind")
_Record = TypeVar("_Record", bound="Record")
_Held = TypeVar("_Held", covariant=True)
_Scalar = TypeVar("_Scalar", bound=np.generic)
_KIND_OF_ROWS: dict[str, np.dtype[np.void]] = {}


class Records(Protocol[_Held]):
    """A `Table` as the argument of a kernel, which sees the fields of its records."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> _Held: ...


class Rows(Generic[_Kind]):
    """A field that points at a `Table`: Python sets it with `attach`, compiled code uses `item`.

    So a whole flight is one pointer, and tables of any length need no new compilation.
    """

    first: int  # the address, as Python sees it
    count: int


class _RowsInPython(ctypes.Structure):
    _fields_ = (("first", ctypes.c_uint64), ("count", ctypes.c_int64))


def _dtype_of(hint: type) -> DTypeLike:
    if get_origin(hint) is Annotated:
        return np.dtype((np.float64, get_args(hint)[1]))
    if get_origin(hint) is Rows:
        (kind,) = get_args(hint)
        _KIND_OF_ROWS[name := f"first_{kind.__name__}"] = kind.dtype
        return np.dtype([(name, np.uint64), ("count", np.int64)], align=True)
    if issubclass(hint, Record):
        return hint.dtype
    return {float: np.float64, int: np.int64, bool: np.bool_}[hint]


def _ctype_of(hint: type) -> type:
    if get_origin(hint) is Annotated:
        return cast(type, ctypes.c_double * math.prod(np.atleast_1d(get_args(hint)[1]).tolist()))
    if get_origin(hint) is Rows:
        return _RowsInPython
    if issubclass(hint, Record):
        return hint.structure
    return {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}[hint]


class Record:
    """Its annotations are the fields of a NumPy record, which compiled code reads as attributes.

    A field is a float, an int, a bool, another Record, `Rows` or ``Annotated[Floats, shape]``.
    """

    dtype: ClassVar[np.dtype[np.void]]
    structure: ClassVar[type[ctypes.Structure]]

    def __init_subclass__(cls) -> None:
        fields = [(name, _dtype_of(hint)) for name, hint in cls.__annotations__.items()]
        cls.dtype = np.dtype(fields, align=True)
        members = [(name, _ctype_of(hint)) for name, hint in cls.__annotations__.items()]
        cls.structure = type(cls.__name__, (ctypes.Structure,), {"_fields_": members})

    @classmethod
    def zeros(cls, count: int = 1) -> Table:
        return np.zeros(count, cls.dtype)

    @classmethod
    def empty(cls, count: int) -> Table:
        return np.empty(count, cls.dtype)


class Shared(Generic[_Record]):
    """Records of zeros, placed so that no vector load straddles two cache lines.

    NumPy sees them as ``table``. Python reads and sets a single field ten times faster in ``rows``,
    where an array is a flat one of ctypes.
    """

    def __init__(self, kind: type[_Record], count: int = 1) -> None:
        self.memory = bytearray(count * kind.dtype.itemsize + CACHE_LINE)
        start = ctypes.addressof(ctypes.c_char.from_buffer(self.memory))
        offset = -start % CACHE_LINE
        self.address, self.table = (
            start + offset,
            np.ndarray(count, kind.dtype, self.memory, offset),
        )
        self.rows = cast(
            Sequence[_Record], (kind.structure * count).from_buffer(self.memory, offset)
        )

    def attach_to(self, rows: Rows[_Record]) -> None:
        rows.first, rows.count = self.address, len(self.rows)


def attach(rows: Rows[_Kind], table: Table | Floats) -> None:
    """Point a field of `Shared` rows at a contiguous table, which the caller must keep alive."""
    rows.first, rows.count = table.ctypes.data if len(table) else 0, len(table)


def _item(rows: types.Record, index: types.Integer) -> Lowering:
    kind = from_dtype(_KIND_OF_ROWS[rows.members[0][0]])

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        first = builder.load(builder.bitcast(given[0], context.get_value_type(kind).as_pointer()))
        return builder.gep(first, [context.cast(builder, given[1], index, types.intp)])

    return kind(rows, index), emit


def _copy(target: types.Record, source: types.Record) -> Lowering:
    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        cgutils.raw_memcpy(builder, given[0], given[1], INT64(source.size), 1)
        return context.get_dummy_value()

    return types.none(target, source), emit


item: Callable[[Rows[_Kind], int], _Kind] = primitive(_item, 2)  # type: ignore[assignment]
"""One record of the table. Bounds are not checked."""
copy_record = cast(Callable[[Record, Record], None], primitive(_copy, 2))


def uniform(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """Contiguous, aligned and writable, since numba compiles anew for any other kind of array."""
    return array if array.flags.carray else np.array(array, order="C")
