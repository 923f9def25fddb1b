import struct

import pytest

import bams
from bams import bgzf
from rbindex.errors import InputError
from readers import RECORD, random_bam


def test_bam_in_any_blocks_and_chunks(rng, read):
    records, reads = random_bam(rng, 200)
    for size in *range(1, 400, 13), 1 << 20:
        assert read(bgzf(bams.unpacked(records), rng.randrange(20, 900)), size=size) == reads
    assert read(bams.unpacked(records), bams.bam(records), size=300) == [both for one in reads for both in (one, one)]
    assert read(bams.bam([])) == []


def with_number(data, at, number):
    return data[:at] + struct.pack("<i", number) + data[at + 4 :]


BAD_RECORDS = {
    "cut": (RECORD[:-1], "ends within a record"),
    "negative size": (with_number(RECORD, 0, -1), "limit of 1,024 MiB"),
    "no size": (with_number(RECORD, 0, 0), "do not fit its length"),
    "swallows the next": (with_number(RECORD, 0, 2 * len(RECORD) - 4) + RECORD, "tags do not end"),
    "more bases": (with_number(RECORD, 20, 4000), "do not fit its length"),
    "negative bases": (with_number(RECORD, 20, -2), "do not fit its length"),
    "fewer bases": (with_number(RECORD, 20, 20), "tags do not end"),
    "endless name": (RECORD.replace(b"name\0", b"names"), "name"),
    "newline in name": (RECORD.replace(b"name", b"na\ne"), "control character"),
    "joined": (bams.unpacked([RECORD]), "another BAM file begins"),
}


@pytest.mark.parametrize("fault", BAD_RECORDS)
def test_a_bad_bam_record_is_named(read, fault):
    bad, words = BAD_RECORDS[fault]
    for size in 50, 1 << 20:
        with pytest.raises(InputError, match=f"in0, record 51: .*{words}"):
            read(bams.bam([RECORD, bams.record(b"x", b"A", bams.SECONDARY)] * 25 + [bad]), size=size)


def test_a_base_stored_as_an_equals_sign_is_refused_wherever_it_stands(read):
    for length in 1, 15, 16, 17, 35:
        for at in range(length):
            with pytest.raises(InputError, match="record 2: bases are stored as '='"):
                read(bams.bam([RECORD, bams.record(b"r", b"T" * at + b"=" + b"A" * (length - at - 1), 0)]))


def test_a_bad_bam_header_or_end(read):
    empty = bams.unpacked([])
    for at in 4, 8 + len(bams.TEXT) + 4:
        with pytest.raises(InputError, match="header claims more than the limit of 256 MiB"):
            read(bgzf(with_number(empty, at, -1)))
    for size in range(4, len(empty)):
        with pytest.raises(InputError, match="ends within its header"):
            read(bgzf(empty[:size]))
    for records in [], [RECORD]:
        with pytest.raises(InputError, match="without its end marker"):
            read(bams.bam(records).removesuffix(bams.END_MARKER))
