"""python -m benchmarks [--folder DIR] [SECTION ...]"""

import argparse
import importlib
import shutil
from pathlib import Path

from llvmlite.binding import get_host_cpu_name

from benchmarks.measure import has_avx512
from benchmarks.workloads import Workloads
from rbindex.resources import usable_cpus

SECTIONS = (
    "human",
    "host",
    "building",
    "search",
    "sizes",
    "stream",
    "formats",
    "aligning",
    "counting",
    "novelty",
    "screening",
    "classifying",
    "profiling",
    "runs",
    "parts",
    "growth",
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Print the tables of docs/performance.md.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--folder", type=Path, default="build/bench", help="where workloads are kept; needs 70 GB")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    vectors = "with" if has_avx512() else "without"
    print(f"Measured on {usable_cpus()} cores of a {get_host_cpu_name()} CPU, {vectors} AVX-512.")
    work = Workloads(args.folder.resolve())
    for section in args.sections or SECTIONS:
        work.scratch.mkdir(parents=True, exist_ok=True)
        importlib.import_module(f"benchmarks.{section}").main(work)
        shutil.rmtree(work.scratch)


main()
