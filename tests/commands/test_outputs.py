"""No output destroys what was there, and one that cannot be written is refused before the work."""

import os
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from rbstream.writing import outputs as paths
from rbstream.writing.outputs import Output, OutputError
from support import DATA, PATIENCE, attempt, command, refusal, run, shell, write

INDEX = DATA / "format-1-runs.rbi"
NOBODY = 65534


@pytest.fixture(scope="module")
def text():
    return run("info", INDEX)


@pytest.mark.parametrize("redirect", [">", ">>"])
@pytest.mark.parametrize(
    "path", ["/dev/stdout", "/dev/fd/3", "/proc/self/fd/1", "/dev/../dev//stdout", "chain", "folder/1"]
)
def test_a_descriptor_is_shared_under_any_name(tmp_path, text, path, redirect):
    write(tmp_path / "all", b"old\n")
    shell(
        "ln -s /dev/stdout link; ln -s link chain; ln -s /dev/fd folder\n"
        f'{{ echo before; rbstream info "$INDEX" -o {path} 3>&1; echo after; }} {redirect} all',
        tmp_path,
        INDEX=INDEX,
    )
    assert (tmp_path / "all").read_bytes() == b"old\n" * (redirect == ">>") + b"before\n" + text + b"after\n"


def test_a_link_to_another_processs_file_appends(tmp_path, text):
    with write(tmp_path / "all", b"old\n").open("ab") as ours:
        (tmp_path / "link").symlink_to(f"/proc/{os.getpid()}/fd/{ours.fileno()}")
        run("info", INDEX, "-o", tmp_path / "link")
    assert (tmp_path / "all").read_bytes() == b"old\n" + text


def test_stdout_may_be_a_socket(text):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        subprocess.run(command("info", INDEX, "-o", "/dev/stdout"), stdout=theirs, check=True, timeout=PATIENCE)
        assert ours.recv(len(text), socket.MSG_WAITALL) == text


def test_a_descriptor_must_be_open_for_writing(tmp_path):
    assert "not open" in refusal("info", INDEX, "-o", "/dev/fd/3")
    assert "stdout: it is not open" in refusal("info", INDEX, preexec_fn=lambda: os.close(1))
    with write(tmp_path / "notes", b"mine").open("rb") as notes:
        assert "not open for" in refusal("info", INDEX, "-o", f"/dev/fd/{notes.fileno()}", pass_fds=[notes.fileno()])
    assert (tmp_path / "notes").read_bytes() == b"mine"


@pytest.mark.skipif(os.geteuid() != 0, reason="needs two users")
def test_another_owners_file_in_a_sticky_folder_is_refused_at_once():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o1777)
        (theirs := write(Path(folder, "theirs"), b"old")).chmod(0o666)
        os.chown(own := write(Path(folder, "own"), b"old"), NOBODY, NOBODY)
        os.setresuid(NOBODY, NOBODY, 0)
        try:
            Output(str(own)).close()
            with pytest.raises(OutputError, match="may not replace"):
                Output(str(theirs))
        finally:
            os.setresuid(0, 0, 0)
        assert theirs.read_bytes() == own.read_bytes() == b"old"


def test_a_file_mounted_by_itself_is_refused_at_once(tmp_path, monkeypatch):
    mounts = b"9 8 0:1 / %s/a\\040b rw - ext4 /dev/vda rw\n" % bytes(tmp_path)
    monkeypatch.setattr(paths, "MOUNTS", write(tmp_path / "mountinfo", mounts))
    with pytest.raises(OutputError, match="Mount its folder"):
        Output(str(write(tmp_path / "a b", b"")))


@pytest.mark.parametrize(
    "words",
    [
        "match -x genomes reads.fq -o genomes/one.fa",
        "hapdiv -x @list reads.fq -o genomes/one.fa",
        "filter -x reads.fq --spare @list reads.fq -o genomes/one.fa",
        "classify -x genomes reads.fq --split genomes/{taxon}.fa",
    ],
)
def test_no_output_replaces_a_genome_of_a_folder_or_a_list(tmp_path, words):
    genome = write(tmp_path / "genomes/one.fa", before := b">one\n" + b"GATTACAGGCTTCAGC" * 9 + b"\n")
    write(tmp_path / "list", b"genomes/one.fa\n")
    write(tmp_path / "reads.fq", b"@r\nGATTACA\n+\nIIIIIII\n")
    done = attempt(*words.split(), cwd=tmp_path)
    assert done.returncode == 1 and b"overwrite the input" in done.stderr and genome.read_bytes() == before
