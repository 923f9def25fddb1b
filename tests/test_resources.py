import pytest

from rbindex.resources import available_memory


@pytest.mark.parametrize(
    "files",
    [
        {"job/memory.max": "9000", "job/memory.stat": "anon 1000\nfile 7500\nshmem 6000\nshmem_thp 0"},
        {"job/memory.max": "max", "job/memory.high": "3000\n", "job/memory.stat": "anon 1000"},
        {"memory.max": "3000", "memory.high": "5000", "memory.stat": "anon 1000"},
        {"memory/job/memory.limit_in_bytes": "9000", "memory/job/memory.stat": "total_rss 0\ntotal_shmem 7000"},
        {
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "memory/memory.stat": "shmem 1\nhierarchical_memory_limit 2500\ntotal_rss 400\ntotal_shmem 100",
        },
    ],
    ids=["shmem", "high", "max below high", "version 1 shmem", "an ancestor out of sight"],
)
def test_every_limit_and_all_that_is_held_count(tmp_path, files):
    for name, text in (files | {"../../../proc/self/cgroup": "4:memory:/job\n0::/job\n"}).items():
        (tmp_path / "sys/fs/cgroup" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "sys/fs/cgroup" / name).write_text(text)
    assert available_memory(tmp_path) == 2000
