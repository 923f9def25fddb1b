"""Our output in other tools' hands, and theirs in ours."""

import json
import os
import shutil

import pytest

import bams
from support import READS, dna, load, rows, shell


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing) and "CI" not in os.environ, reason=f"not installed: {missing}")


@pytest.fixture
def sh(tmp_path, virus_index):
    (tmp_path / "reads.fq").write_bytes(load(READS))
    return lambda script: shell(script, tmp_path, RBSTREAM_INDEX=virus_index)


@needs("samtools")
def test_pairs_from_and_to_samtools(sh):
    renamed = r"sed -E 's/^(@SRR[0-9]+\.[0-9]+)\.([12]).*/\1\/\2/; s/^\+SRR.*/+/' reads.fq"
    sh(f"{renamed} | samtools import -s - -o reads.bam")
    kept = sh("rbstream filter --interleaved reads.fq").count(b"\n") // 4
    paired = sh("samtools fastq reads.bam | rbstream filter --interleaved | samtools import -s - | samtools view -cf1")
    assert int(paired) == kept > 0
    assert int(sh("rbstream filter reads.bam | samtools view -cf1")) == kept


@needs("samtools")
def test_bam_holds_the_reads_that_samtools_finds(sh, rng, tmp_path):
    records = []
    for number in range(400):
        flags = rng.choice([[4], [0], [16], [77, 141], [141, 77], [83, 2048 + 83, 163], [16, 256], [147, 99]])
        for flag in flags:
            length = rng.randrange(1, 90)
            qualities = bytes(rng.choices(range(94), k=length)) if number % 9 else b"\xff" * length
            records.append(bams.record(b"r%d" % number, dna(rng, length, bams.CODES[1:]), flag, qualities))
    (tmp_path / "ours.bam").write_bytes(bams.bam(records))
    sh("samtools view -b ours.bam > in.bam; rbstream filter --deplete in.bam -o out.fq --summary summary.json")
    assert sh("cat out.fq") == sh("samtools fastq -n in.bam")
    assert json.loads(sh("cat summary.json"))["records_dropped"] == int(sh("samtools view -c --rf 0x900 in.bam")) > 0
    sh("samtools view -u in.bam | rbstream filter --deplete -t2 > out.bam; samtools quickcheck out.bam")
    assert sh("samtools view out.bam") == sh("samtools view -F 0x900 in.bam")
    assert b"@PG\tID:rbstream\tPN:rbstream\tPP:samtools" in sh("samtools view -H out.bam")
    renamed = rows(sh("rbstream filter --deplete --rename r out.bam | samtools view"))
    assert renamed == [[f"r.{int(name[1:]) + 1}", *rest] for name, *rest in rows(sh("samtools view out.bam"))]


@needs("samtools")
def test_the_advice_to_use_samtools_works(sh, tmp_path):
    flags = {1: 65, 2: 129}
    records = [bams.record(b"r%d" % number, b"ACGT", flags[mate]) for mate in flags for number in range(9)]
    (tmp_path / "in.bam").write_bytes(bams.bam(records))
    sh("samtools sort in.bam -o sorted.bam; samtools view -h in.bam > in.sam")
    sh("samtools view -O cram,no_ref in.bam > in.cram")
    for line in "in.bam", "sorted.bam --singles s.bam":
        assert b"samtools collate -Ou" in sh(f"! rbstream filter {line} 2>&1 >/dev/null")
    assert sh("samtools collate -Ou sorted.bam | rbstream filter --deplete | samtools view -c") == b"18\n"
    for name in "in.sam", "in.cram":
        assert b"samtools view -u" in sh(f"! rbstream match {name} 2>&1")
        assert len(rows(sh(f"samtools view -u {name} | rbstream match --emit coverage"))) == 18


@needs("samtools")
def test_bgz_output_can_be_indexed(sh):
    sh("rbstream match reads.fq --emit gap-seqs -o gaps.fa.bgz; samtools faidx gaps.fa.bgz")
    assert len(rows(sh("cat gaps.fa.bgz.fai"))) == sh("zcat < gaps.fa.bgz").count(b">") > 100


@needs("samtools")
def test_regions_are_named_as_samtools_names_them(sh):
    sh("rbstream get $RBSTREAM_INDEX > genomes.fa")
    sh("rbstream match genomes.fa --emit gap-seqs -c 3 --min-gap 60 > gaps.fa")
    theirs = sh("grep '>' gaps.fa | cut -c2- > regions; samtools faidx -n 100000 genomes.fa -r regions")
    assert theirs.count(b">") > 10 and theirs == sh("cat gaps.fa")
    assert sh("xargs -d '\\n' rbstream get $RBSTREAM_INDEX < regions") == sh("samtools faidx genomes.fa -r regions")


@needs("bedtools")
def test_gaps_are_bedtools_complement_of_smems(sh):
    sh("rbstream match --emit coverage reads.fq | cut -f1,2 > sizes")
    theirs = sh("rbstream match --emit smems reads.fq | bedtools complement -i - -g sizes")
    assert rows(theirs) == [line[:3] for line in rows(sh("rbstream match --emit gaps reads.fq"))]


@needs("seqkit")
def test_to_and_from_seqkit(sh):
    names = sh("rbstream filter reads.fq | seqkit seq -ni")
    assert names.count(b"\n") > 1000
    assert (
        sh("seqkit fq2fa reads.fq | seqkit seq -w 20 --lower-case --dna2rna | rbstream filter | seqkit seq -ni")
        == names
    )
