"""Our index file, as docs/index-format.md specifies it. Nothing here needs numba."""

from typing import Any

from rbindex.alphabet import SYMBOLS
from rbindex.arrays import Array, Writable
from rbindex.bwt.layout import (
    BLOCK_BYTES,
    DIRECTORY_SHIFT,
    SUPERBLOCK_SHIFT,
    SUPERBLOCK_WORDS,
    Bwt,
    dense_size_in_bytes,
    padded_rows,
)
from rbindex.catalog import Catalog, Names, name_count
from rbindex.contents import BITMAP_KMER_LENGTHS, NO_BITMAP, Choices, Contents, bitmap_bytes
from rbindex.formats.container import Container, damaged, format_version, open_container, write_container
from rbindex.samples import NO_ANCHORS, SCATTER, Anchors, Grid, Samples, grid_size, packed_size
from rbindex.tunnels.layout import NO_TUNNELS, SIZE_BITS, Triggers, Tunnels, entry_words, genome_bits_for

LONGEST_TRIGGER = 16
FIRST_VERSION_WITH_TUNNELS, FIRST_VERSION_WITH_BITMAP, FIRST_VERSION_WITH_GENOME_LISTS = 3, 4, 4
BITMAP_SIZES = 0, *map(bitmap_bytes, BITMAP_KMER_LENGTHS)
MOST_SYMBOLS = 1 << 48
BWT_SECTIONS = {"blocks": "u1", "directory": "i8", "superblocks": "i8", "sentinel_rows": "i8", "first_rows": "i8"}
NAME_LISTS = "names", "genomes", "genome_labels"


def bwt_parts(bwt: Bwt) -> Container:
    fields = {"symbols": bwt.rows, "runs": bwt.runs, "superblock_shift": bwt.superblock_shift}
    return Container(fields, {name: getattr(bwt, name) for name in BWT_SECTIONS})


def write_index(out: Writable, index: Contents) -> None:
    (fields, sections), samples, catalog, tunnels = bwt_parts(index.bwt), index.samples, index.catalog, index.tunnels
    fields |= {
        "sample_shift": samples.grid.shift,
        "sample_scatter": int(samples.grid.scatter != 0),
        "sample_width": samples.width,
        "anchor_shift": samples.anchor_shift,
        "trigger_word": tunnels.triggers.kmer,
        "trigger_length": tunnels.triggers.length,
        "trigger_first_row": tunnels.triggers.first_row,
        "trigger_end_row": tunnels.triggers.end_row,
        "tunnel_words": len(tunnels.words),
        "long_tunnels": tunnels.are_long,
        "entry_shift": tunnels.entry_shift,
        "entry_bits": tunnels.entry_bits,
        "copy_bits": tunnels.copy_bits,
        "offset_bits": tunnels.offset_bits,
        "sorter": index.sorter,
    }
    if index.choices:
        fields |= {"chosen_layout": index.choices.layout, "chosen_sample_rate": index.choices.sample_rate or 0}
    sections |= {
        "kmers": index.kmers,
        "bitmap": index.bitmap,
        "samples": samples.packed,
        "string_starts": samples.string_starts,
        "anchors": samples.anchors,
        "tunnels": tunnels.words,
        "entries": tunnels.entries,
        "string_bounds": catalog.string_bounds,
        "genome_of": catalog.genome_of,
        "prefixed": catalog.prefixed,
    }
    if len(index.anchors.rows):
        sections |= {"anchor_rows": index.anchors.rows, "anchor_positions": index.anchors.positions}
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
    shift = file.number("superblock_shift", DIRECTORY_SHIFT, SUPERBLOCK_SHIFT)
    directory = file.array("directory", "i8", 0, -(-padded_rows(rows) >> DIRECTORY_SHIFT))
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


def _read_tunnels(file: Checked, bwt: Bwt, catalog: Catalog) -> Tunnels:
    words = file.array("tunnels", "i8", file.number("tunnel_words", 0, MOST_SYMBOLS))
    length = file.number("trigger_length", min(1, len(words)), len(words) and LONGEST_TRIGGER)
    first_row = file.number("trigger_first_row", 0, bwt.rows)
    end_row = file.number("trigger_end_row", first_row, length and bwt.rows)
    triggers = Triggers(file.number("trigger_word", 0, 4**length - 1), length, first_row, end_row)
    entry_shift, entry_bits = file.number("entry_shift", 0, 48), file.number("entry_bits", min(1, length), 64)
    return Tunnels(
        words=words,
        position_bits=bwt.rows.bit_length(),
        are_long=file.number("long_tunnels", 0, min(1, length)),
        triggers=triggers,
        entries=file.array("entries", "i8", length and entry_words(triggers, entry_shift, entry_bits)),
        entry_shift=entry_shift,
        entry_bits=entry_bits,
        copy_bits=file.number("copy_bits", 0, SIZE_BITS),
        offset_bits=file.number("offset_bits", 0, SIZE_BITS),
        genome_bits=genome_bits_for(name_count(catalog.genomes)),
    )


def _read_catalog(file: Checked, bwt: Bwt) -> Catalog:
    names, genomes, labels = map(file.names, NAME_LISTS)
    sequences = name_count(names)
    bounds = file.array("string_bounds", "i8", 2 * sequences + 1)
    file.require(2 * sequences == len(bwt.sentinel_rows) and bounds[-1] == bwt.rows, "list of sequences")
    file.require(name_count(genomes) == name_count(labels), "list of genomes")
    genome_of, prefixed = file.array("genome_of", "u4", sequences), file.array("prefixed", "u1", sequences)
    return Catalog(names, bounds, genome_of, prefixed, genomes, labels)


def _read_anchors(file: Checked) -> Anchors:
    if "anchor_rows" not in file.sections:
        return NO_ANCHORS
    rows = file.array("anchor_rows", "i8")
    return Anchors(rows, file.array("anchor_positions", "i8", len(rows)))


def _read_choices(file: Checked) -> Choices | None:
    if "chosen_layout" not in file.fields:
        return None
    file.require((layout := file.fields["chosen_layout"]) in ("auto", "dense", "runs"), "chosen_layout")
    return Choices(layout, file.number("chosen_sample_rate", 0, 1 << 48) or None)


def open_index(path: str, verify: bool = False) -> Contents:
    file = Checked(path, verify)
    bwt, version = read_bwt(file), format_version(path)
    catalog = _read_catalog(file, bwt)
    return Contents(
        bwt=bwt,
        kmers=file.array("kmers", "i8", *(4**k for k in range(1, 17))),
        samples=_read_samples(file, bwt),
        catalog=catalog,
        sorter=str(file.fields.get("sorter")),
        tunnels=_read_tunnels(file, bwt, catalog) if version >= FIRST_VERSION_WITH_TUNNELS else NO_TUNNELS,
        bitmap=file.array("bitmap", "u1", *BITMAP_SIZES) if version >= FIRST_VERSION_WITH_BITMAP else NO_BITMAP,
        anchors=_read_anchors(file),
        choices=_read_choices(file),
    )
