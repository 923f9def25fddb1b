import contextlib
import os
import pty
import re
import resource
import select
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from rbindex.formats.container import ALWAYS_VERIFIED, open_container, read_header, write_container
from rbstream.cli import _to_save_memory, parse_command_line
from rbstream.running.processes import describe_death
from support import DATA, PATIENCE, READS, attempt, command, dna, fasta, load, refusal, run, write

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc or /dev/full")
workers = pytest.mark.parametrize("workers", [1, 2])


def family(group):
    """The parent of each live process in a process group."""
    found = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, parent, own_group, *_ = stat.read_text().rpartition(")")[2].split()
            if int(own_group) == group and state != "Z":
                found[int(stat.parent.name)] = int(parent)
    return found


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def heed_signals():
    """The tests may run in the background or under nohup, whose children inherit ignored signals."""
    for number in signal.SIGINT, signal.SIGHUP:
        signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def endless(index, workers, *options):
    """A command that is fed without end and has begun to answer. It must leave no process behind."""
    feed = subprocess.Popen(["sh", "-c", 'while cat "$0"; do :; done', READS], stdout=subprocess.PIPE)
    pipes = {"stdin": feed.stdout, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        feed,
        subprocess.Popen(
            command("filter", "-q", "--interleaved", "-x", index, "-t", workers, *options),
            **pipes,
            start_new_session=True,
            preexec_fn=heed_signals,
        ) as process,
    ):
        try:
            assert len(process.stdout.read(8_000_000)) == 8_000_000
            yield process
            assert eventually(lambda: not family(process.pid))
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            feed.kill()


@on_linux
@workers
def test_a_closed_pipe_is_quiet(virus_index, workers):
    with endless(virus_index, workers) as process:
        process.stdout.close()
        assert (process.wait(20), process.stderr.read()) == (141, b"")


@on_linux
@workers
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_leaves_nothing_behind(virus_index, tmp_path, workers, number, status):
    with endless(virus_index, workers, "--rejected", tmp_path / "rest.fq") as process:
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        assert (process.wait(20), process.stderr.read()) == (status, b"")
    assert os.listdir(tmp_path) == []


@on_linux
@workers
def test_a_killed_worker_ends_the_run_even_behind_a_stalled_consumer(virus_index, workers):
    with endless(virus_index, workers) as process:
        parents = family(process.pid)
        os.kill(max(set(parents) - set(parents.values())), signal.SIGKILL)
        assert process.wait(20) == 1 and b"out of memory" in process.stderr.read()


@workers
def test_a_stalled_consumer_holds_the_input_back(virus_index, workers):
    match = command("match", "-x", virus_index, "-t", workers)
    with subprocess.Popen(match, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        process.stdin.write(reads := load(READS))
        assert process.stdout.read(1)
        os.set_blocking(process.stdin.fileno(), False)
        taken = 0
        while taken < 100e6 and select.select([], [process.stdin], [], 2)[1]:
            taken += process.stdin.write(reads[taken % len(reads) :]) or 0
        process.kill()
    assert taken < 30e6


@workers
@pytest.mark.parametrize("compressed", [False, True])
def test_a_paused_input_gets_its_answers(virus_index, tmp_path, workers, compressed):
    out, expected = tmp_path / "out", load(DATA / "example-smems.tsv.gz")
    match = command("match", "-x", virus_index, "--emit", "smems", "-t", workers)
    with out.open("wb") as sink, subprocess.Popen(match, stdin=subprocess.PIPE, stdout=sink) as process:
        for times in 1, 2:
            process.stdin.write(READS.read_bytes() if compressed else load(READS))
            process.stdin.flush()
            assert eventually(lambda wanted=expected * times: out.read_bytes() == wanted, PATIENCE)
    assert process.returncode == 0


@workers
def test_a_late_error_names_its_place_and_leaves_no_output(virus_index, tmp_path, workers):
    stream = load(READS) * 20 + b"@bad\nACGT\n+\nII?II\n" + load(READS) * 20
    message = refusal("match", "-x", virus_index, "-t", workers, "-o", tmp_path / "out.paf", stdin=stream)
    assert "stdin, line 320,004, record 80,001" in message and os.listdir(tmp_path) == []


@on_linux
def test_a_full_disk(virus_index):
    assert "/dev/full: No space left" in refusal("match", "-x", virus_index, READS, "-o", "/dev/full")


def test_an_endless_line_is_refused_under_a_memory_cap(virus_index):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (700 << 20, 700 << 20))

    with subprocess.Popen(["sh", "-c", "echo '>a'; tr '\\0' A < /dev/zero"], stdout=subprocess.PIPE) as feed:
        match = command("match", "-x", virus_index, "-t", 1)
        done = subprocess.run(match, stdin=feed.stdout, capture_output=True, preexec_fn=cap, timeout=PATIENCE)
    assert done.returncode == 1 and b"record 1: the record is longer than what the free memory allows" in done.stderr


WITHOUT_THREAD = """
import sys, threading
from rbstream.cli import main
start, allowed = threading.Thread.start, int(sys.argv.pop())
def start_few(thread):
    global allowed
    if (allowed := allowed - 1) < 0:
        raise RuntimeError("can't start new thread")
    start(thread)
threading.Thread.start = start_few
main()
"""


@pytest.mark.parametrize("allowed", [0, 1, 2])
def test_a_thread_that_cannot_start(virus_index, tmp_path, allowed):
    line = command("match", "-x", virus_index, "-t", 2, READS, "-o", tmp_path / "out", allowed)[1:]
    done = subprocess.run([sys.executable, "-c", WITHOUT_THREAD, *line], capture_output=True, timeout=PATIENCE)
    assert done.returncode == 1 and re.fullmatch(rb"rbstream: a thread could not start.*\n", done.stderr)
    assert os.listdir(tmp_path) == []


def test_workers_may_need_more_open_files_than_the_soft_limit(virus_index):
    def limit(hard):
        return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (40, hard))

    match = "match", "-x", virus_index, "-t", 12
    once = run("match", "-x", virus_index, "-t", 1, READS)
    assert (run(*match, stdin=load(READS) * 80, preexec_fn=limit(1000)) == once * 80) is True
    assert "Give a lower -t" in refusal(*match, READS, preexec_fn=limit(40))


def test_an_output_never_replaces_an_input_or_another_output(virus_index, tmp_path):
    reads, index = shutil.copy(READS, tmp_path), shutil.copy(virus_index, tmp_path)
    os.link(reads, tmp_path / "alias")
    os.link(index, alias := tmp_path / "index")
    for outputs in (
        ("-o", tmp_path / "alias"),
        ("--summary", alias),
        ("-o", tmp_path / "a", "--rejected", tmp_path / "a"),
    ):
        assert "would overwrite" in refusal("filter", "-x", index, reads, *outputs)
    assert "would overwrite" in refusal("index", reads, "-o", tmp_path / "alias")
    assert Path(reads).read_bytes() == READS.read_bytes()


def test_a_link_is_followed(virus_index, tmp_path):
    (tmp_path / "link").symlink_to(write(tmp_path / "real", b"old"))
    run("match", "-x", virus_index, "--emit", "smems", READS, "-o", tmp_path / "link")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_bytes() == load(DATA / "example-smems.tsv.gz")


def test_paths_are_checked_before_any_input_is_read(tmp_path):
    for rest, words in (
        (("-o", tmp_path / "no/x.rbi"), b"folder does not"),
        (("gone.fa", "-o", tmp_path / "x.rbi"), b"gone.fa"),
    ):
        with subprocess.Popen(command("index", "-", *rest), stdin=subprocess.PIPE, stderr=subprocess.PIPE) as build:
            assert build.wait(PATIENCE) == 1 and words in build.stderr.read()


def test_wrong_indexes(tmp_path):
    assert "RBSTREAM_INDEX" in refusal("match", READS, status=2)
    assert "gone.rbi: No such file" in refusal("match", "-x", tmp_path / "gone.rbi")
    assert "rbstream import" in refusal("match", "-x", DATA / "small.fmd")
    for other in DATA / "small.fmr", write(tmp_path / "x.bre", b"BRE\1" + bytes(60)):
        for words in ("match", "-x"), ("info",), ("import", "-o", tmp_path / "x"), ("index", "-o", tmp_path / "x"):
            assert f"`ropebwt3 build -i OLD{other.suffix} -do NEW.fmd`, and that with" in refusal(*words, other)
    assert "not an rbstream index" in refusal("match", "-x", write(tmp_path / "notes.txt", b"hello"))


def damaged_copy(index, path, section):
    """With a bad byte, and with a section that is too large to be checked at once."""
    fields, sections = open_container(str(index))
    with path.open("wb") as out:
        write_container(out, fields, sections | {"ballast": np.zeros(ALWAYS_VERIFIED + 1, np.uint8)})
    with path.open("r+b") as file:
        file.seek(next(one.start for one in read_header(file)[1] if one.name == section) + 9)
        file.write(b"\xff")
    return path


@pytest.mark.parametrize("section", ["superblocks", "first_rows", "string_bounds"])
def test_a_large_indexs_small_sections_are_always_checked(virus_index, tmp_path, section):
    path = damaged_copy(virus_index, tmp_path / "big.rbi", section)
    assert f"section {section} fails its checksum" in refusal("match", "-x", path, stdin=load(READS))


@workers
def test_a_long_run_finds_damage_that_opening_cannot_see(virus_index, tmp_path, workers):
    path = damaged_copy(virus_index, tmp_path / "big.rbi", "ballast")
    assert "section ballast fails its checksum" in refusal("info", path, "--verify") and run("info", path)
    match = command("match", "-q", "-x", path, "-t", workers, "-o", tmp_path / "out.paf")
    with subprocess.Popen(match, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.wait(PATIENCE) == 1 and b"info --verify" in process.stderr.read()
    assert os.listdir(tmp_path) == ["big.rbi"]


@on_linux
def test_a_killed_split_leaves_no_hidden_files(rng, tmp_path):
    genomes = {b"g%d#0#chr" % number: dna(rng, 200) for number in range(40)}
    (out := tmp_path / "out").mkdir()
    split = command(
        "classify", "-q", "-t1", "-x", write(tmp_path / "g.fa", fasta(genomes)), "--split", out / "{taxon}.fa"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(split, **pipes, start_new_session=True) as process:
        process.stdin.write(fasta(genomes))
        process.stdin.flush()
        assert eventually(lambda: os.listdir(out), PATIENCE)
        os.kill(*(family(process.pid).keys() - {process.pid}), signal.SIGKILL)
        assert process.wait(20) == 1 and b"signal 9" in process.stderr.read()
    assert os.listdir(out) == []


def test_a_terminal_gets_usage_not_a_wait_and_a_bar_with_a_percentage(virus_index, tmp_path):
    screen, terminal = pty.openpty()
    done = subprocess.run(command("match", "-x", virus_index), stdin=terminal, capture_output=True, timeout=PATIENCE)
    assert done.returncode == 2 and done.stderr.startswith(b"usage:")

    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=terminal, check=True)
    reads = write(tmp_path / "reads.fq", load(READS) * 10)
    with subprocess.Popen(
        command("match", "-x", virus_index, reads), stdout=subprocess.PIPE, stderr=terminal
    ) as process:
        shown = b""
        while b"%|" not in shown and select.select([screen], [], [], PATIENCE)[0]:  # it waits for us to read its output
            shown += os.read(screen, 4096)
        process.communicate()
    assert b"%|" in shown


@pytest.mark.parametrize(
    "arguments", [["--help"], ["match", "--split"], ["info", DATA / "format-1-runs.rbi"]], ids=lambda a: a[0]
)
def test_quick_commands_do_not_import_numba(arguments):
    imports = attempt(*arguments, env={"PYTHONPROFILEIMPORTTIME": 1}).stderr
    assert b"rbstream.cli" in imports and b"numba" not in imports


@workers
def test_an_inherited_ignored_sigchld(virus_index, workers):
    def ignore():
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)

    match = "match", "-x", virus_index, "--emit", "smems", "-t", workers
    assert run(*match, stdin=load(READS) * 3, preexec_fn=ignore) == load(DATA / "example-smems.tsv.gz") * 3
    assert "stdin" in refusal(*match, stdin=b"@cut\nAC", preexec_fn=ignore)


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        ("index a.fa -o x", ["--batch", "-t"]),
        ("match -p 5 -t 1", ["-p"]),
        ("match", ["-t"]),
        ("merge a b -o x -t 1", []),
        ("get x", []),
    ],
)
def test_advice_on_memory_names_only_flags_that_can_help(line, flags):
    assert re.findall(r"-+\w+", _to_save_memory(parse_command_line(line.split()))) == flags


def test_a_death_gets_the_advice_that_fits_it(monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_NAME", "x86-64-v4")
    assert "Unset NUMBA_CPU_NAME" in describe_death("a worker", -signal.SIGILL)
    assert "info --verify" in describe_death("a worker", -signal.SIGSEGV)
    assert "memory" in describe_death("a worker", -signal.SIGABRT)
    assert describe_death("a worker", -signal.SIGXCPU).endswith(f"({signal.strsignal(signal.SIGXCPU)})")
