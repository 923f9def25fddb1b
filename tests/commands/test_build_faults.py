"""Builds that are killed, or run out of disk or memory."""

import os
import resource
import shlex
import shutil
import subprocess
import time

import pytest

import rbstream
from rbindex.formats.container import open_container, write_container
from rbstream.indexing.checkpoint import ANCHOR_SECTIONS
from support import (
    DATA,
    GENOMES,
    PATIENCE,
    attempt,
    command,
    dna,
    fasta,
    refusal,
    run,
    shell,
)


@pytest.mark.parametrize("with_anchors", [True, False], ids=["current", "as release 0.1.0 wrote it"])
def test_a_killed_build_resumes_unless_its_input_changed(rng, tmp_path, with_anchors):
    sequences, out = [dna(rng, 2000) for _ in range(8)], tmp_path / "x.rbi"
    build = "index", "-", "--batch", 1, "--checkpoint-seconds", 0, "-o", out
    with subprocess.Popen(command(*build), stdin=subprocess.PIPE) as first:
        first.stdin.write(fasta(sequences[:5]))
        first.stdin.flush()
        deadline = time.monotonic() + PATIENCE
        while not (tmp_path / "x.rbi.checkpoint").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        first.kill()
        time.sleep(1)
    assert os.listdir(tmp_path) == ["x.rbi.checkpoint"]
    if not with_anchors:
        fields, sections = open_container(checkpoint := f"{out}.checkpoint")
        os.unlink(checkpoint)
        with open(checkpoint, "wb") as file:
            write_container(file, fields, {name: sections[name] for name in sections if name not in ANCHOR_SECTIONS})
    assert "inputs have changed" in refusal(*build, "--resume", stdin=fasta([b"A" + sequences[0], *sequences[1:]]))
    assert b"resuming after" in attempt(*build, "--resume", stdin=fasta(sequences)).stderr
    assert os.listdir(tmp_path) == ["x.rbi"]
    assert out.read_bytes() == run("index", "-", "-o", "-", stdin=fasta(sequences))


@pytest.mark.parametrize("output", ["/dev/fd/3 3>x.rbi", "/proc/self/fd/1 >x.rbi", "link >x.rbi"])
def test_an_open_file_gets_no_checkpoint(virus_index, tmp_path, output):
    (tmp_path / "link").symlink_to("/dev/stdout")
    (tmp_path / "link.checkpoint").mkdir()
    genomes = " ".join(shlex.quote(str(path)) for path in GENOMES)
    shell(f"rbstream index {genomes} --batch 1 --checkpoint-seconds 0 -o {output}", tmp_path)
    assert (tmp_path / "x.rbi").read_bytes() == virus_index.read_bytes()


def test_a_failed_append_keeps_the_old_index(virus_index, tmp_path):
    index = shutil.copy(virus_index, tmp_path)

    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    assert "too large" in refusal("index", DATA / "small.fa.gz", "--append", index, "-o", index, preexec_fn=cap)
    assert os.listdir(tmp_path) == ["virus.rbi"] and (tmp_path / "virus.rbi").read_bytes() == virus_index.read_bytes()


def test_a_batch_that_cannot_fit_is_refused_before_it_starts(rng, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (900 << 20, 900 << 20))

    flags = "--batch", "1G", "-t", 2, "-o", tmp_path / "x.rbi"
    unlike = [rng.randbytes(10_000_000).translate(b"ACGT" * 64) for _ in range(10)]
    message = refusal("index", "-", *flags, stdin=fasta(unlike), preexec_fn=cap)
    assert "a batch of 200,000,020 symbols needs" in message and "--batch" in message
    run("index", "-", *flags, stdin=fasta([unlike[0][:100_000]] * 1000), preexec_fn=cap)  # as many, but all alike
    assert rbstream.Index(tmp_path / "x.rbi").count(unlike[0][500:600]) == 1000
