"""After `rbstream compile` nothing compiles. If something does, give it a line in rbstream/compiling.py."""

import importlib
import json
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import rbindex
import rbstream
from rbindex.kernel_cache import KernelCache
from support import DATA, GENOMES, READS, ROOT, attempt, refusal, shell

COMPILE_ALL = """
import json
from rbstream.cli import run_on_one_core
from rbstream.compiling import compile_all
print(json.dumps(list(map(str, compile_all(run_on_one_core, 2)))))
"""
# Unlike the scripts: real data, pipes, compression, workers, both layouts and a released index.
COMMANDS = """
rbstream index "$GENOME" "$SMALL" --layout runs --sample-rate 2 --batch 12k -t 2 -o runs.rbi
gzip -dc "$GENOME" | rbstream index - --sample-rate 0 -o bare.rbi
rbstream merge bare.rbi "$RELEASED" -o merged.rbi
rbstream import "$FMD" --layout dense -o imported.rbi
rbstream export "$RELEASED" --format fmd -o released.fmd
rbstream get "$RELEASED"
rbstream match -x "$RELEASED" "$SMALL" -p 50 --by-genome --report report.html
gzip -dc "$READS" "$READS" "$READS" | rbstream match -x runs.rbi -t 2 -c 2 -l 15 -o out.zst
rbstream match -x "$GENOME" "$SMALL" --emit gaps --align local --explain "$GENOME"
rbstream match -x merged.rbi "$SMALL" --align local --gate 20 -p 3 -t 2
rbstream filter -x bare.rbi "$ONE" "$TWO" --deplete -o 1.fq.gz -O 2.fq.gz --rejected rest.fq -t 2
rbstream filter -x runs.rbi "$ONE" --align local --min-fraction 0.5 --count-low-complexity
rbstream classify -x runs.rbi "$ONE" "$TWO" --emit kraken --report taxa.html --split '{taxon}.fq.gz' -t 2
rbstream classify -x "$GENOME" "$SMALL"
rbstream hapdiv -x runs.rbi "$SMALL" -t 2
echo ACGTTGCA | rbstream match -L -x runs.rbi --align end-to-end --emit haplotypes -m 5 -p 2 --within 3
rbstream kount runs.rbi "$RELEASED" -k 1
rbstream kount bare.rbi -k 40 -m 1 -t 2
"""


def every_kernel():
    for package in rbindex, rbstream:
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith("__main__"):
                for thing in vars(importlib.import_module(found.name)).values():
                    if isinstance(thing, Dispatcher) and isinstance(thing._cache, KernelCache):
                        yield f"{thing.py_func.__module__}.{thing.py_func.__name__}"


def kernels_in(folder):
    return {path.name.partition("-")[0] for path in folder.glob("*.kernel")}


@pytest.fixture(scope="module")
def baked(tmp_path_factory):
    """A read-only cache with only what `compile` puts there. It is copied from the usual one, which is seldom cold."""
    folder = tmp_path_factory.mktemp("baked")
    for file in json.loads(
        subprocess.run([sys.executable, "-c", COMPILE_ALL], stdout=subprocess.PIPE, check=True).stdout
    ):
        shutil.copy(file, folder)
    folder.chmod(0o555)
    return folder


def test_every_kernel_is_compiled(baked):
    assert kernels_in(baked) == set(every_kernel()) != set()


def test_no_command_compiles_for_a_user_who_cannot_write_the_cache(baked, tmp_path):
    caches = {"RBSTREAM_CACHE": baked, "XDG_CACHE_HOME": tmp_path}
    again = attempt("compile", env=caches)
    assert again.stderr.decode() == f"rbstream: {len(list(baked.iterdir()))} kernels are ready in {baked}\n"
    files = {
        "GENOME": GENOMES[0],
        "READS": READS,
        "ONE": ROOT / "examples/pairs_1.fq.gz",
        "TWO": ROOT / "examples/pairs_2.fq.gz",
        "SMALL": DATA / "small.fa.gz",
        "FMD": DATA / "small.fmd",
        "RELEASED": DATA / "format-1-runs.rbi",
    }
    shell(COMMANDS, tmp_path, **files, **caches)
    assert kernels_in(tmp_path / "rbstream") == set()


def test_kernels_that_cannot_be_kept_are_an_error(baked, tmp_path):
    shutil.copytree(baked, cache := Path(tmp_path, "cache"))
    cache.chmod(0o755)
    (parser,) = cache.glob("*.framing.frame_records-*.kernel")
    parser.unlink()
    parser.with_suffix(".partial").symlink_to("/dev/full")
    assert "No space left on device. Set RBSTREAM_CACHE" in refusal("compile", env={"RBSTREAM_CACHE": cache})
