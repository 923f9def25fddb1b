"""Suffix sorters: libsais where the system has it, else libdivsufsort from pip."""

import contextlib
import ctypes
import ctypes.util
import os
from typing import Protocol

import numpy as np

from rbindex.arrays import Array, Bytes
from rbindex.errors import InputError, ResourceError

NARROW = (1 << 31) - 1  # the longest text with a 32-bit suffix array


class Sorter(Protocol):
    name: str
    orders_sentinels: bool  # whether it sorts the zeros in a text by their place

    def suffix_array(self, text: Bytes, wide: bool) -> Array: ...


class Libsais:
    name = "libsais"
    orders_sentinels = True

    def __init__(self, path: str) -> None:
        library = ctypes.CDLL(path)
        self._sorts = {False: library.libsais_gsa, True: library.libsais64_gsa}

    def suffix_array(self, text: Bytes, wide: bool) -> Array:
        number = ctypes.c_int64 if wide else ctypes.c_int32
        order = np.empty(len(text), number)
        pointers = ctypes.c_void_p(text.ctypes.data), ctypes.c_void_p(order.ctypes.data)
        if self._sorts[wide](*pointers, number(len(text)), number(0), None):
            raise ResourceError("libsais ran out of memory. Give a smaller --batch")
        return order


class Divsufsort:
    name = "libdivsufsort"
    orders_sentinels = False

    def suffix_array(self, text: Bytes, wide: bool) -> Array:
        import pydivsufsort
        from pydivsufsort import dll

        with contextlib.suppress(AttributeError):  # each worker sorts a text of its own, on one core
            dll.libdivsufsort.omp_set_num_threads(1)
        return pydivsufsort.divsufsort(text, force64=wide)


def find_sorter() -> Sorter:
    if chosen := os.environ.get("RBSTREAM_LIBSAIS"):
        if chosen == "none":
            return Divsufsort()
        try:
            return Libsais(chosen)
        except (OSError, AttributeError) as error:
            raise InputError(
                f"RBSTREAM_LIBSAIS must name a shared libsais 2.9 or later, or be `none`: {error}"
            ) from None
    for name in "sais", "libsais":
        with contextlib.suppress(OSError, AttributeError):
            if path := ctypes.util.find_library(name):
                return Libsais(path)
    return Divsufsort()
