import mmap
import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from rbindex.arrays import frozen
from rbstream.indexing import huge_pages
from rbstream.indexing.huge_pages import HUGE_PAGE, PIECE_BYTES, with_huge_pages
from rbstream.running.pool import Pool
from support import dna, fasta, read_from, run, write

SIZE = huge_pages.SMALLEST + 12_345
HAS_HUGE_PAGES = Path("/sys/kernel/mm/transparent_hugepage")


class Mapped:
    """Stands for a searcher, whose one array starts within a page."""

    def __init__(self, path):
        with path.open("rb") as file:
            self.array = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)[4160:]
        self.expected = frozen(np.fromfile(path, np.uint8, offset=4160))

    def mapped_arrays(self):
        return [self.array, self.array[:0]]

    def __call__(self, _):
        """Whether the array is whole, and how many of its bytes this process reads from a copy."""
        copies = re.findall(r"^(\w+)-(\w+) r--s .*rbstream-index", Path("/proc/self/maps").read_text(), re.MULTILINE)
        spans = [(int(start, 16) - self.array.ctypes.data, int(end, 16) - int(start, 16)) for start, end in copies]
        return np.array_equal(self.array, self.expected), sum(size for start, size in spans if 0 <= start < SIZE)


@pytest.fixture
def mapped(tmp_path, monkeypatch):
    """As on a file system that has no huge pages."""
    mapped, collapse = Mapped(write(tmp_path / "x", np.random.default_rng(0).bytes(SIZE))), huge_pages._collapse
    if tuple(map(int, re.findall(r"\d+", os.uname().release)[:2])) < (6, 1) or not HAS_HUGE_PAGES.exists():
        pytest.skip("this kernel collapses no pages")
    in_file = range(mapped.array.ctypes.data, mapped.array.ctypes.data + len(mapped.array))
    monkeypatch.setattr(
        huge_pages, "_collapse", lambda address, size: address not in in_file and collapse(address, size)
    )
    return mapped


def test_workers_come_to_share_one_copy(mapped, monkeypatch):
    monkeypatch.setattr(huge_pages, "SHARE_OF_TIME", 1e6)
    monkeypatch.setattr(huge_pages, "FIRST_WAIT", 0)
    with Pool(with_huge_pages(mapped, mapped, "auto"), 2) as pool:
        are_whole, copied = zip(*pool.map(range(40)), strict=True)
    assert all(are_whole) and copied[0] == 0 and max(copied) > SIZE - 2 * HUGE_PAGE


@pytest.mark.parametrize(("when", "is_copied"), [("auto", False), ("never", False), ("always", True)])
def test_a_short_run_waits_only_if_it_is_told_to(mapped, when, is_copied):
    job = with_huge_pages(lambda _: None, mapped, when)
    job(0)
    is_whole, copied = mapped(0)
    assert is_whole and (copied > SIZE - 2 * HUGE_PAGE if is_copied else copied == 0)


def test_copying_stops_where_memory_ends(mapped, monkeypatch, caplog):
    free = iter([1 << 40, 1 << 40, 0])
    monkeypatch.setattr(huge_pages, "available_memory", lambda: next(free))
    assert with_huge_pages(mapped, mapped, "always")(0) == (True, 2 * PIECE_BYTES)
    assert "not all of the index is in huge pages" in caplog.text


def test_a_kernel_without_huge_pages_leaves_the_file_mapped(mapped, monkeypatch, caplog):
    monkeypatch.setattr(huge_pages, "MADV_COLLAPSE", 999)
    assert with_huge_pages(mapped, mapped, "always")(0) == (True, 0) and "not all of the index" in caplog.text


def test_a_spawned_worker_gets_the_bare_job(mapped):
    moving = with_huge_pages(abs, mapped, "auto")
    assert moving is not abs and pickle.loads(pickle.dumps(moving)) is abs


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_the_flag_changes_no_answer(rng, tmp_path, method):
    genome = [dna(rng, 5_000_000)]
    run("index", write(tmp_path / "x.fa", fasta(genome)), "-o", index := tmp_path / "x.rbi")
    reads = write(tmp_path / "reads.fa", fasta([read_from(rng, genome, 150, 1) for _ in range(500)]))
    match, env = ("match", "-t2", "-x", index, reads, "--huge-pages"), {"RBSTREAM_START_METHOD": method}
    assert run(*match, "always", env=env) == run(*match, "never", env=env) != b""
