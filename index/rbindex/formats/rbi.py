"""Our index file, as docs/index-format.md specifies it. Nothing here needs numba."""

from typing import Any

from rbindex.alphabet import SYMBOLS
from rbindex.arrays import Array, Writable
from rbindex.bwt.layout import (
    BLOCK_BYTES,
    ENTRY_SHIFT,
    SUPERBLOCK_SHIFT,
    SUPERBLOCK_WORDS,
    Bwt,
    dense_size_in_bytes,
    padded_rows,
)
from rbindex.catalog import Catalog, Names, name_count
from rbindex.contents import Contents
from rbindex.formats.container import Container, damaged, format_version, open_container, write_container
from rbindex.samples import (
    NO_BEACONS,
    SCATTER,
    Beacons,
    Grid,
    Samples,
    entry_count,
    grid_size,
    packed_size,
    position_count,
)
from rbindex.text import COLUMNS, NO_TEXT, PackedText, word_count

LONGEST_BEACON_WORD = 16
MOST_SYMBOLS = 1 << 48
BWT_SECTIONS = {"blocks": "u1", "directory": "i8", "superblocks": "i8", "sentinel_rows": "i8", "first_rows": "i8"}
NAME_LISTS = "names", "genomes", "genome_labels"


def bwt_parts(bwt: Bwt) -> Container:
    fields = {"symbols": bwt.rows, "runs": bwt.runs, "superblock_shift": bwt.superblock_shift}
    return Container(fields, {name: getattr(bwt, name) for name in BWT_SECTIONS})


def write_index(out: Writable, index: Contents) -> None:
    (fields, sections), samples, catalog = bwt_parts(index.bwt), index.samples, index.catalog
    fields |= {
        "sample_shift": samples.grid.shift,
        "sample_scatter": int(samples.grid.scatter != 0),
        "sample_width": samples.width,
        "anchor_shift": samples.anchor_shift,
        "beacon_word": samples.beacons.word,
        "beacon_length": samples.beacons.length,
        "beacon_first_row": samples.beacons.first_row,
        "beacon_end_row": samples.beacons.end_row,
        "sorter": index.sorter,
    }
    sections |= {
        "kmers": index.kmers,
        "samples": samples.packed,
        "string_starts": samples.string_starts,
        "anchors": samples.anchors,
        "beacons": samples.beacons.packed,
        "jump_directory": samples.beacons.directory,
        "jumps": samples.beacons.jumps,
        "text": index.text.words,
        "stretch_firsts": index.text.firsts,
        "stretches": index.text.stretches,
        "string_bounds": catalog.string_bounds,
        "genome_of": catalog.genome_of,
        "prefixed": catalog.prefixed,
    }
    for name in NAME_LISTS:
        sections[name], sections[f"{name}_bounds"] = getattr(catalog, name)
    write_container(out, fields, sections)


class Checked:
    """A container's parts, each handed out only if it has the type and size that the kernels will assume."""

    def __init__(self, path: str, verify: bool = False) -> None:
        self.path = path
        self.fields, self.sections = open_container(path, verify)

    def require(self, holds: Any, part: str) -> None:
        if not holds:
            raise damaged(self.path, f"its {part} does not fit the rest")

    def number(self, name: str, least: int, most: int) -> int:
        value = self.fields.get(name)
        self.require(type(value) is int and least <= value <= most, name)
        return int(value or 0)

    def array(self, name: str, kind: str, *sizes: int) -> Array:
        self.require(name in self.sections, name)
        array = self.sections[name]
        self.require(array.dtype.str[1:] == kind and (not sizes or len(array) in sizes), name)
        return array

    def names(self, name: str) -> Names:
        text, bounds = self.array(name, "u1"), self.array(f"{name}_bounds", "i8")
        self.require(len(bounds) > 1 and bounds[0] == 0 and bounds[-1] == len(text), name)
        return Names(text, bounds)


def read_bwt(file: Checked) -> Bwt:
    rows = file.number("symbols", 1, MOST_SYMBOLS)
    shift = file.number("superblock_shift", ENTRY_SHIFT, SUPERBLOCK_SHIFT)
    directory = file.array("directory", "i8", 0, -(-padded_rows(rows) >> ENTRY_SHIFT))
    superblocks = file.array("superblocks", "i8", -(-padded_rows(rows) >> shift) * SUPERBLOCK_WORDS)
    size = dense_size_in_bytes(rows)
    if len(directory):
        last = int(directory[-1])
        size = (int(superblocks[-1]) + (last >> 32) + (last & 0xFFFFFFFF).bit_count()) * BLOCK_BYTES
    first_rows = file.array("first_rows", "i8", SYMBOLS)
    sentinel_rows = file.array("sentinel_rows", "i8", int(first_rows[0]))
    blocks, runs = file.array("blocks", "u1", size), file.number("runs", 1, rows)
    return Bwt(blocks, directory, superblocks, sentinel_rows, first_rows, rows, runs, shift)


def _read_samples(file: Checked, bwt: Bwt) -> Samples:
    strings = len(bwt.sentinel_rows)
    grid = Grid(strings, file.number("sample_shift", 0, 48), SCATTER * file.number("sample_scatter", 0, 1))
    width = file.number("sample_width", 0, 49)
    file.require(width in (0, bwt.rows.bit_length()), "sample_width")
    anchor_shift = file.number("anchor_shift", 0, 60)
    return Samples(
        grid,
        file.array("samples", "u1", width and packed_size(grid_size(grid, bwt.rows), width)),
        width,
        file.array("string_starts", "i8", width and strings),
        file.array("anchors", "i8", width and (bwt.rows >> anchor_shift) + 1),
        anchor_shift,
    )


def _read_beacons(file: Checked, bwt: Bwt) -> Beacons:
    length, first_row = (
        file.number("beacon_length", 0, LONGEST_BEACON_WORD),
        file.number("beacon_first_row", 0, bwt.rows),
    )
    end_row = file.number("beacon_end_row", first_row, bwt.rows if length else 0)
    width = bwt.rows.bit_length() if length else 0
    directory = file.array("jump_directory", "i8", 0, length and 2 * entry_count(end_row - first_row))
    beacons = NO_BEACONS._replace(
        word=file.number("beacon_word", 0, 4**length - 1),
        length=length,
        first_row=first_row,
        end_row=end_row,
        width=width,
        directory=directory,
        jumps=file.array("jumps", "i8", len(directory) and int(directory[-1]) & 0xFFFFFFFF),
    )
    return beacons._replace(packed=file.array("beacons", "u1", width and packed_size(position_count(beacons), width)))


def _read_text(file: Checked, bwt: Bwt, beacons: Beacons) -> PackedText:
    words, firsts = (
        file.array("text", "i8", 0, beacons.length and word_count(bwt.rows)),
        file.array("stretch_firsts", "i8"),
    )
    file.require(not (len(words) and len(beacons.directory)), "text")
    file.require(len(firsts) >= len(bwt.sentinel_rows) if len(words) else not len(firsts), "list of stretches")
    return PackedText(words, firsts, file.array("stretches", "i8", COLUMNS * len(firsts)))


def _read_catalog(file: Checked, bwt: Bwt) -> Catalog:
    names, genomes, labels = map(file.names, NAME_LISTS)
    sequences = name_count(names)
    bounds = file.array("string_bounds", "i8", 2 * sequences + 1)
    file.require(2 * sequences == len(bwt.sentinel_rows) and bounds[-1] == bwt.rows, "list of sequences")
    file.require(name_count(genomes) == name_count(labels), "list of genomes")
    genome_of, prefixed = file.array("genome_of", "u4", sequences), file.array("prefixed", "u1", sequences)
    return Catalog(names, bounds, genome_of, prefixed, genomes, labels)


def open_index(path: str, verify: bool = False) -> Contents:
    file = Checked(path, verify)
    bwt = read_bwt(file)
    kmers = file.array("kmers", "i8", *(4**k for k in range(1, 17)))
    beacons, text = NO_BEACONS, NO_TEXT
    if format_version(path) >= 2:
        beacons = _read_beacons(file, bwt)
        text = _read_text(file, bwt, beacons)
    samples = _read_samples(file, bwt)._replace(beacons=beacons)
    return Contents(
        bwt=bwt,
        kmers=kmers,
        samples=samples,
        catalog=_read_catalog(file, bwt),
        sorter=str(file.fields.get("sorter")),
        text=text,
    )
