"""The CPUs and memory that this process may really use: the least of the machine's, its cgroups' and its own limits."""

import contextlib
import math
import os
import re
import resource
from collections.abc import Iterator
from pathlib import Path

from rbindex.errors import ResourceError

ROOT = Path("/")


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _field(text: str, name: str) -> int | None:
    found = re.search(rf"^{name}:?\s+(\d+)", text, re.MULTILINE)
    return int(found[1]) if found else None


def _cgroup_folders(controller: str, root: Path) -> Iterator[Path]:
    """This process's cgroup and its ancestors, in version 2 and version 1."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            for group in own, *own.parents:
                yield root / "sys/fs/cgroup" / (controller if controllers else "") / group


def usable_cpus(root: Path = ROOT) -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _cgroup_folders("cpu", root):
        words = _read(folder / "cpu.max") or _read(folder / "cpu.cfs_quota_us") + _read(folder / "cpu.cfs_period_us")
        with contextlib.suppress(ValueError):
            quota, period = map(int, words.split())
            if quota > 0:
                limits.append(math.ceil(quota / period))
    return min(limits)


def _room_in_cgroup(folder: Path) -> Iterator[int]:
    """What each of a cgroup's limits leaves. Beyond memory.high a process is not killed, but all but stopped."""
    stats = _read(folder / "memory.stat")
    # Cached files do not count, since they give way. Shared memory, which includes files in tmpfs, does not.
    held = ("anon", "shmem") if _field(stats, "anon") is not None else ("total_rss", "total_shmem")
    used = sum(_field(stats, name) or 0 for name in held)
    for name in "memory.max", "memory.high", "memory.limit_in_bytes":
        if (limit := _read(folder / name).strip()).isdigit():
            yield int(limit) - used
    if inherited := _field(stats, "hierarchical_memory_limit"):  # from ancestors that a container cannot see
        yield inherited - used


def available_memory(root: Path = ROOT) -> int:
    """The bytes that this process can still take."""
    free = _field(_read(root / "proc/meminfo"), "MemAvailable")
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if free is None else free * 1024]
    for folder in _cgroup_folders("memory", root):
        limits += _room_in_cgroup(folder)
    status = _read(root / "proc/self/status")
    for kind, used in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(limit - 1024 * (_field(status, used) or 0))
    return max(0, min(limits))


def require_memory(needed: int, purpose: str, advice: str) -> None:
    if needed > (available := available_memory()):
        raise ResourceError(
            f"{purpose} needs {needed / 1e9:.2f} GB of memory, and {available / 1e9:.2f} GB is free. {advice}"
        )
