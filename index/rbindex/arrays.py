"""Names for the arrays that kernels take, and the ways to make them."""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bytes: TypeAlias = NDArray[np.uint8]
Ints: TypeAlias = NDArray[np.int64]
Array: TypeAlias = NDArray[Any]
# A structured array, and one of its elements: inside a kernel, a reference whose fields are attributes.
# Each kind of record has names of its own for these, beside its type.
Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any

CACHE_LINE = 64


class Writable(Protocol):
    def write(self, data: Any, /) -> object: ...


def record_type(fields: str, narrow: str = "") -> np.dtype[Any]:
    """A structured type of 64-bit `fields` and 32-bit `narrow` ones, each given as space-separated names."""
    columns = [(name, "<i8") for name in fields.split()] + [(name, "<i4") for name in narrow.split()]
    return np.dtype(columns, align=True)


def aligned_bytes(size: int) -> Bytes:
    """Zeroed bytes that start on a cache line."""
    room = np.zeros(size + CACHE_LINE, np.uint8)
    skip = -room.ctypes.data % CACHE_LINE
    return room[skip : skip + size]


def frozen(array: Array) -> Array:
    """A read-only view. Mapped files are read-only, and numba would compile a kernel twice for the two kinds."""
    view = array.view()
    view.flags.writeable = False
    return view


def offsets(sizes: Array) -> Ints:
    """Where items of these sizes start when laid end to end, and then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts
