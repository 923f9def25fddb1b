"""`rbstream info` prints an index's facts."""

import argparse
import json
import os
from typing import NamedTuple

from rbstream.commands import options, slips
from rbstream.writing.outputs import Outputs, refuse_overwriting
from rbstream.writing.sinks import write_whole

ABOUT = "describe an index, and check it for damage"
EXAMPLE = "rbstream info genomes.rbi --verify"


class Settings(NamedTuple):
    index_path: str
    output: str
    json: bool
    verify: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("index", metavar="INDEX", help="the index to describe")
    parser.add_argument("--json", action="store_true", help="write JSON")
    parser.add_argument("--verify", action="store_true", help="read the whole file, and check every checksum")
    options.add_output(parser)


def describe(path: str, verify: bool) -> dict[str, object]:
    from rbindex.bwt.layout import layout_name
    from rbindex.catalog import name_count
    from rbindex.formats.container import format_version, open_container
    from rbindex.formats.rbi import open_index
    from rbindex.samples import sample_rate
    from rbindex.tunnels.layout import trigger_count

    index = open_index(path, verify)
    bwt, catalog, tunnels = index.bwt, index.catalog, index.tunnels
    fields, sections = open_container(path)  # version 2 has parts that are described, but not searched
    return {
        "format_version": format_version(path),
        "layout": layout_name(bwt),
        "genomes": name_count(catalog.genomes),
        "sequences": name_count(catalog.names),
        "bases": bwt.rows // 2 - name_count(catalog.names),
        "symbols": bwt.rows,
        "runs": bwt.runs,
        "sample_rate": sample_rate(index.samples),
        "beacons": trigger_count(tunnels.triggers)
        + fields.get("beacon_end_row", 0)
        - fields.get("beacon_first_row", 0),
        "has_text": len(sections.get("text", tunnels.words)) > 0,
        "kmer_length": len(index.kmers).bit_length() // 2,
        "bitmap_bytes": len(index.bitmap),
        "sorter": index.sorter,
        "bytes": os.path.getsize(path),
        "verified": verify,
    }


def settle(args: argparse.Namespace) -> Settings:
    slips.warn_if_misnamed(args.output, "JSON" if args.json else slips.TABLE)
    return Settings(index_path=args.index, output=args.output, json=args.json, verify=args.verify)


def run(settings: Settings) -> None:
    refuse_overwriting([settings.index_path], [settings.output])
    with Outputs() as outputs:
        out, facts = outputs.open(settings.output), describe(settings.index_path, settings.verify)
        lines = (f"{name}\t{str(value).lower()}" for name, value in facts.items())
        write_whole(out, ((json.dumps(facts, indent=2) if settings.json else "\n".join(lines)) + "\n").encode())
