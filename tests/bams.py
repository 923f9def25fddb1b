"""BAM and BGZF, written and read plainly."""

import gzip
import struct
import zlib

CODES = b"=ACMGRSVTWYHKDBN"
TEXT = b"@HD\tVN:1.6\tSO:unknown\n@SQ\tSN:c\tLN:1000000\n@RG\tID:run\n"
UNMAPPED, REVERSE, FIRST, SECOND, SECONDARY, SUPPLEMENTARY = 4, 16, 77, 141, 256, 2048
TAGS = b"RGZrun\0MMZC+m?;\0MLBC\0\0\0\0xsBs\2\0\0\0\1\0\2\0npi\7\0\0\0rqf\0\0\x80\x3ftpAP"


def bgzf_block(data, before=b"", after=b""):
    """`before` and `after` are further subfields."""
    packed, others = zlib.compress(data, 1, wbits=-15), len(before + after)
    extra = before + b"BC\x02\0" + struct.pack("<H", len(packed) + others + 25) + after
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff" + struct.pack("<H", len(extra)) + extra
    return header + packed + struct.pack("<II", zlib.crc32(data), len(data))


END_MARKER = bgzf_block(b"")


def bgzf(data, size=60_000):
    return b"".join(bgzf_block(data[at : at + size]) for at in range(0, len(data), size)) + END_MARKER


def record(name, seq, flags=UNMAPPED, qualities=None, tags=TAGS):
    codes = [*map(CODES.index, seq), 0]
    bases = bytes(codes[at] << 4 | codes[at + 1] for at in range(0, len(seq), 2))
    place, cigar = (-1, b"") if flags & UNMAPPED else (0, struct.pack("<I", len(seq) << 4))
    fixed = struct.pack("<iiBBHHHiiii", place, place, len(name) + 1, 0, 0, len(cigar) // 4, flags, len(seq), -1, -1, 0)
    body = fixed + name + b"\0" + cigar + bases + (qualities or b"\x28" * len(seq)) + tags
    return struct.pack("<i", len(body)) + body


def unpacked(records, text=TEXT, reference=b"c"):
    references = struct.pack("<ii", 1, len(reference) + 1) + reference + b"\0" + struct.pack("<i", 1_000_000)
    return b"BAM\1" + struct.pack("<i", len(text)) + text + references + b"".join(records)


def bam(records, **header):
    return bgzf(unpacked(records, **header))


def text_and_records(packed):
    assert packed.endswith(END_MARKER) and not packed.endswith(END_MARKER * 2)
    data, records = gzip.decompress(packed), []

    def number(at):
        return struct.unpack_from("<i", data, at)[0]

    at = 12 + number(4)
    for _ in range(number(at - 4)):
        at += 8 + number(at)
    while at < len(data):
        records.append(data[at : (at := at + 4 + number(at))])
    return data[8 : 8 + number(4)], records
