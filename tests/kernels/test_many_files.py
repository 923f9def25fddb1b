import gzip
import tracemalloc

import pytest

import bams
from bams import bgzf
from rbindex.errors import InputError
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.records.parse import parse
from rbstream.reading.sources.files import Files, expand, file_label
from readers import GOOD, RECORD, reads_in
from support import fastq, write


def test_files_share_chunks_and_errors_name_their_own_place(rng, tmp_path):
    forms = [GOOD[:-1], gzip.compress(GOOD), b"", b"\n", bgzf(GOOD), b"\xef\xbb\xbf" + GOOD + b"\n\n"]
    for number in range(60):
        write(tmp_path / f"{number:02}.fq", forms[number % len(forms)])
    write(tmp_path / "x.fa", b">a\nAC")
    write(tmp_path / "y.bam", bams.bam([RECORD]))
    chunks = [reads_in(chunk) for chunk in cut_chunks([Files(str(tmp_path))])]
    assert chunks == [[(b"ok", b"ACGT")] * 80, [(b"a", b"AC")], [(b"name", b"ACGT" * 10)]]
    for bad, place in (b"@cut\nACGT\n", "line 10, record 3: the input ends"), (fastq(b"x", b"A?"), "line 10, record 3"):
        write(tmp_path / "30.fq", GOOD + bad)
        for size in 1, 100, 1 << 20:
            with pytest.raises(InputError, match=f"30.fq, {place}"):
                list(map(parse, cut_chunks([Files(str(tmp_path))], size)))


@pytest.mark.parametrize("name", ["a.bam", "a.UBAM"])
def test_an_empty_file_is_no_bam(tmp_path, name):
    for content in b"", bams.END_MARKER:
        with pytest.raises(InputError, match=f"{name}: the file is empty"):
            list(cut_chunks([Files(str(write(tmp_path / name, content)))]))


def test_a_short_list_takes_little_memory(tmp_path):
    listed = write(tmp_path / "list", bytes(write(tmp_path / "a.fq", b"")))
    tracemalloc.start()
    expand(f"@{listed}")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1 << 20


def test_what_folders_and_lists_stand_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wanted = ["run/A.FASTQ.GZ", "run/a b.bam", "run/sub/c.fna.zst", "run/z.fq"]
    for name in *wanted, "run/.a.fq", "run/.hidden/b.fq", "run/a.bam.bai", "run/x.gz", "other/notes.txt", "@odd":
        write(tmp_path / name, b"")
    (tmp_path / "run/sub/back").symlink_to("..")
    assert expand("run") == expand("run/") == wanted and expand("@odd") == ["@odd"]
    for encoding in "utf-8", "utf-8-sig", "utf-16":
        write(tmp_path / "list.txt", 'run/z.fq\r\n\r\n"run/a b.bam" \r\nrun/sub/c.fna.zst'.encode(encoding))
        assert expand("@list.txt") == [wanted[3], wanted[1], wanted[2]]
    assert [file_label(name) for name in ("run/", "@list.txt", "run/a b.bam")] == ["run", "list", "a b"]
    write(tmp_path / "list.txt", b"run/z.fq\ngone.fq\n")
    for name, words in (
        ("other", "no file in"),
        ("@list.txt", "line 2: .*gone"),
        ("@odd.txt", "No such"),
        ("@@odd", "empty"),
    ):
        with pytest.raises(InputError, match=words):
            expand(name)
