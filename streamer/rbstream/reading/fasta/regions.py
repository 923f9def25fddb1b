"""Regions as users write them: NAME:FIRST-LAST, 1-based and inclusive."""

import logging
import re
from collections.abc import Callable

from rbindex.errors import InputError

log = logging.getLogger(__name__)
_RANGE = re.compile(r"(.+):([0-9][0-9,]{0,25})-([0-9][0-9,]{0,25})", re.DOTALL)


def names_meant(text: str) -> list[str]:
    """The sequences that `parse_region` may ask about, in its order."""
    return [text, found[1]] if (found := _RANGE.fullmatch(text)) else [text]


def parse_region(text: str, length_of: Callable[[str], int | None], where: str) -> tuple[str, int, int]:
    """The name, start and end. A name may look like a region itself, so the whole text is tried first."""
    if (length := length_of(text)) is not None:
        return text, 0, length
    found = _RANGE.fullmatch(text)
    if not found or (length := length_of(found[1])) is None:
        raise InputError(f"{where}: no sequence is called {found[1] if found else text}")
    first, last = (int(number.replace(",", "")) for number in found.groups()[1:])
    if not 1 <= first <= min(last, length):
        raise InputError(f"{where}: {text} is no region of {found[1]}, whose bases are 1 to {length:,}")
    if last > length:
        log.warning("%s ends at %d, so the region ends there too", found[1], length)
    return found[1], first - 1, min(last, length)
