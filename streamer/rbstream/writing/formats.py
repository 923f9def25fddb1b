"""The format in which reads leave, going by the output's name and the format that they came in."""

import enum
import os

from rbstream.compression import codec_for_name


class Format(enum.Enum):
    FASTQ = ".fq", ".fastq"
    FASTA = ".fa", ".fasta", ".fna", ".fas", ".fsa", ".ffn", ".mfa"
    BAM = ".bam", ".ubam"
    NOT_WRITTEN = ".sam", ".cram"


def format_named(path: str) -> Format | None:
    suffix = os.path.splitext(os.path.splitext(path)[0] if codec_for_name(path) else path)[1].lower()
    return next((kind for kind in Format if suffix in kind.value), None)


def format_for_bam(path: str) -> Format:
    return format_named(path) or Format.BAM
