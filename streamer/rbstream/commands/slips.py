"""Warns of slips in a command line: a flag that has no effect, and an output whose name promises another format.

They are no errors, since scripts that hold them have always run.
"""

import argparse
import logging
import os
from collections.abc import Iterable

from rbindex.align.scoring import Scoring
from rbstream.compression import codec_for_name
from rbstream.writing.sinks import Format

log = logging.getLogger(__name__)

TABLE, REGIONS, INDEX = "a tab-separated table", "a table of regions", "an rbstream index"
_WRITTEN = {  # the suffixes that suit each format
    **{kind.name: kind.value for kind in (Format.FASTQ, Format.FASTA, Format.BAM)},
    TABLE: (".tsv", ".tab"),
    REGIONS: (".tsv", ".tab", ".bed"),
    "PAF": (".tsv", ".tab", ".paf"),
    "JSON": (".json",),
    "HTML": (".html", ".htm"),
    INDEX: (".rbi",),
    "ropebwt3's FMD": (".fmd",),
    "text": (),
}
_NEVER_WRITTEN = (
    *(*Format.NOT_WRITTEN.value, ".vcf", ".bcf", ".gff", ".gff3", ".gtf", ".gfa", ".biom", ".fmr"),
    *(".csv", ".xls", ".xlsx", ".xml", ".yaml", ".pdf", ".png", ".svg", ".zip", ".tar", ".7z", ".lz4"),
)
_PROMISING = {*_NEVER_WRITTEN, *(suffix for suffixes in _WRITTEN.values() for suffix in suffixes)}
_REPORTS = {"summary": "JSON", "multiqc": "JSON", "report": "HTML"}


def warn_of_no_effect(args: argparse.Namespace, names: Iterable[str], when: str) -> None:
    """If any of these arguments was given, even with its default value."""
    given = args.given.intersection(names)
    if flags := ["/".join(action.option_strings) for action in args.parser._actions if action.dest in given]:
        log.warning("%s %s no effect %s", " and ".join(flags), "has" if len(flags) == 1 else "have", when)


def warn_if_misnamed(path: str | None, written: str) -> None:
    suffix = os.path.splitext(os.path.splitext(path)[0] if path and codec_for_name(path) else path or "")[1].lower()
    if suffix in _PROMISING and suffix not in _WRITTEN[written]:
        log.warning("%s: this is written as %s, whatever its suffix. Give it another name", path, written)


def check_alignment_flags(args: argparse.Namespace) -> None:
    if not args.align:
        warn_of_no_effect(args, Scoring._fields, "without --align")
    elif args.align == "end-to-end":
        warn_of_no_effect(args, ["seed"], "with --align end-to-end")


def check_reports(args: argparse.Namespace, names_sample: bool = False) -> None:
    """`names_sample` if another output has the sample's name."""
    for kind, written in _REPORTS.items():
        warn_if_misnamed(getattr(args, kind), written)
    if not (names_sample or any(getattr(args, kind) for kind in _REPORTS)):
        warn_of_no_effect(args, ["no_coverage", "sample"], "without --summary, --report or --multiqc")
