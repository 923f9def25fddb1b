"""What stands before a BAM file's records."""

import re
from collections.abc import Generator
from typing import NamedTuple

from rbstream.reading.sources.identify import BAM_MAGIC
from rbstream.reading.sources.source import StreamFault

LONGEST_HEADER = 256 << 20
_SORTED = re.compile(rb"@HD[^\n]*\tSO:coordinate")


class Header(NamedTuple):
    text: bytes  # as in SAM
    references: bytes  # their number, then each name and length, as in the file

    @property
    def is_sorted(self) -> bool:
        return bool(_SORTED.match(self.text))

    def to_bytes(self) -> bytes:
        return BAM_MAGIC + len(self.text).to_bytes(4, "little") + self.text + self.references


def parse_header() -> Generator[int, memoryview, Header]:
    """Yields how many bytes of the file it needs next, from its start, and is sent at least those."""
    data = memoryview(b"")

    def number_at(at: int) -> Generator[int, memoryview, int]:
        nonlocal data
        if at + 4 > LONGEST_HEADER:
            raise StreamFault(
                f"the BAM header claims more than the limit of {LONGEST_HEADER >> 20} MiB. Is the file damaged?"
            )
        if at + 4 > len(data):
            data = yield at + 4
        return int.from_bytes(data[at : at + 4], "little")

    text = len(BAM_MAGIC) + 4
    references = text + (yield from number_at(len(BAM_MAGIC)))
    end = references + 4
    for _ in range((yield from number_at(references))):
        end += 4 + (yield from number_at(end))  # the name
        yield from number_at(end)  # the length
        end += 4
    return Header(bytes(data[text:references]), bytes(data[references:end]))
