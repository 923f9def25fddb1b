"""Writes the FASTQ files of a folder to stdout as they are finished, until the sequencer's run has ended.

    python follow.py RUN/fastq_pass/barcode01 RUN

MinKNOW ends a run by writing final_summary_*.txt into RUN. The files must all be gzipped, or all plain.
"""

import shutil
import sys
import time
from pathlib import Path

SETTLED_SECONDS = 60  # a file that has not changed for so long is taken as finished
POLL_SECONDS = 5


def follow(folder: Path, run: Path) -> None:
    sizes, has_ended = dict[Path, int](), False
    while not has_ended:
        has_ended = any(run.glob("final_summary_*.txt"))
        for path in sorted(
            path for suffix in ("fastq", "fastq.gz", "fq", "fq.gz") for path in folder.glob(f"[!.]*.{suffix}")
        ):
            status = path.stat()
            if status.st_size > sizes.get(path, 0) and (has_ended or time.time() - status.st_mtime > SETTLED_SECONDS):
                with path.open("rb") as file:
                    file.seek(sizes.get(path, 0))  # if it has grown after all, only the rest
                    shutil.copyfileobj(file, sys.stdout.buffer)
                    sizes[path] = file.tell()
        sys.stdout.flush()
        time.sleep(0 if has_ended else POLL_SECONDS)


if __name__ == "__main__":
    if len(sys.argv) != 3 or not Path(sys.argv[2]).is_dir():
        sys.exit(__doc__)
    follow(*map(Path, sys.argv[1:]))
