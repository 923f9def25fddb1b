"""Symbols. A base's complement is `base ^ 3`, and bit 2 marks the two symbols that match nothing."""

import string

import numpy as np

from rbindex.arrays import Bytes

A, C, G, T, N, SENTINEL = range(6)
SYMBOLS = 6
INVALID = 255

LETTERS = np.frombuffer(b"ACGTN$", np.uint8)
COMPLEMENT = np.array([T, G, C, A, N, SENTINEL], np.uint8)
SORT_ORDER = (SENTINEL, A, C, G, T, N)
SORT_KEY = np.argsort(SORT_ORDER).astype(np.uint8)
FROM_SORT_KEY = np.array(SORT_ORDER, np.uint8)

FROM_LETTER = np.full(256, INVALID, np.uint8)
FROM_LETTER[list((string.ascii_letters + ".-*").encode())] = N
FROM_LETTER[list(b"ACGTUacgtu")] = [A, C, G, T, T] * 2


def spell(symbols: Bytes) -> bytes:
    return symbols.tobytes().translate(LETTERS.tobytes().ljust(256, b"?"))
