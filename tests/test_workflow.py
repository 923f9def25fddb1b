"""The Snakemake workflow, run by the real Snakemake. `make workflow` installs it."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from support import CAN_ASSEMBLE, GENOMES, PATIENCE, RBSTREAM, ROOT, dna, fasta, load, run, shell, write

BIN = Path(RBSTREAM).parent
PAIRED, SINGLE = 'a "pair" $(touch oops); x', "-it's one"
PATH = f"{BIN}:{os.environ['PATH']}"
pytestmark = pytest.mark.skipif(
    not (shutil.which("snakemake", path=PATH) or os.environ.get("CI")), reason="`make workflow` installs Snakemake"
)


def start(folder, *options, config=()):
    workflow = "snakemake", "-s", ROOT / "examples/workflow/Snakefile", "-d", folder / "out", "-c1"
    inputs = f"genomes={folder / 'genomes.txt'}", f"samples={folder / 'samples.tsv'}", "taxonomy="
    return subprocess.Popen(
        [*workflow, *options, "--config", *inputs, *config],
        env={**os.environ, "PATH": PATH},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def finish(folder, *options, status=0, config=()):
    with start(folder, *options, config=config) as process:
        log = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == status, log
    return log


@pytest.fixture
def project(tmp_path):
    """Five genomes, two of which have one file name and one sequence name, and two samples. All names are awkward."""
    names = "a b.fa.gz", "it's/same.fa.gz", '"c"/same.fa.gz', "$HOME *.fa.gz", "-e.fa.gz"
    genomes = [write(tmp_path / name, GENOMES[n].read_bytes()) for name, n in zip(names, (0, 1, 1, 2, 3), strict=True)]
    reads = [shutil.copy(ROOT / f"examples/pairs_{n}.fq.gz", tmp_path / f"bee's {n}.fq.gz") for n in (1, 2)]
    (tmp_path / "genomes.txt").write_text("".join(f"{name}\r\n" for name in names))
    sheet = f"\ufeffsample\treads\tmates\tcontrol\n{PAIRED}\t{reads[0].name}\t{reads[1].name}\n"
    sheet += f"{SINGLE}\t{reads[1]}\t\tyes\n\n"
    (tmp_path / "samples.tsv").write_text(sheet)
    return genomes, reads


def test_a_killed_run_resumes_and_equals_a_single_run(tmp_path, project):
    (genomes, reads), out = project, tmp_path / "out"
    with start(tmp_path) as process:
        done = (line for line in process.stdout if " steps (" in line)
        assert next(done) and next(done) and next(done)
        time.sleep(0.3)  # into the next job
        os.killpg(process.pid, signal.SIGKILL)
    assert not (out / "index.rbi").exists()
    finish(tmp_path, "--unlock")
    assert finish(tmp_path, "--rerun-incomplete").count("localrule shard:") <= len(genomes) - 2

    run("index", *genomes, "-o", index := tmp_path / "single.rbi")
    assert (out / "index.rbi").read_bytes() == index.read_bytes()
    deplete = "filter", "--deplete", "-x", index
    run(*deplete, *reads, "-o", tmp_path / "1", "-O", tmp_path / "2")
    for mate in "12":
        assert load(out / "samples" / PAIRED / f"reads_{mate}.fq.gz") == (tmp_path / mate).read_bytes() != b""
    assert load(out / "samples" / SINGLE / "reads.fq.gz") == run(*deplete, reads[1]) != b""
    for sample in PAIRED, SINGLE:
        assert json.loads((out / "samples" / sample / "summary.json").read_text())["sample"] == sample
    assert load(out / "samples" / PAIRED / "calls.tsv.gz") == run("classify", "-x", index, *reads)
    summaries = [out / "samples" / sample / "taxa.json" for sample in (PAIRED, SINGLE)]
    assert (out / "run.tsv").read_bytes() == run("compare", summaries[0], "--control", summaries[1])
    assert (
        "1 sample and 1 control" in (out / "run.html").read_text() and b"background" in (out / "run.tsv").read_bytes()
    )
    report = (out / "multiqc_report.html").read_text()
    assert "$(touch oops); x" in report and "s one" in report and not list(tmp_path.rglob("oops"))


@pytest.mark.skipif(not (shutil.which("samtools") or os.environ.get("CI")), reason="needs samtools")
def test_a_sample_may_be_bam_or_a_folder(tmp_path):
    one, two = (ROOT / f"examples/pairs_{n}.fq.gz" for n in (1, 2))
    shell(
        """mkdir -p fastq/later bams; cp "$ONE" fastq/a.fq.gz; cp "$TWO" fastq/later/b.fq.gz; touch bams/a.bam.pbi
        mkdir lanes; cp "$ONE" lanes/a_R1.fq.gz; cp "$TWO" lanes/a_R2.fq.gz
        samtools import -R bee -1 "$ONE" -2 "$TWO" -O bam -o bams/a.ubam""",
        tmp_path,
        ONE=one,
        TWO=two,
    )
    (tmp_path / "genomes.txt").write_text(f"{GENOMES[0]}\n")
    sheet = "sample\treads\tmates\nfolder\tfastq\nbam\tbams/a.ubam\nbams\tbams/\nlanes\tlanes\tlanes\n"
    (tmp_path / "samples.tsv").write_text(sheet)
    results = "samples/folder/reads.fq.gz", "samples/bam/reads.bam", "samples/bams/reads.bam"
    finish(tmp_path, *results, "samples/lanes/reads_2.fq.gz")

    deplete = "filter", "--deplete", "-x", tmp_path / "out/index.rbi"
    assert load(tmp_path / "out" / results[0]) == run(*deplete, one) + run(*deplete, two) != b""
    for result in results[1:]:
        records = shell(f"samtools view out/{result}", tmp_path)
        assert records.count(b"RG:Z:bee") == run(*deplete, one, two).count(b"\n") // 4 > 0
    assert load(tmp_path / "out/samples/lanes/reads_2.fq.gz").count(b"\n") == run(*deplete, one, two).count(b"\n") // 2
    shutil.copy(one, tmp_path / "fastq/later/c.fq.bgzf")
    plan = finish(tmp_path, *results, "--dry-run")
    assert "rule screen_single:" in plan and "rule screen_bam:" not in plan


@pytest.mark.skipif(not CAN_ASSEMBLE, reason="needs minimap2 and miniasm")
def test_novel_sequence_comes_once(rng, tmp_path):
    known, insert = dna(rng, 12_000), dna(rng, 2000)
    write(tmp_path / "known.fa", fasta({b"chr": known}))
    panel = write(tmp_path / "a panel.fa", fasta({b"gene": insert}))
    for name, sample in ("new", known[:6000] + insert + known[6000:]), ("old", known):
        write(tmp_path / f"{name}.fa", fasta(sample[at : at + 5000] for at in range(0, 9000, 200)))
    write(tmp_path / "episome.fa", fasta([insert] * 5))
    (tmp_path / "genomes.txt").write_text("known.fa\n")
    (tmp_path / "samples.tsv").write_text(f"sample\treads\n{SINGLE}\tnew.fa\nold\told.fa\nepisome\tepisome.fa\n")
    config, results = ("find_novel=true", f"novel_panel={panel}"), [f"samples/{n}/novel.fa" for n in (SINGLE, "old")]
    left_over = [f"samples/{name}/unassembled.fa" for name in (SINGLE, "episome")]
    finish(tmp_path, *results, *left_over, config=config)
    assert [(tmp_path / "out" / path).read_bytes().count(b">") for path in left_over] == [0, 5]

    header, seq = (tmp_path / "out" / results[0]).read_text().splitlines()
    _, name, _, *places = header.split()
    assert name == "gene" and all(abs(int(place.split(":")[1]) - 6000) < 20 for place in places) and len(places) == 2
    assert 1980 < len(seq.strip("acgt")) <= 2000 and (tmp_path / "out" / results[1]).read_text() == ""


def test_the_slurm_profile_is_understood(tmp_path, project):
    plan = finish(tmp_path, "--profile", ROOT / "examples/workflow/slurm", "--dry-run")
    assert plan.count("rule shard:") == 5 and plan.count("rule merge:") == 3 and "runtime=240" in plan


def test_a_faulty_sheet_is_refused(tmp_path, project):
    (tmp_path / "samples.tsv").write_text("sample\treads\na\ta.fq\na\tb.fq\n")
    assert "samples.tsv, line 3: a comes twice" in finish(tmp_path, status=1)
