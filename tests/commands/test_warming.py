import mmap
import os
import resource

import numpy as np
import pytest

from rbstream.indexing import opening


def faults_in_reading(path):
    with path.open("rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    mapped.madvise(mmap.MADV_RANDOM)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_majflt
    assert np.frombuffer(mapped, np.uint8)[:: 1 << 18].all()
    return resource.getrusage(resource.RUSAGE_SELF).ru_majflt - before


def evict(path):
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@pytest.fixture
def cold(tmp_path):
    (path := tmp_path / "cold").write_bytes(b"x" * opening.SMALLEST_WARMED)
    evict(path)
    if not faults_in_reading(path):
        pytest.skip("this file system lies in memory")
    evict(path)
    return path


def test_a_cold_file_is_read_whole(cold):
    opening.warm(str(cold))
    assert faults_in_reading(cold) == 0


def test_a_file_that_cannot_fit_is_left_with_a_warning(cold, monkeypatch, caplog):
    monkeypatch.setattr(opening, "available_memory", lambda: 1 << 20)
    opening.warm(str(cold))
    assert faults_in_reading(cold) > 0 and "larger than the free memory" in caplog.text
