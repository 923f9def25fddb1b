"""The header of a BAM output: one for all the input's files, which claims no order that the records have lost."""

import itertools
import re
import shlex
import sys
from collections.abc import Callable, Container, Sequence

from rbindex.catalog import shown
from rbindex.errors import InputError
from rbstream.reading.records.bam import Header
from rbstream.version import VERSION

NO_READS = Header(b"@HD\tVN:1.6\tSO:unknown\n", bytes(4))
_ID, _PREVIOUS = re.compile(rb"(?<=\tID:)[^\t]*"), re.compile(rb"(?<=\tPP:)[^\t]*")
# The fields of @HD that stop being true when files are joined, and when reads get new names.
_ANY_ORDER = re.compile(rb"\t(?:SO:(?:coordinate|queryname)|SS:[^\t]*|GO:(?:query|reference))")
_ORDER_OF_NAMES = re.compile(rb"\t(?:SO:queryname|SS:[^\t]*)")


def _lines(header: Header) -> list[bytes]:
    return [line for line in header.text.rstrip(b"\0").splitlines() if line]


def _id_of(line: bytes) -> bytes:
    return found[0] if (found := _ID.search(line)) else b""


def _previous_of(line: bytes) -> bytes:
    return found[0] if (found := _PREVIOUS.search(line)) else b""


def _fields(line: bytes) -> frozenset[bytes]:
    return frozenset(line.split(b"\t"))


def _free_id(wanted: bytes, taken: Container[bytes]) -> bytes:
    numbered = (b"%s.%d" % (wanted, number) for number in itertools.count(1))
    return next(name for name in itertools.chain([wanted], numbered) if name not in taken)


def _program_line(lines: list[bytes]) -> bytes:
    """Ours, under an ID that is free, after the last program that no other follows."""
    programs = b"\t".join(line for line in lines if line.startswith(b"@PG"))
    taken, followed = _ID.findall(programs), set(_PREVIOUS.findall(programs))
    own, previous = _free_id(b"rbstream", taken), [b"PP:" + name for name in taken if name not in followed][-1:]
    command = re.sub(r"[\x00-\x1f\x7f]", " ", shlex.join(["rbstream", *sys.argv[1:]])).encode(errors="replace")
    return b"\t".join([b"@PG", b"ID:" + own, b"PN:rbstream", *previous, b"VN:" + VERSION.encode(), b"CL:" + command])


class _Programs:
    """The @PG lines of many files. Another run of a program gets another ID, as in `samtools merge`."""

    def __init__(self) -> None:
        self._ids: dict[tuple[frozenset[bytes], bytes], bytes] = {}  # by a line's fields and its new PP
        self._taken: set[bytes] = set()

    def add(self, lines: list[bytes]) -> dict[bytes, bytes]:
        """The new ID for each of one file's own."""
        waiting, new_ids = {_id_of(line): line for line in lines}, dict[bytes, bytes]()
        while waiting:
            # A line may stand before the one that it follows. In a loop, any will do.
            own = next((own for own in waiting if _previous_of(waiting[own]) not in waiting), next(iter(waiting)))
            line = waiting.pop(own)
            key = _fields(line), new_ids.get(_previous_of(line), b"")
            if key not in self._ids:
                self._ids[key] = _free_id(own, self._taken) if own in self._taken else own
                self._taken.add(self._ids[key])
            new_ids[own] = self._ids[key]
        return new_ids


def _with_new_ids(line: bytes, new_ids: dict[bytes, bytes]) -> bytes:
    for field in _ID, _PREVIOUS:
        line = field.sub(lambda old: new_ids.get(old[0], old[0]), line)
    return line


def _without(order: re.Pattern[bytes], header: Header) -> Header:
    first, newline, rest = header.text.partition(b"\n")
    if first.startswith(b"@HD"):
        first = order.sub(lambda field: b"\tSO:unsorted" if field[0].startswith(b"\tSO") else b"", first)
    return header._replace(text=first + newline + rest)


def for_new_names(header: Header) -> Header:
    return _without(_ORDER_OF_NAMES, header)


def _cannot_join(name: str, cause: str) -> InputError:
    return InputError(f"{name}: {cause}, so they cannot be joined. Filter each alone, or name the output .fq.gz")


def joined_header(files: Sequence[tuple[str, Header]], on_new_id: Callable[[str, bytes, bytes], None]) -> Header:
    """With the read groups, programs and comments of all, and a line of ours.

    `on_new_id` hears of each file whose program gets another ID: the file's name, the old ID and the new.
    """
    first = files[0][1] if files else NO_READS
    lines, programs, groups = _lines(first), _Programs(), dict[bytes, tuple[str, frozenset[bytes]]]()
    seen = set(map(_fields, lines))
    for name, header in files:
        if header.references != first.references:
            raise _cannot_join(name, "its reference sequences are not those of the first BAM")
        new_ids = programs.add([line for line in _lines(header) if line.startswith(b"@PG")])
        for line in _lines(header):
            own = _id_of(line)
            if line.startswith(b"@RG"):
                owner, fields = groups.setdefault(own, (name, _fields(line)))
                if owner != name and fields != _fields(line):
                    raise _cannot_join(name, f"its @RG with the ID {shown(own)} is not the same as that of {owner}")
            elif line.startswith(b"@PG"):
                line = _with_new_ids(line, new_ids)
                if new_ids[own] != own:
                    on_new_id(name, own, new_ids[own])
            if not line.startswith((b"@HD", b"@SQ")) and _fields(line) not in seen:
                lines.append(line)
                seen.add(_fields(line))
    joined = first._replace(text=b"\n".join([*lines, _program_line(lines), b""]))
    return _without(_ANY_ORDER, joined) if len(files) > 1 else joined
