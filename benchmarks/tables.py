"""Results as Markdown, a row as soon as it is known, and the check that stops a run whose answers are wrong."""

import filecmp
from pathlib import Path


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|", flush=True)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def secs(seconds: float) -> str:
    return f"{seconds:.{2 if seconds < 10 else 1 if seconds < 100 else 0}f} s"


def size(count: float) -> str:
    return f"{count / 1e9:.2f} GB" if count >= 1e9 else f"{count / 1e6:.{1 if count < 1e8 else 0}f} MB"


def times(ratio: float) -> str:
    return f"{ratio:.{2 if ratio < 3 else 1}f}×"


def percent(part: float, whole: float, digits: int = 2) -> str:
    return f"{100 * part / whole:.{digits}f}%"


def require(holds: object, claim: str) -> None:
    if not holds:
        raise SystemExit(f"Wrong result: it should be that {claim}")


def require_equal(ours: Path, theirs: Path, may_be_empty: bool = False) -> None:
    require(may_be_empty or ours.stat().st_size, f"{ours} is not empty")
    require(filecmp.cmp(ours, theirs, shallow=False), f"{ours} equals {theirs}")
