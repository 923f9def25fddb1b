"""`rbstream info` prints an index's facts."""

import json
import os

from rbstream.commands.flags import TABLE, flag
from rbstream.commands.options import Writing
from rbstream.writing.outputs import Outputs, refuse_overwriting
from rbstream.writing.sinks import write_whole

ABOUT = "describe an index, and check it for damage"
EXAMPLE = "rbstream info genomes.rbi --verify"


class Settings(Writing):
    index: str = flag("INDEX", "the index to describe")
    json: bool = flag("--json", "write JSON instead of a table")
    verify: bool = flag("--verify", "read the whole file, and check every checksum")

    @property
    def output_format(self) -> str:
        return "JSON" if self.json else TABLE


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


def run(settings: Settings) -> None:
    refuse_overwriting([settings.index], [settings.output])
    with Outputs() as outputs:
        out, facts = outputs.open(settings.output), describe(settings.index, settings.verify)
        lines = (f"{name}\t{str(value).lower()}" for name, value in facts.items())
        write_whole(out, ((json.dumps(facts, indent=2) if settings.json else "\n".join(lines)) + "\n").encode())
