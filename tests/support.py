"""Making sequences and indexes, and running the real command."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

from oracles import rc

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests/data"
GENOMES = sorted((ROOT / "examples/genomes").iterdir())
READS = ROOT / "examples/reads.fq.gz"
RBSTREAM = str(Path(sys.executable).with_name("rbstream"))
PATIENCE = 240
CAN_ASSEMBLE = bool(os.environ.get("CI") or all(map(shutil.which, ("minimap2", "miniasm", "samtools"))))


def dna(rng, length, letters=b"ACGT"):
    return bytes(rng.choices(letters, k=length))


def mutate(rng, seq, edits):
    seq = bytearray(seq)
    for _ in range(edits):
        at = rng.randrange(len(seq) + 1)
        seq[at : at + rng.choice([0, 1, 1, 1, 3])] = dna(rng, rng.choice([0, 1, 1, 1, 2]), b"ACGTACGTN")
    return bytes(seq)


def substitute(seq, *places):
    changed = bytearray(seq)
    for place in places:
        changed[place] = b"CATG"[b"ACGT".index(seq[place])]
    return bytes(changed)


def pangenome(rng, length=300, copies=20):
    """Near and exact copies, so long runs, among unique sequence, repeats and N."""
    base = dna(rng, length)
    odd = [dna(rng, length), b"A" * 70 + b"N" * 40 + b"CA" * 30, b"G", dna(rng, 60, b"ACN")]
    sequences = [mutate(rng, base, rng.randrange(3)) for _ in range(copies)] + odd
    rng.shuffle(sequences)
    return sequences


def read_from(rng, sequences, length, edits):
    seq = rng.choice(sequences)
    piece = seq[(start := rng.randrange(len(seq))) : start + length]
    return mutate(rng, rng.choice([piece, rc(piece)]), edits)


def fasta(sequences, prefix=b"s"):
    named = sequences if isinstance(sequences, dict) else {prefix + b"%d" % n: seq for n, seq in enumerate(sequences)}
    return b"".join(b">%s\n%s\n" % record for record in named.items())


def fastq(name, seq):
    return b"@%s\n%s\n+\n%s\n" % (name, seq, b"I" * len(seq))


def parse_fasta(data):
    parts = (part.partition(b"\n") for part in (b"\n" + data).split(b"\n>")[1:])
    return {header.split()[0]: b"".join(body.split()) for header, _, body in parts}


def load(path):
    return gzip.decompress(path.read_bytes())


def viruses():
    return {name: seq for path in GENOMES for name, seq in parse_fasta(load(path)).items()}


def example_records():
    lines = load(READS).splitlines(keepends=True)
    return [b"".join(lines[at : at + 4]) for at in range(0, len(lines), 4)]


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def rows(data):
    return [line.split("\t") for line in data.decode().splitlines()]


def command(*args):
    return [RBSTREAM, *map(str, args)]


def attempt(*args, stdin=b"", env=None, **options):
    environment = {**os.environ, "RBSTREAM_INDEX": "", **{name: str(value) for name, value in (env or {}).items()}}
    return subprocess.run(
        command(*args), input=stdin, capture_output=True, timeout=PATIENCE, env=environment, **options
    )


def run(*args, **options):
    done = attempt(*args, **options)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def refusal(*args, status=1, **options):
    """The message of a command that must fail cleanly."""
    done = attempt(*args, "-q", **options)
    message = done.stderr.decode(errors="replace")
    assert done.returncode == status and "Traceback" not in message, f"exit {done.returncode}: {message}"
    assert status == 2 or message.count("\n") == 1, message
    return message


def shell(script, cwd, **variables):
    path = f"{Path(RBSTREAM).parent}:{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, **{name: str(value) for name, value in variables.items()}}
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        cwd=cwd,
        env=environment,
        capture_output=True,
        timeout=PATIENCE,
        input=b"",
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def like_genomes(rng, count):
    """Close enough for a small parse, and for walks in bundles."""
    made = [dna(rng, 1500) + b"N" * 30 + dna(rng, 1500)]
    while len(made) < count:
        made.append(mutate(rng, rng.choice(made), int(rng.random() < 0.3)))
    return [rng.choice([seq, seq[20:], rc(seq)]) for seq in made]
