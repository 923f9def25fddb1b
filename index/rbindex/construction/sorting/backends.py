"""What sorts the suffixes of the reduced text: libsais where the system has it, else our own SA-IS."""

import contextlib
import ctypes
import ctypes.util
import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array
from rbindex.construction.sorting.sais import sort_suffixes
from rbindex.errors import InputError, ResourceError


class Sorter(NamedTuple):
    name: str
    sort: Callable[[Array, int, Array, Callable[[float], None]], None]  # as `sort_suffixes`, but may spoil the text


OWN_SORTER = Sorter("rbstream", sort_suffixes)


def libsais(path: str) -> Sorter:
    library = ctypes.CDLL(path)
    narrow, wide = library.libsais_int, library.libsais64_long

    def sort(text: Array, symbols: int, order: Array, report: Callable[[float], None]) -> None:
        function, number = (narrow, ctypes.c_int32) if order.dtype == np.int32 else (wide, ctypes.c_int64)
        pointers = ctypes.c_void_p(text.ctypes.data), ctypes.c_void_p(order.ctypes.data)
        if function(*pointers, number(len(text)), number(symbols), number(0)):
            raise ResourceError("libsais ran out of memory. Give a smaller --batch")
        report(1)

    return Sorter("libsais", sort)


def find_sorter() -> Sorter:
    if chosen := os.environ.get("RBSTREAM_LIBSAIS"):
        if chosen == "none":
            return OWN_SORTER
        try:
            return libsais(chosen)
        except (OSError, AttributeError) as error:
            raise InputError(
                f"RBSTREAM_LIBSAIS must name a shared libsais 2.9 or later, or be `none`: {error}"
            ) from None
    for name in "sais", "libsais":
        with contextlib.suppress(OSError, AttributeError):
            if path := ctypes.util.find_library(name):
                return libsais(path)
    return OWN_SORTER
