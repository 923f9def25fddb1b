"""The flags for how reads pair up and where they go, and whether they suit the input's format."""

import argparse
import logging
import os
from typing import TYPE_CHECKING, NamedTuple

from rbindex.errors import InputError
from rbstream import bgzf
from rbstream.commands.options import UsageError
from rbstream.commands.slips import warn_if_misnamed
from rbstream.compression import codec_for_name
from rbstream.writing.sinks import Format, Wrapping, format_for_bam, format_named

if TYPE_CHECKING:
    from rbstream.commands.inputs import Mates
    from rbstream.jobs.routing import Route, Router
    from rbstream.reading.reader import Reader
    from rbstream.reading.records.bam import Header

log = logging.getLogger(__name__)

LONGEST_PREFIX = 200  # bytes; BAM allows a name 254


class RoutingSettings(NamedTuple):
    kept: tuple[str, str | None, str | None]  # the paths for first, second and single reads
    rejected: tuple[str | None, str | None, str | None]
    is_paired: bool
    is_interleaved: bool
    check_names: bool
    prefix: str | None
    masks: bool = False

    @property
    def allows_singles(self) -> bool:
        return self.kept[2] is not None

    def mates(self, is_asked: bool = False) -> "Mates":
        """A folder's files pair up if that `is_asked`, or if second reads have a file of their own."""
        from rbstream.commands.inputs import Mates

        if self.is_paired or self.allows_singles or not (is_asked or self.kept[1] or self.rejected[1]):
            return Mates.WARN
        return Mates.PAIR if self.check_names else Mates.PAIR_UNCHECKED

    def only_to(self, path: str) -> "RoutingSettings":
        """For a further output of the same reads, as they are."""
        kept = path, None, path if self.allows_singles else None
        return self._replace(kept=kept, rejected=(None, None, None), prefix=None, check_names=True)

    def routes(self) -> list["Route"]:
        from rbstream.jobs.routing import routes_to

        return routes_to(*self.kept, kept=True) + routes_to(*self.rejected, kept=False)

    def router(self) -> "Router":
        from rbstream.jobs.routing import Router

        return Router(
            routes=self.routes(),
            is_paired=self.is_paired,
            allows_singles=self.allows_singles,
            check_names=self.check_names,
            prefix=self.prefix,
        )

    def fragment_size(self) -> int | None:
        """The reads that a chunk must not part."""
        from rbstream.reading.records.pairs import BY_NAME

        return None if not self.is_interleaved else BY_NAME if self.allows_singles else 2

    def wrappings(self, readers: list["Reader"]) -> dict[str, Wrapping]:
        """What stands around the records of each BAM output. Called once the input has shown its format."""
        paths = [path for path in (*self.kept, *self.rejected) if path]
        is_bam, is_empty = readers[0].first_header is not None, readers[0].first_format is None
        if not (is_bam or self.is_paired) and (self.kept[1] or self.rejected[1]):
            raise UsageError(
                "-O and --rejected2 need pairs: give MATES, a folder of mates' files, --interleaved or BAM"
            )
        if not (is_bam or self.is_paired) and self.allows_singles:
            raise UsageError("--singles needs --interleaved or BAM")
        as_bam = [path for path in paths if (format_for_bam if is_bam else format_named)(path) is Format.BAM]
        if as_bam and not (is_bam or is_empty):
            raise UsageError(
                f"{as_bam[0]}: only BAM input is written as BAM. Name it .fq.gz, or pipe it to `samtools import`"
            )
        if is_bam and self.masks:
            _refuse_masked_bam(paths)
        for path in paths if is_bam else ():
            _check_name_for_bam(path)
        self._warn_of_slips(paths, readers[0].first_format)
        return self._bam_wrappings(as_bam, _header_for(readers)) if as_bam else {}

    def _warn_of_slips(self, paths: list[str], input_format: int | None) -> None:
        from rbstream.reading.records.bam import BAM
        from rbstream.reading.records.framing import FASTQ

        if not (self.check_names or self.is_paired):
            log.warning("--no-pair-check has no effect without MATES, a folder of mates' files or --interleaved")
        for path in dict.fromkeys(paths) if input_format is not None else ():
            as_it_came = Format.FASTQ if input_format == FASTQ else Format.FASTA
            warn_if_misnamed(path, (format_for_bam(path) if input_format == BAM else as_it_came).name)

    def _bam_wrappings(self, paths: list[str], header: "Header") -> dict[str, Wrapping]:
        from rbstream.writing.header_merge import for_new_names

        renamed = set(paths) & set(self.kept) if self.prefix else set()
        if renamed and self.prefix and ("@" in self.prefix or not self.prefix.isascii()):
            raise UsageError("--rename: a name in BAM may hold only ASCII, and no '@'. Choose another prefix")
        headers = {path: for_new_names(header) if path in renamed else header for path in paths}
        return {path: Wrapping(bgzf.pack(own.to_bytes()), bgzf.END_MARKER) for path, own in headers.items()}


def _refuse_masked_bam(paths: list[str]) -> None:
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


def _header_for(readers: list["Reader"]) -> "Header":
    """The header comes before all records, so the start of every file is looked at first."""
    from rbindex.catalog import shown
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


def _prefix(text: str) -> str:
    if not 0 < len(os.fsencode(text)) <= LONGEST_PREFIX or not text.isprintable() or " " in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not 1 to {LONGEST_PREFIX} characters without a space")
    return text


def add_read_outputs(group: argparse._ActionsContainer, pairs: argparse._ActionsContainer) -> None:
    group.add_argument("--rejected", metavar="FILE", help="write the other reads here")
    about = "name the reads that are passed on PREFIX.1, PREFIX.2 and so on, without comments"
    group.add_argument("--rename", type=_prefix, metavar="PREFIX", help=about)
    about = "write second reads here, not interleaved; a folder or @LIST given alone is then read as files of mates"
    pairs.add_argument("-O", "--output2", metavar="FILE", help=about)
    pairs.add_argument("--rejected2", metavar="FILE", help="write the other second reads here")
    pairs.add_argument("--rejected-singles", metavar="FILE", help="write the other reads without a mate here")


def add_routing(parser: argparse.ArgumentParser, title: str | None = None) -> None:
    """With a title, all these flags stand under it."""
    group = parser.add_argument_group(title) if title else parser
    pairs = group if title else parser.add_argument_group("pairs")
    pairs.add_argument("--interleaved", action="store_true", help="each read is followed by its mate")
    about = "let --interleaved input and BAM hold reads without a mate, and write them here"
    pairs.add_argument("--singles", metavar="FILE", help=about)
    add_read_outputs(group, pairs)
    pairs.add_argument("--no-pair-check", action="store_true", help="pair by position, whatever the names")


ROUTING_FLAGS = (
    *("rejected", "rename", "interleaved", "output2"),
    *("rejected2", "singles", "rejected_singles", "no_pair_check"),
)


def routing_settings(args: argparse.Namespace) -> RoutingSettings:
    if args.interleaved and args.mates is not None:
        raise UsageError("pairs come as two files or --interleaved, not both")
    if args.rejected2 and not args.rejected:
        raise UsageError("--rejected2 needs --rejected")
    if args.rejected_singles and not args.singles:
        raise UsageError("--rejected-singles needs --singles")
    if args.singles and args.mates is not None:
        raise UsageError("--singles needs --interleaved or BAM: two files hold only pairs")
    if args.singles and args.no_pair_check:
        raise UsageError("--singles tells pairs by their names, so it does not go with --no-pair-check")
    return RoutingSettings(
        kept=(args.output, args.output2, args.singles or None),
        rejected=(args.rejected, args.rejected2, args.rejected_singles),
        is_paired=args.interleaved or args.mates is not None,
        is_interleaved=args.interleaved,
        check_names=not args.no_pair_check,
        prefix=args.rename,
    )
