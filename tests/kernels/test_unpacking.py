import bz2
import gzip
import lzma
import struct
import zlib

import pytest

import bams
from bams import bgzf, bgzf_block
from rbindex.errors import InputError
from rbstream.compression import BGZF, CODECS, ZSTD
from rbstream.reading.sources import source
from readers import GOOD
from support import dna, fastq


@pytest.mark.parametrize("codec", CODECS, ids=lambda codec: codec.name)
def test_members_are_joined_and_every_truncation_is_seen(rng, read, codec, monkeypatch):
    compress = {"gzip": gzip.compress, "xz": lzma.compress, "bzip2": bz2.compress}.get(codec.name, codec.compress)
    seq = dna(rng, 300)
    first, whole = compress(b">a\n" + seq[:100]), compress(b">a\n" + seq[:100]) + compress(b"") + compress(seq[100:])
    for raw_bytes in 1, 7, 1 << 16:
        monkeypatch.setattr(source, "RAW_BYTES", raw_bytes)
        assert read(whole, size=50) == read(whole + bytes(8)) == [(b"a", seq)]
    for size in set(range(1, len(whole))) - {len(first), len(first + compress(b""))}:
        with pytest.raises(InputError):
            read(whole[:size])


def test_bgzf_needs_its_end_marker_unless_the_last_record_shows_that_it_is_whole(read):
    assert len(read(bgzf_block(GOOD) * 2 + bams.END_MARKER)) == len(read(bgzf_block(GOOD) * 2)) == 4
    with pytest.raises(InputError, match="record 4: the input ends within a record"):
        read(bgzf_block(GOOD) + bgzf_block(GOOD[:-3]))
    with pytest.raises(InputError, match="the BGZF stream ends without its end marker"):
        read(bgzf_block(b">a\nACGT\n"))


def test_bgzf_blocks_among_other_members_and_a_damaged_one(rng, read):
    records = [(b"r%d" % number, dna(rng, 100)) for number in range(300)]
    text = b"".join(fastq(*record) for record in records)
    mixed = bgzf(text[:9000], 700) + gzip.compress(text[9000:20_000]) + bytes(5) + bgzf(text[20_000:], 3000)
    for size in 100, 5000, 1 << 20:
        assert read(mixed, size=size) == records
    blocks = [bytearray(bgzf_block(fastq(*record))) for record in records]
    for place in -1, -4, -6, 30:  # its size, its checksum, its data
        blocks[200][place] ^= 1
        with pytest.raises(InputError, match=r"record 20[12]: the gzip stream"):
            read(b"".join(blocks))
        blocks[200][place] ^= 1


@pytest.mark.parametrize("raw_bytes", [1, 1 << 16])
def test_zeros_may_only_end_bgzf(read, monkeypatch, raw_bytes):
    monkeypatch.setattr(source, "RAW_BYTES", raw_bytes)
    block, end = bgzf_block(GOOD), bams.END_MARKER
    zeros = bytes(len(block))
    for size in 10, 1 << 20:
        assert len(read(block + end + block + end + zeros, size=size)) == 4
        for damaged in block + zeros + block + end, block + end + zeros + block + end, block + zeros:
            with pytest.raises(InputError, match="record 3: the BGZF stream has zeros"):
                read(damaged, size=size)


@pytest.mark.parametrize("side", ["before", "after"])
def test_bgzf_blocks_with_other_subfields(read, side):
    others = {side: b"XY\0\0ZZ\x06\0BC\x02\0\xff\xff"}
    for content in bams.unpacked([bams.record(b"a", b"ACGT")]), b">a\nACGT\n":
        for size in 1, 1 << 20:
            assert read(bgzf_block(content, **others) + bgzf_block(b"", **others), size=size) == [(b"a", b"ACGT")]
            with pytest.raises(InputError, match="without its end marker"):
                read(bgzf_block(content, **others), size=size)


def test_bgzf_that_we_write(rng):
    for data in b"", rng.randbytes(200_000), GOOD * 9000:
        packed = BGZF.compress(data) + BGZF.ending
        assert gzip.decompress(packed) == data and packed.endswith(bams.END_MARKER)
        while packed:
            assert packed[12:14] == b"BC"
            packed = packed[struct.unpack_from("<H", packed, 16)[0] + 1 :]


@pytest.mark.parametrize("flags", range(0, 32, 2))
def test_a_gzip_header_may_straddle_reads(read, monkeypatch, flags):
    fields = {4: b"\x18\0XY\x14\0" + bytes(20), 8: b"a long name for a file.fq\0", 16: b"and a comment on it\0"}
    header = b"\x1f\x8b\x08%c\0\0\0\0\0\xff" % flags + b"".join(data for bit, data in fields.items() if flags & bit)
    header += struct.pack("<I", zlib.crc32(header))[: flags & 2]
    for raw_bytes in 1, 23, 41:
        monkeypatch.setattr(source, "RAW_BYTES", raw_bytes)
        assert read((header + gzip.compress(GOOD)[10:]) * 3) == [(b"ok", b"ACGT")] * 6


def test_zstd_with_a_long_window_needs_the_memory(read, monkeypatch):
    def frame(window_bits):
        block = (len(GOOD) << 3 | 1).to_bytes(3, "little") + GOOD
        return ZSTD.magics[0] + bytes([0, window_bits - 10 << 3]) + block

    monkeypatch.setattr(source, "available_memory", lambda: 3 << 30)
    assert len(read(frame(28))) == len(read(frame(31))) == 2
    monkeypatch.setattr(source, "available_memory", lambda: 1 << 29)
    with pytest.raises(InputError, match="takes 1,024 MiB"):
        read(frame(30))


def test_our_zstd_shows_damage(rng, read):
    packed = bytearray(ZSTD.compress(b">a\nACGT\n"))
    packed[packed.index(b"ACGT")] = ord("C")
    with pytest.raises(InputError, match="checksum"):
        read(bytes(packed))
