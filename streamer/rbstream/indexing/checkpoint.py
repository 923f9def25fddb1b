"""Saves a long build now and then, so that it can carry on after a kill.

A checkpoint holds the BWT so far and what went into it. Resuming reads the inputs again from their start, which costs
little beside sorting them: that restores the names, and shows that the sequences are the same, even from a pipe.
"""

import contextlib
import logging
import os
import stat
import time

from isal.isal_zlib import crc32

from rbindex.arrays import Bytes
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.list_ranking import anchors_among, rank_nodes
from rbindex.errors import InputError
from rbindex.formats.container import write_container
from rbindex.formats.rbi import Checked, bwt_parts, read_bwt
from rbindex.samples import Anchors
from rbindex.threads import Threads
from rbstream.writing.outputs import Outputs

log = logging.getLogger(__name__)
ANCHOR_SECTIONS = "mark_rows", "mark_positions", "string_bounds"  # the names that stored checkpoints have


def _fingerprint(path: str) -> list[int]:
    status = os.stat(path) if path != "-" else None
    return [status.st_size, status.st_mtime_ns] if status and stat.S_ISREG(status.st_mode) else []


class Checkpoint:
    def __init__(self, path: str, inputs: list[str], seconds: float) -> None:
        self.path, self._seconds = path, seconds
        self._inputs = [_fingerprint(path) for path in inputs]
        self._saved_at = time.monotonic()
        self._seen = self._checksum = 0
        self._held = self._held_checksum = 0

    def _refusal(self) -> InputError:
        return InputError(
            f"{self.path}: the inputs have changed since this checkpoint. Run without --resume to start again"
        )

    def load(self, threads: Threads) -> AnchoredBwt | None:
        if not os.path.exists(self.path):
            log.info("there is no checkpoint, so the build starts from the beginning")
            return None
        file = Checked(self.path, verify=True)
        if file.fields.get("inputs") != self._inputs:
            raise self._refusal()
        self._held, self._held_checksum = file.number("sequences", 1, 1 << 48), file.number("crc32", 0, 1 << 32)
        log.info("resuming after %s sequences", f"{self._held:,}")
        bwt = read_bwt(file)
        if ANCHOR_SECTIONS[0] not in file.sections:  # as release 0.1.0 wrote it
            nodes = rank_nodes(bwt, threads)
            return AnchoredBwt(bwt, anchors_among(nodes), nodes.string_bounds)
        rows, positions, string_bounds = (file.sections[name] for name in ANCHOR_SECTIONS)
        return AnchoredBwt(bwt, Anchors(rows, positions), string_bounds)

    def holds(self, sequence: Bytes) -> bool:
        """Note the next sequence of the input, and say whether the loaded BWT has it already."""
        self._seen, self._checksum = self._seen + 1, crc32(b"$", crc32(sequence.data, self._checksum))
        if self._seen == self._held and self._checksum != self._held_checksum:
            raise self._refusal()
        return self._seen <= self._held

    def check_all_seen(self) -> None:
        if self._seen < self._held:
            raise self._refusal()

    def is_due(self) -> bool:
        return time.monotonic() - self._saved_at >= self._seconds

    def save(self, built: AnchoredBwt) -> None:
        """`built` has all the sequences noted so far."""
        fields, sections = bwt_parts(built.bwt)
        fields |= {"inputs": self._inputs, "sequences": self._seen, "crc32": self._checksum}
        sections |= dict(zip(ANCHOR_SECTIONS, (*built.anchors, built.string_bounds), strict=True))
        with Outputs() as outputs:
            write_container(outputs.open(self.path), fields, sections)
        self._saved_at = time.monotonic()

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(self.path)
