"""Whether the outputs of reads suit the input's format, once that has shown itself, and what opens and ends a BAM."""

import logging
import os
from collections.abc import Sequence

from rbindex.catalog import shown
from rbindex.errors import InputError
from rbstream import bgzf
from rbstream.commands.flags import UsageError, warn_if_misnamed
from rbstream.commands.stream_options import Routing
from rbstream.compression import codec_for_name
from rbstream.reading.reader import Reader
from rbstream.reading.records.bam import BAM, Header
from rbstream.reading.records.framing import FASTQ
from rbstream.writing.sinks import Format, Wrapping, format_for_bam, format_named

log = logging.getLogger(__name__)


def check_pairing(settings: Routing, is_paired: bool, readers: list[Reader]) -> None:
    if not is_paired and readers[0].first_header is None:
        if settings.output2 or settings.rejected2:
            raise UsageError(
                "-O and --rejected2 need pairs: give MATES, a folder of mates' files, --interleaved or BAM"
            )
        if settings.singles:
            raise UsageError("--singles needs --interleaved or BAM")
    if settings.no_pair_check and not is_paired:
        log.warning("--no-pair-check has no effect without MATES, a folder of mates' files or --interleaved")


def _refuse_masked_bam(paths: Sequence[str]) -> None:
    for path in paths:
        if format_for_bam(path) not in (Format.FASTQ, Format.FASTA) and path != os.devnull:
            raise UsageError(
                "--mask writes BAM input as FASTQ or FASTA, since a CIGAR or a tag could tell the masked bases. "
                "End each output's name in .fq, .fq.gz or .fa, or pipe in `samtools fastq`"
            )


def _check_name_for_bam(path: str) -> None:
    kind, codec = format_for_bam(path), codec_for_name(path)
    if kind is Format.NOT_WRITTEN:
        raise UsageError(f"{path}: SAM and CRAM are not written. Pipe the output to `samtools view -o {path}`")
    if kind is Format.BAM and codec and codec.name != "gzip":
        raise UsageError(f"{path}: BAM has its own compression. End the name in .bam, or in .fq{codec.suffix}")
    if path == "-" and os.isatty(1):
        raise UsageError("the output is BAM, which a terminal cannot show. Give -o, or pipe it to `samtools view`")


def _header_for(readers: list[Reader]) -> Header:
    """The header comes before all records, so the start of every file is looked at first."""
    from rbstream.reading.peeking import first_reads, peek_at
    from rbstream.writing.header_merge import joined_header

    files, misleading = [], list[str]()

    def check_tags(path: str, old: bytes, new: bytes) -> None:
        if not misleading and (start := first_reads(path)) and b"PGZ%s\0" % old in start.data:
            misleading.append(path)
            log.warning(
                "%s: another file has a different @PG with the ID %s, so this one's becomes %s, "
                "and its records' PG tags name the wrong line. To keep them true, join the files with `samtools merge`",
                path,
                shown(old),
                shown(new),
            )

    for reader in readers:
        if len(reader.files.paths) == 1:
            files += [(reader.files.name, reader.first_header)] if reader.first_header else []
            continue
        for path in reader.files.paths:
            seen = peek_at(path) if os.path.isfile(path) else None
            if seen is None or (seen.first_format and not seen.first_header):
                raise InputError(f"{path}: only BAM files, not pipes, can join in a BAM. Name the output .fq.gz")
            files += [(path, seen.first_header)] if seen.first_header else []
    return joined_header(files, check_tags)


def _bam_wrappings(settings: Routing, paths: list[str], header: Header) -> dict[str, Wrapping]:
    from rbstream.writing.header_merge import for_new_names

    prefix = settings.rename or ""
    renamed = set(paths) & set(settings.read_paths(kept=True)) if prefix else set()
    if renamed and ("@" in prefix or not prefix.isascii()):
        raise UsageError("--rename: a name in BAM may hold only ASCII, and no '@'. Choose another prefix")
    headers = {path: for_new_names(header) if path in renamed else header for path in paths}
    return {path: Wrapping(bgzf.pack(own.to_bytes()), bgzf.END_MARKER) for path, own in headers.items()}


def wrappings_of(settings: Routing, paths: Sequence[str], readers: list[Reader]) -> dict[str, Wrapping]:
    """What stands around the records of those outputs that are BAM."""
    is_bam, input_format = readers[0].first_header is not None, readers[0].first_format
    as_bam = [path for path in paths if (format_for_bam if is_bam else format_named)(path) is Format.BAM]
    if as_bam and not (is_bam or input_format is None):
        raise UsageError(
            f"{as_bam[0]}: only BAM input is written as BAM. Name it .fq.gz, or pipe it to `samtools import`"
        )
    if is_bam and settings.mask:
        _refuse_masked_bam(paths)
    for path in paths if is_bam else ():
        _check_name_for_bam(path)
    for path in dict.fromkeys(paths) if input_format is not None else ():
        as_it_came = Format.FASTQ if input_format == FASTQ else Format.FASTA
        warn_if_misnamed(path, (format_for_bam(path) if input_format == BAM else as_it_came).name)
    return _bam_wrappings(settings, as_bam, _header_for(readers)) if as_bam else {}
