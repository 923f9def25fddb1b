"""python -m benchmarks [--folder DIR] [SECTION ...]"""

import argparse
import importlib
import re
import shutil
from pathlib import Path

from benchmarks.workloads import Workloads
from rbindex.resources import usable_cpus

SECTIONS = "search", "sizes", "steps", "stream", "building", "aligning", "novelty", "screening"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Print the tables of docs/performance.md.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--folder", type=Path, default="build/bench", help="where workloads are kept; needs 15 GB")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"Measured on {usable_cpus()} cores of {cpu[1] if cpu else 'an unnamed CPU'}.")
    work = Workloads(args.folder.resolve())
    for section in args.sections or SECTIONS:
        work.scratch.mkdir(parents=True, exist_ok=True)
        importlib.import_module(f"benchmarks.{section}").main(work)
        shutil.rmtree(work.scratch)


main()
