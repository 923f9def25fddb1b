"""Reports while the input is still open."""

import contextlib
import json
import os
import signal
import subprocess

import pytest
from test_faults import eventually, heed_signals

from support import PATIENCE, READS, command, load, refusal, run, write


@contextlib.contextmanager
def live(folder, *words):
    """A command that has been given the example reads, and has reported them."""
    summary = write(folder / "s.json", b"{}")
    line = command(*words, "-q", "--summary", summary, "--report", folder / "page.html", "--refresh", 0.2)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(line, **pipes, preexec_fn=heed_signals) as process:
        assert eventually(lambda: json.loads(summary.read_text()).get("reads_in") == 0, PATIENCE)
        process.stdin.write(load(READS))
        process.stdin.flush()
        assert eventually(lambda: json.loads(summary.read_text())["reads_in"] == 4000, PATIENCE)
        yield process, summary


@pytest.mark.parametrize(("name", "workers"), [("match", 1), ("filter", 2), ("classify", 1), ("classify", 2)])
def test_the_end_is_what_it_would_be_without(virus_index, tmp_path, name, workers):
    with live(tmp_path, name, "-x", virus_index, "-t", workers) as (process, summary):
        assert json.loads(summary.read_text())["complete"] is False
        assert eventually(lambda: "the 4,000 reads that had come" in (tmp_path / "page.html").read_text())
    final = json.loads(summary.read_text())
    plain = json.loads(run(name, "-x", virus_index, "-o", os.devnull, "--summary", "-", stdin=load(READS)))
    assert final["complete"] is True and final | {"settings": 0} == plain | {"settings": 0}
    assert process.returncode == 0 and "ncomplete" not in (tmp_path / "page.html").read_text()


def test_an_interruption_leaves_the_last_whole_reports(virus_index, tmp_path):
    classify, profile = ("classify", "-x", virus_index, "--interleaved"), tmp_path / "profile.tsv"
    wanted = run(*classify, "-o", os.devnull, "--profile", "-", READS)
    with live(tmp_path, *classify, "--profile", profile, "--kraken-report", tmp_path / "k") as (process, summary):
        assert eventually(lambda: profile.exists() and profile.read_bytes() == wanted, PATIENCE)
        process.send_signal(signal.SIGINT)
        assert (process.wait(20), process.stderr.read()) == (130, b"")
    assert json.loads(summary.read_text())["complete"] is False and profile.read_bytes() == wanted
    assert sorted(os.listdir(tmp_path)) == ["page.html", "profile.tsv", "s.json"]


def test_a_refresh_needs_a_file_to_replace(virus_index):
    match = "match", "-x", virus_index, "--refresh", 1
    assert "needs --summary or --report" in refusal(*match, status=2)
    assert "cannot be a pipe" in refusal(*match, "-o", os.devnull, "--summary", "-", status=2)
