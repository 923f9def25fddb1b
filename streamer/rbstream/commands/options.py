"""The flags that several commands share, in classes that their settings inherit."""

import argparse
import os
import re
from typing import TYPE_CHECKING

from rbindex.resources import usable_cpus
from rbindex.threads import Threads
from rbstream.commands.flags import INDEX, Flags, UsageError, flag, warn_if_misnamed
from rbstream.limits import LAYOUTS, WholeNumber

if TYPE_CHECKING:
    from rbstream.indexing.building import BuildSettings

MOST_WORKERS = 1024
LINES = flag("-L --lines", "read one sequence from each line of the input, and name them seq1, seq2 and so on")


def size(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?)([kmg]?)", text.lower())
    if not found or (value := int(float(found[1]) * 1000 ** " kmg".index(found[2] or " "))) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500k, 200M or 1.5G")
    return value


def input_paths(*paths: str | None) -> list[str]:
    """The inputs named, or stdin if there are none."""
    named = [path for path in paths if path is not None] or ["-"]
    if named.count("-") > 1:
        raise UsageError("stdin can be read only once")
    if "-" in named and os.isatty(0):
        raise UsageError("no input. Name a file, or pipe one in")
    return named


class Parallel(Flags):
    threads: int | None = flag(
        "-t --threads N",
        "how many CPU cores to use (default: all that this process may use)",
        type=WholeNumber(1, MOST_WORKERS).of_flag,
    )

    @property
    def workers(self) -> int:
        return self.threads or usable_cpus()


class Writing(Flags):
    output: str = flag(
        "-o --output FILE",
        "write to this file, compressed if its name ends in .gz, .bgz, .zst, .xz or .bz2 (default: stdout)",
        default="-",
    )

    @property
    def output_format(self) -> str | None:
        """None if only the input can tell."""
        return self.EMITS[self.emit].writes

    def warn(self) -> None:
        super().warn()
        if self.output_format:
            warn_if_misnamed(self.output, self.output_format)


class _IndexOutput(Flags):
    output: str = flag("-o --output OUT.rbi", "the index to write", required=True, writes=INDEX)
    layout: str = flag(
        "--layout",
        "how the index is stored: dense suits one genome or unrelated ones, and runs suits many similar genomes; "
        "auto chooses runs if that saves an eighth of the space",
        choices=LAYOUTS,
        default="auto",
    )
    sample_rate: int | None = flag(
        "--sample-rate N",
        "store one position in every N, a power of two. A smaller N locates matches faster but takes more space, and "
        "with 0 they cannot be located (default: 512, or less if there is room)",
    )


class Building(_IndexOutput, Parallel):
    def build_settings(self) -> "BuildSettings":
        from rbstream.indexing.building import BuildSettings

        return BuildSettings(Threads(self.workers), self.layout, self.sample_rate)


class Taxonomic(Flags):
    taxonomy: list[str] | None = flag(
        "--taxonomy FILE",
        "a table that gives the taxon of each genome or sequence; may be repeated (default: each genome is a taxon)",
        action="append",
    )
    taxdump: str | None = flag(
        "--taxdump DUMP",
        "NCBI's taxdump.tar.gz or its folder, to look up the taxids in a table or in names with kraken:taxid|N",
    )

    @property
    def tables(self) -> list[str]:
        return self.taxonomy or []
