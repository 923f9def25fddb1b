import pytest

from rbindex.resources import available_memory, usable_cpus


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


@pytest.mark.parametrize(
    "files",
    [
        {
            "job/cpu.max": "50000 100000",
            "job/step/memory.max": "max",
            "job/memory.max": "3000",
            "job/memory.stat": "anon 1000",
        },
        {
            "cpu/job/step/cpu.cfs_quota_us": "100000\n",
            "cpu/job/step/cpu.cfs_period_us": "100000\n",
            "memory/job/memory.limit_in_bytes": "2500",
            "memory/job/memory.stat": "total_rss 500",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_cgroup_limits_count(tmp_path, files):
    groups = {"../../../proc/self/cgroup": "4:memory:/job/step\n3:cpu,cpuacct:/job/step\n0::/job/step\n"}
    for name, text in (files | groups).items():
        (tmp_path / "sys/fs/cgroup" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "sys/fs/cgroup" / name).write_text(text)
    assert (usable_cpus(tmp_path), available_memory(tmp_path)) == (1, 2000)
