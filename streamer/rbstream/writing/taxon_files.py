"""A file of reads for each taxon. There may be more of them than a process can hold open."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.classification.taxonomy import Taxon, Taxonomy, nodes_at
from rbstream.writing.outputs import Output, Outputs
from rbstream.writing.sinks import Wrapping, finish_data

TAXON, MATE = "{taxon}", "{mate}"
OTHER_FILES = "ambiguous", "unclassified"
KEPT_OPEN = 16  # the first files; the others are opened for each write
LONGEST_NAME = 150  # bytes, so that the pattern fits beside it in the usual 255


class Split(NamedTuple):
    pattern: str
    names: list[str]  # what stands for TAXON
    file_of: Ints  # by node, and last for UNCLASSIFIED, the number of its name

    def path(self, file: int, mate: int) -> str:
        return self.pattern.replace(MATE, str(mate)).replace(TAXON, self.names[file])

    def all_paths(self) -> list[str]:
        return [
            self.path(file, mate) for file in range(len(self.names)) for mate in range(3 if MATE in self.pattern else 1)
        ]


def _file_names(taxa: list[Taxon]) -> list[str]:
    """Those that would clash, if only on a file system that ignores case, end in their taxids."""
    names = [re.sub(r"[^\w.-]", "_", taxon.name).encode()[:LONGEST_NAME].decode(errors="ignore") for taxon in taxa]
    while True:
        uses = Counter(name.casefold() for name in (*names, *OTHER_FILES, ".", ".."))
        if all(uses[name.casefold()] == 1 for name in names):
            return names
        names = [
            name + f"_{taxon.taxid}" * (uses[name.casefold()] > 1) for name, taxon in zip(names, taxa, strict=True)
        ]


def plan_split(pattern: str, taxonomy: Taxonomy, rank: str | None) -> Split:
    (tree, taxa), ambiguous, unclassified = taxonomy, 0, 1
    nodes = nodes_at(taxonomy, rank) if rank else np.unique(tree.node_of).tolist()
    file_of = np.append(np.full(len(tree.parent), ambiguous), unclassified)
    for file, node in enumerate(nodes, len(OTHER_FILES)):
        file_of[node : tree.clade_end[node] if rank else node + 1] = file
    return Split(pattern, [*OTHER_FILES, *_file_names([taxa[node] for node in nodes])], file_of)


class SplitFiles:
    """Each is begun when its first reads come."""

    def __init__(self, split: Split, outputs: Outputs) -> None:
        Output(split.path(0, 1)).close()  # so that a bad folder costs nothing
        self.split = split
        self.wrapping: Wrapping | None = None
        self._outputs, self._files, self._kept_open = outputs, dict[str, Output](), set[Output]()

    def write(self, payloads: Iterable[tuple[str, Any]]) -> None:
        for path, data in payloads:
            if not (file := self._files.get(path)):
                file = self._files[path] = self._outputs.open(path)
                if len(self._files) <= KEPT_OPEN:
                    self._kept_open.add(file)
                if self.wrapping:
                    file.write(self.wrapping.opening)
            file.write(data)
            if file not in self._kept_open:
                file.rest()

    def finish(self) -> None:
        for file in self._files.values():
            finish_data(file, self.wrapping)
            file.rest()
