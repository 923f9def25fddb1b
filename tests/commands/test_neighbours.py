"""Our output in other tools' hands, and theirs in ours."""

import os
import shutil

import pytest

from support import READS, load, rows, shell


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
    assert b"samtools fastq" in sh("rbstream match reads.bam 2>&1 || true")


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
