"""Tells what a file is from its first bytes, and how to turn a wrong one into FASTQ or FASTA."""

import re

from rbindex.errors import ROPEBWT3_KINDS
from rbstream.compression import codec_for_content

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
BAM_MAGIC = b"BAM\x01"
TELLING_BYTES = 4096
_TO_BAM = "Pipe it through `samtools view -u`, which keeps the tags"

_WRONG_KINDS = (
    (rb"CRAM[\x01-\x04]", f"CRAM. {_TO_BAM}"),
    (rb"@(?:HD|SQ|RG|PG)\t(?:VN|SO|SN|LN|ID|PN):|@CO\t|[^\t\n>@]+\t\d+\t[^\t\n]+\t\d+\t\d+\t", f"SAM. {_TO_BAM}"),
    (rb".{257}ustar[\0 ][0 ][0\0]", "a tar archive. Unpack it with `tar -xf ARCHIVE`, and give the folder"),
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "UTF-32 text. Convert it with `iconv -f UTF-32 -t UTF-8`"),
    (rb"\xff\xfe|\xfe\xff", "UTF-16 text. Convert it with `iconv -f UTF-16 -t UTF-8`"),
    (rb"@\0", "UTF-16 text. Convert it with `iconv -f UTF-16LE -t UTF-8`"),
    (rb"\0@", "UTF-16 text. Convert it with `iconv -f UTF-16BE -t UTF-8`"),
    (rb"PK\x03\x04", "a zip archive. Unpack it with `unzip ARCHIVE`, and give the folder"),
    (rb"NCBI\.sra", "an SRA archive. Convert it with `fasterq-dump`"),
    (rb"\x8bPOD|\x89HDF", "raw signal (POD5 or FAST5). Basecall it first"),
    (rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43", "a 2bit file. Convert it with `twoBitToFa`"),
    (rb"\x89RBI", "an rbstream index. Give it to -x, --append or `rbstream merge`"),
    *ROPEBWT3_KINDS.items(),
    (rb"LOCUS |ID   ", "a GenBank or EMBL file. Convert it with `any2fasta`"),
    (rb"H\tVN:Z|S\t", "a GFA graph. Convert it with `gfatools gfa2fa`"),
    (rb"\s*<(!|\?xml|html|HTML)", "a web page. Did the download fail?"),
)
_ANY_WRONG_KIND = re.compile(b"|".join(b"(%s)" % pattern for pattern, _ in _WRONG_KINDS), re.DOTALL)
_BASES = re.compile(rb"\s*[ACGTUN]+\s*$", re.IGNORECASE | re.MULTILINE)
_WIDE_FASTA = re.compile(rb"(?:\xff\xfe|\0{0,2}\xfe\xff)?[\0\s]*(?:>\0|\0>)")
_LONE_RETURNS = re.compile(rb"\s*[>@][^\r\n]*\r+[^\r\n][^\n]*\n?")


def wrong_kind(start: bytes) -> str | None:
    """What is wrong with a file that starts so, if it is neither FASTQ nor FASTA."""
    if found := _ANY_WRONG_KIND.match(start):
        return f"this is {_WRONG_KINDS[(found.lastindex or 0) - 1][1]}"
    if start.removeprefix(BYTE_ORDER_MARK).lstrip()[:1] in (b"", b">", b"@"):
        return None
    if codec := codec_for_content(start):
        return f"this is compressed twice. Pipe it through `{codec.name} -dc` as well"
    neither = f"this is neither FASTQ, FASTA nor BAM: it starts with {repr(start[:20])[1:]}, not with '@' or '>'"
    return neither + ". `index`, `match` and `hapdiv` read a sequence on each line with -L" * bool(_BASES.match(start))


def not_lines(start: bytes) -> str | None:
    """What a file that starts so is, if it plainly has no sequence on each line."""
    if _ANY_WRONG_KIND.match(start) or codec_for_content(start):
        return wrong_kind(start)
    for opening, kind in (b">", "FASTA"), (b"@", "FASTQ"), (BAM_MAGIC, "BAM"):
        if start.removeprefix(BYTE_ORDER_MARK).lstrip().startswith(opening):
            return f"this is {kind}, not a sequence on each line. Leave out -L"
    return None


def editors_encoding(start: bytes) -> str | None:
    """The encoding of text that an editor saved with wide characters or lone carriage returns. Other text has none.

    Wide FASTQ is left to be refused: nobody edits reads, so a shell's redirection has mangled the file.
    """
    if _WIDE_FASTA.match(start):
        for encoding in "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be":
            if start.decode(encoding, "replace").lstrip("\ufeff \t\r\n").startswith(">"):
                return encoding
    return "utf-8" if b"\r" in start and _LONE_RETURNS.fullmatch(start.removeprefix(BYTE_ORDER_MARK)) else None


def holds_sequences(start: bytes) -> bool:
    """Whether a file that starts so is for the reader, be it only to say what is wrong with it."""
    is_text = start.removeprefix(BYTE_ORDER_MARK).lstrip().startswith((b">", b"@"))
    return is_text or bool(codec_for_content(start) or editors_encoding(start))
