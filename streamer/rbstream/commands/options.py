"""The options that several commands share, and the checks on their values."""

import argparse
import os
import re
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

from rbindex.align.scoring import LIMITS, Scoring, Selection
from rbindex.resources import usable_cpus
from rbindex.threads import Threads
from rbindex.verdict.choice import exact_fraction
from rbstream.commands import slips

if TYPE_CHECKING:
    from rbstream.indexing.building import BuildSettings

Parser = argparse.ArgumentParser
MOST_WORKERS = 1024
READS_HELP = "FASTQ, FASTA or BAM, compressed or not; a folder of such files; or @LIST (default: stdin)"


class UsageError(Exception):
    """The options make no sense together."""


def whole_number(least: int, most: int = 1 << 48) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"-?[0-9]{1,30}", text) or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least:,} to {most:,}")
        return int(text)

    return parse


def size(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?)([kmg]?)", text.lower())
    if not found or (value := int(float(found[1]) * 1000 ** " kmg".index(found[2] or " "))) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500k, 200M or 1.5G")
    return value


def fraction(text: str) -> Fraction:
    try:
        if 0 <= float(text) <= 1:
            return exact_fraction(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1")


def seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", text) or float(text) < 0.1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, from 0.1 up")
    return float(text)


def sample_rate(text: str) -> int:
    if (rate := whole_number(0, 1 << 30)(text)).bit_count() > 1:
        raise argparse.ArgumentTypeError(f"{text} is not a power of two, or 0")
    return rate


def add_threads(parser: Parser) -> None:
    about = "workers (default: the CPUs that this process may use)"
    parser.add_argument("-t", "--threads", type=whole_number(1, MOST_WORKERS), metavar="N", help=about)


def workers(args: argparse.Namespace) -> int:
    return args.threads or usable_cpus()


def add_output(parser: Parser) -> None:
    about = "write here, not to stdout; .gz, .bgz, .zst, .xz and .bz2 are compressed"
    parser.add_argument("-o", "--output", default="-", metavar="FILE", help=about)


def add_stream_options(parser: Parser) -> None:
    about = "an index, or a FASTA file to index for this run (default: $RBSTREAM_INDEX)"
    parser.add_argument("-x", "--index", help=about)
    add_output(parser)
    add_threads(parser)
    about = "move a large index into huge pages: auto does so during a long run, always before it (default: auto)"
    parser.add_argument("--huge-pages", choices=["auto", "always", "never"], default="auto", help=about)


class _MoreReads(argparse.Action):
    def __call__(self, parser: Parser, args: argparse.Namespace, values: object, flag: str | None = None) -> None:
        if values:
            parser.error(
                "too many read files. To read many as one sample, give their folder, "
                "or @LIST, where the file LIST has one path on each line"
            )


def refuse_more_reads(parser: Parser) -> None:
    parser.add_argument("more", nargs="*", action=_MoreReads, default=argparse.SUPPRESS, help=argparse.SUPPRESS)


def add_lines(parser: Parser) -> None:
    about = "the input has a sequence on each line; they are named seq1, seq2 and so on"
    parser.add_argument("-L", "--lines", action="store_true", help=about)


def add_read_files(parser: Parser) -> None:
    parser.add_argument("reads", nargs="?", metavar="READS", help=READS_HELP)
    parser.add_argument("mates", nargs="?", metavar="MATES", help="the second reads of pairs")
    refuse_more_reads(parser)
    add_stream_options(parser)


def add_reads(parser: Parser) -> None:
    add_read_files(parser)
    parser.add_argument(
        "-l", "--min-length", type=whole_number(1), default=31, metavar="N", help="shortest SMEM (default: 31)"
    )
    about = "fewest copies of an SMEM in the index (default: 1)"
    parser.add_argument("-c", "--min-count", type=whole_number(1), default=1, metavar="N", help=about)


def index_path(args: argparse.Namespace) -> str:
    if path := args.index or os.environ.get("RBSTREAM_INDEX"):
        return path
    raise UsageError("no index is named. Give -x INDEX, or set RBSTREAM_INDEX")


def input_paths(*paths: str | None) -> list[str]:
    """The inputs named, or stdin if there are none."""
    named = [path for path in paths if path is not None] or ["-"]
    if named.count("-") > 1:
        raise UsageError("stdin can be read only once")
    if "-" in named and os.isatty(0):
        raise UsageError("no input. Name a file, or pipe one in")
    return named


def add_scoring(parser: Parser, local: bool = True) -> argparse._ArgumentGroup:
    group, usual = parser.add_argument_group("alignment"), Scoring()

    def add(flags: str, field: str, about: str) -> None:
        default, kind = getattr(usual, field), whole_number(*LIMITS[field])
        group.add_argument(
            *flags.split(), dest=field, type=kind, default=default, metavar="N", help=f"{about} (default: {default})"
        )

    add("-N --band", "band", "cells kept at each node of the query")
    add("-m --min-score", "min_score", "least score")
    add("--match-score", "match", "score of a match")
    add("--mismatch", "mismatch", "cost of a mismatch")
    add("--gap-open", "gap_open", "cost of opening a gap")
    add("--gap-extend", "gap_extend", "cost of each base of a gap")
    if local:
        add("-k --seed", "seed", "a local alignment ends in an exact match this long")
        group.add_argument(
            "--gate", type=whole_number(1), metavar="LEN", help="align only reads with an SMEM this long"
        )
    return group


def add_selection(group: argparse._ArgumentGroup) -> None:
    about = "keep only the haplotypes that score at most N below the best (default: all)"
    group.add_argument("--within", type=whole_number(0), metavar="N", help=about)
    about = "align end to end by ropebwt3's rules, which miss more of the distant haplotypes"
    group.add_argument("--like-ropebwt3", action="store_true", help=about)


def selection(args: argparse.Namespace) -> Selection:
    return Selection(args.within, args.like_ropebwt3)


def scoring(args: argparse.Namespace) -> Scoring:
    return Scoring(**{field: getattr(args, field) for field in Scoring._fields if field in args})


def add_taxonomy(parser: Parser) -> None:
    about = "a table of genomes or sequences and their taxa; may be repeated (default: each genome is a taxon)"
    parser.add_argument("--taxonomy", action="append", metavar="FILE", help=about)
    about = "NCBI's taxdump.tar.gz or its folder, for taxids in a table or in kraken:taxid|N names"
    parser.add_argument("--taxdump", metavar="DUMP", help=about)


def add_report_files(parser: Parser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reports")
    group.add_argument("--summary", metavar="FILE.json", help="write the counts and settings")
    group.add_argument("--report", metavar="FILE.html", help="write a page that opens offline")
    group.add_argument("--multiqc", metavar="FILE_mqc.json", help="write the counts as MultiQC's custom content")
    group.add_argument("--sample", metavar="NAME", help="the sample's name in these (default: the input's)")
    about = "write the summary, the page and any profile anew this often, marked as incomplete until the input ends"
    group.add_argument("--refresh", type=seconds, metavar="SECONDS", help=about)
    return group


def add_reports(parser: Parser) -> None:
    add_report_files(parser).add_argument(
        "--by-genome", action="store_true", help="count in these the reads unique to each genome, and shared"
    )


def add_index_output(parser: Parser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="OUT.rbi", help="the index to write")
    about = "dense suits one genome, runs a pangenome (default: auto, runs if it saves an eighth)"
    parser.add_argument("--layout", choices=["auto", "dense", "runs"], default="auto", help=about)
    about = "sample one row in N, a power of two; 0 for no locations (default: 512, or more rows if they fit)"
    parser.add_argument("--sample-rate", type=sample_rate, metavar="N", help=about)
    add_threads(parser)


def build_settings(args: argparse.Namespace) -> "BuildSettings":
    from rbstream.indexing.building import BuildSettings

    slips.warn_if_misnamed(args.output, slips.INDEX)
    return BuildSettings(Threads(workers(args)), args.layout, args.sample_rate)
