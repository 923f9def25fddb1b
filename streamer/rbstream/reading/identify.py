"""Tells what a file is from its first bytes, and how to turn a wrong one into FASTQ or FASTA."""

import re

from rbstream.compression import codec_for_content

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
TELLING_BYTES = 512

_WRONG_KINDS = (
    (rb"BAM\x01", "BAM. Convert it with `samtools fastq`"),
    (rb"CRAM[\x01-\x04]", "CRAM. Convert it with `samtools fastq`"),
    (rb"@(HD\tVN|SQ\tSN|RG\tID|PG\tID):|([^\t\n>@]+\t\d+\t([^\t\n]+\t){8})", "SAM. Convert it with `samtools fastq`"),
    (rb".{257}ustar[\0 ][0 ][0\0]", "a tar archive. Unpack it, or pipe `tar -xOf ARCHIVE` in"),
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "UTF-32 text. Convert it with `iconv -f UTF-32 -t UTF-8`"),
    (rb"\xff\xfe|\xfe\xff|[>@]\0|\0[>@]", "UTF-16 text. Convert it with `iconv -f UTF-16 -t UTF-8`"),
    (rb"PK\x03\x04", "a zip archive. Unpack it, or pipe `unzip -p ARCHIVE` in"),
    (rb"NCBI\.sra", "an SRA archive. Convert it with `fasterq-dump`"),
    (rb"\x8bPOD|\x89HDF", "raw signal (POD5 or FAST5). Basecall it first"),
    (rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43", "a 2bit file. Convert it with `twoBitToFa`"),
    (rb"\x89RBI", "an rbstream index. Give it to -x, --append or `rbstream merge`"),
    (rb"RLD\x03|RB\x02", "a ropebwt3 index. Convert it with `rbstream import`"),
    (rb"LOCUS |ID   ", "a GenBank or EMBL file. Convert it with `any2fasta`"),
    (rb"H\tVN:Z|S\t", "a GFA graph. Convert it with `gfatools gfa2fa`"),
    (rb"\s*<(!|\?xml|html|HTML)", "a web page. Did the download fail?"),
)


def wrong_kind(start: bytes) -> str | None:
    """What is wrong with a file that starts so, if it is neither FASTQ nor FASTA."""
    for pattern, kind in _WRONG_KINDS:
        if re.match(pattern, start, re.DOTALL):
            return f"this is {kind}"
    if codec := codec_for_content(start):
        return f"this is compressed twice. Pipe it through `{codec.name} -dc` as well"
    if start.removeprefix(BYTE_ORDER_MARK).lstrip()[:1] not in (b"", b">", b"@"):
        return f"this is neither FASTQ nor FASTA: it starts with {repr(start[:20])[1:]}, not with '@' or '>'"
    return None
