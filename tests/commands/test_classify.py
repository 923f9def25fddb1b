import json
import random
import resource
import subprocess
from collections import Counter, defaultdict

import pytest

import bams
import rbstream
from support import attempt, command, dna, fasta, fastq, load, parse_fasta, refusal, rows, run, substitute, write

RNG = random.Random(0)
GENE, ALBA, FAR = dna(RNG, 300), dna(RNG, 20_000), dna(RNG, 20_000)
NIGRA = substitute(ALBA, *range(0, 20_000, 25))
ODD_NAME = "<b>nigra</b> & co"
TABLE = f"alba\tg__Prima;s__alba\nnigra\tg__Prima;s__{ODD_NAME}\nfar\tg__Altera;s__longe\n"


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    genomes = {"alba": ALBA, "nigra": NIGRA, "far": FAR}
    paths = [write(folder / f"{name}.fa", fasta([seq + GENE], name.encode())) for name, seq in genomes.items()]
    rbstream.build(paths, folder / "x.rbi")
    return "classify", "-x", folder / "x.rbi", "--taxonomy", write(folder / "taxonomy.tsv", TABLE.encode())


def pieces(rng, seq, count):
    return [seq[start : start + 150] for start in rng.choices(range(len(seq) - 150), k=count)]


def test_a_sample_through_workers(panel, rng, tmp_path):
    distant = substitute(FAR, *rng.sample(range(len(FAR)), 1200))
    sources = (ALBA, 12_000), (NIGRA[:900], 300), (distant, 300), (GENE, 50), (dna(rng, 9000), 50)
    seqs = [read for source, count in sources for read in pieces(rng, source, count)]
    rng.shuffle(seqs)
    records = [fastq(b"r%d comment" % number, seq) for number, seq in enumerate(seqs)]
    flags = [
        word for kind in ("summary", "report", "multiqc", "kraken-report") for word in (f"--{kind}", tmp_path / kind)
    ]
    split = "--split", tmp_path / "{taxon}.fq.gz", "--rank", "genus"
    header, *lines = rows(run(*panel, *flags, *split, "-t2", stdin=b"".join(records)))

    calls = rbstream.Index(panel[2]).classify(seqs, taxonomy=panel[4])
    assert header == ["read", "length", "taxid", "taxon", "rank", "identity"]
    assert lines == [
        [f"r{number}", "150", str(taxid), taxon, rank, f"{identity:.3f}" if taxid else "NA"]
        for number, (taxid, taxon, rank, identity) in enumerate(zip(*calls, strict=True))
    ]

    files, wanted = {"alba": "Prima", ODD_NAME: "Prima", "longe": "Altera", "root": "ambiguous"}, defaultdict(list)
    for record, taxon in zip(records, calls.taxon, strict=True):
        wanted[f"{files.get(taxon, taxon)}.fq.gz"].append(record)
    assert {path.name: load(path) for path in tmp_path.glob("*.gz")} == {k: b"".join(v) for k, v in wanted.items()}

    counts, summary = Counter(calls.taxon), json.loads((tmp_path / "summary").read_text())
    taxa = {taxon["taxon"]: taxon for taxon in summary["taxa"]}
    assert (summary["fragments_in"], summary["fragments_classified"]) == (len(seqs), len(seqs) - counts["unclassified"])
    assert [taxa[name]["finding"] for name in ("alba", ODD_NAME, "longe")] == ["present", "local", "relative"]
    assert taxa["Prima"]["clade_fragments"] == 12_300 and taxa["longe"]["identity"] == pytest.approx(0.94, abs=0.01)
    report = rows((tmp_path / "kraken-report").read_bytes())
    assert {line[5].strip(): int(line[2]) for line in report if line[2] != "0"} == counts
    page, multiqc = (tmp_path / "report").read_text(), (tmp_path / "multiqc").read_text()
    assert "Present: <b>alba</b> (100.0%)." in page and "&lt;b&gt;nigra" in page and "<b>nigra" not in page + multiqc
    assert sum(json.loads(multiqc)["data"]["stdin"].values()) == len(seqs)


def profiled(panel, reads, folder, *flags):
    run(*panel, "--profile", folder / "profile", *flags, stdin=b"".join(fastq(b"r", read) for read in reads))
    return rows((folder / "profile").read_bytes())


def test_the_profile_in_each_format(panel, rng, tmp_path):
    reads = [
        *pieces(rng, ALBA, 300),
        *pieces(rng, NIGRA, 100),
        *pieces(rng, FAR, 1600),
        *pieces(rng, dna(rng, 9000), 500),
    ]
    host = "--host", "altera"
    header, *lines = profiled(panel, reads, tmp_path, *host, "--summary", tmp_path / "s", "--report", tmp_path / "page")
    found = rbstream.Index(panel[2]).profile(reads, taxonomy=panel[4], host="Altera")
    assert [header, *lines] == [list(rbstream.Abundance._fields), *([*map(str, line)] for line in found)]
    assert [(line.taxon, line.finding) for line in found] == [
        ("alba", "present"),
        (ODD_NAME, "present"),
        ("longe", "host"),
    ]
    assert [line.read_share for line in found] == pytest.approx([0.75, 0.25, 0], abs=0.01)
    assert [line.per_million for line in found] == pytest.approx([120_000, 40_000, 640_000], rel=0.03)

    alba = next(taxon for taxon in json.loads((tmp_path / "s").read_text())["taxa"] if taxon["taxon"] == "alba")
    assert alba.items() >= (found[0]._asdict() | {"depth": 2, "genome_depth": found[0].depth}).items()
    page = (tmp_path / "page").read_text()
    assert "Present: <b>alba</b> (75." in page and "64.0% are from the host (longe)" in page and ">alba0<" in page

    (genus, _) = profiled(panel, reads, tmp_path, *host, "--rank", "genus")[1:]
    assert (genus[1], genus[3], genus[8], genus[13]) == ("Prima", "present", "400", "1.0")

    _, *bracken = profiled(panel, reads, tmp_path, *host, "--profile-format", "bracken")
    assert [(name, level, int(total)) for name, _, level, _, _, total, _ in bracken] == [
        (line.taxon, "S", line.estimated_fragments) for line in found[:2]
    ]
    assert all(int(line[3]) + int(line[4]) == int(line[5]) and int(line[4]) >= 0 for line in bracken)

    cami = profiled(panel, reads, tmp_path, *host, "--profile-format", "cami", "--sample", "bed 7")
    assert cami[0] == ["@SampleID:bed_7"] and cami[4][0] == "@@TAXID"
    assert [line[1::2] for line in cami[5:7]] == [["genus", "|||||Prima"], ["species", "|||||Prima|alba"]]
    assert [float(line[4]) for line in cami[5:]] == pytest.approx(
        [100, *(100 * one.cell_share for one in found[:2])], 1e-5
    )


def test_a_sample_without_a_match_has_an_empty_profile(panel, rng, tmp_path):
    reports = "--report", tmp_path / "page", "--multiqc", tmp_path / "mqc"
    for reads in [], [dna(rng, 150)]:
        assert len(profiled(panel, reads, tmp_path, *reports)) == 1
    assert "No organism of the index" in (tmp_path / "page").read_text()


def test_a_guess_at_the_errors_is_told_if_a_finding_rests_on_it(panel, rng, tmp_path):
    def told(source, *flags):
        reads = b"".join(fastq(b"r", read) for read in pieces(rng, source, 200))
        done = attempt(*panel, "--report", tmp_path / "page", *flags, stdin=reads)
        return b"The finding for longe rests" in done.stderr, "rests on that guess" in (tmp_path / "page").read_text()

    distant = substitute(FAR, *rng.sample(range(len(FAR)), 1200))
    assert told(distant) == (True, True)
    assert told(distant, "--error-rate", 0) == told(FAR) == (False, False)


def test_flags_of_the_profile_are_never_ignored(panel, tmp_path):
    profile = "--profile", tmp_path / "profile"
    assert "Did you mean 'longe'?" in refusal(*panel, *profile, "--host", "longa")
    assert "Choose from: " in refusal(*panel, *profile, "--rank", "phylum")
    assert "--host needs" in refusal(*panel, "--host", "longe", status=2)
    assert "needs --profile" in refusal(*panel, "--profile-format", "cami", status=2)
    assert not list(tmp_path.iterdir())


def test_a_folder_of_mates_in_krakens_format(panel, rng, tmp_path):
    pairs = [(GENE[:100], substitute(FAR[:80], 30)), (dna(rng, 60), b"")]
    for mate in 1, 2:
        records = (fastq(b"p%d/%d" % (number, mate), pair[mate - 1]) for number, pair in enumerate(pairs))
        write(tmp_path / f"in/s_R{mate}.fq", b"".join(records))
    named, unnamed = rows(
        run(*panel, tmp_path / "in", "--emit", "kraken", "--split", tmp_path / "{taxon}.{mate}.fa.fq")
    )
    assert named == ["C", "p0", taxid := named[2], "100|80", f"1:100 |:| {taxid}:30 0:1 {taxid}:49"]
    assert unnamed == ["U", "p1", "0", "60|0", "0:60 |:| 0:0"]
    assert (tmp_path / "longe.2.fa.fq").read_bytes() == fastq(b"p0/2", pairs[0][1])


def test_krakens_lines_keep_a_mates_number_unless_it_follows_a_slash(panel):
    reads = b"".join(fastq(name % mate, ALBA[:99]) for name in (b"SRR1.7.%d", b"p_%d", b"q/%d") for mate in (1, 2))
    kraken, table = (rows(run(*panel, "--interleaved", "--emit", emit, stdin=reads)) for emit in ("kraken", "table"))
    assert [line[1] for line in kraken] == ["SRR1.7.1", "p_1", "q"]
    assert [line[0] for line in table[1:]] == ["SRR1.7", "p", "q"]


def test_a_file_of_many_organisms(tmp_path):
    library = write(tmp_path / "viral.fa", fasta({b"a": ALBA[:900], b"far": FAR, b"b": ALBA[900:]}))
    run("index", library, "-o", index := tmp_path / "x.rbi")
    table, reads = write(tmp_path / "map", b"a s__alba\nb s__alba\nfar s__longe\n"), fasta([ALBA[999:1200], FAR[:99]])
    assert b"--genome-per-sequence" in attempt("classify", "-x", index, stdin=reads).stderr
    spawning = {"env": {"RBSTREAM_START_METHOD": "spawn"}, "stdin": reads}
    done = attempt("classify", "-x", index, "--taxonomy", table, "-q", "-t2", **spawning)
    assert [line[3] for line in rows(done.stdout)[1:]] == ["alba", "longe"] and not done.stderr
    assert list(parse_fasta(run("get", index, "viral"))) == [b"a", b"far", b"b"]
    assert parse_fasta(run("get", index, "a", "--taxonomy", table)) == {b"a": ALBA[:900], b"b": ALBA[900:]}


def test_a_taxons_reads_are_passed_on_byte_for_byte(panel, rng, tmp_path):
    sources = {"alba": ALBA, "nigra": NIGRA, "far": FAR, "gene": GENE, "new": dna(rng, 999)}
    kinds = rng.choices(list(sources), k=20_000)
    seqs = [pieces(rng, sources[kind], 1)[0] for kind in kinds]
    records = [fastq(b"r%d a comment" % number, seq) for number, seq in enumerate(seqs)]

    def of(*wanted):
        return b"".join(record for record, kind in zip(records, kinds, strict=True) if kind in wanted)

    emit, reads = (*panel, "-t2", "--emit", "reads", "--taxon"), b"".join(records)
    assert (run(*emit, "prima", stdin=reads) == of("alba", "nigra")) is True
    rest = "--deplete", "--rejected", tmp_path / "rest.fq.gz", "--summary", tmp_path / "s"
    assert (run(*emit, "far", "--taxon", "0", *rest, stdin=reads) == of("alba", "nigra", "gene")) is True
    assert (load(tmp_path / "rest.fq.gz") == of("far", "new")) is True
    summary = json.loads((tmp_path / "s").read_text())
    assert (summary["fragments_in"], summary["reads_out"]) == (20_000, of("alba", "nigra", "gene").count(b"@"))
    chosen = rbstream.Index(panel[2]).taxon_reads(seqs, taxon=["Altera", "unclassified"], taxonomy=panel[4])
    assert chosen.tolist() == [kind in ("far", "new") for kind in kinds]


def test_a_taxons_pairs_and_singles_go_their_ways(panel, tmp_path):
    flags, seqs = (bams.FIRST, bams.SECOND, bams.UNMAPPED, bams.UNMAPPED), (FAR[:99], b"ACGT", FAR[99:199], ALBA[:99])
    records = list(map(bams.record, (b"p", b"p", b"s", b"t"), seqs, flags))
    emit, reads = (*panel, "--emit=reads", "--taxon", "longe"), write(tmp_path / "in.bam", bams.bam(records))
    outputs = "-o", "1.bam", "-O", "2.bam", "--singles", "0.bam", "--split", "{taxon}.bam"
    run(*emit, *outputs, reads, cwd=tmp_path)
    written = [bams.text_and_records((tmp_path / f"{name}.bam").read_bytes())[1] for name in (1, 2, 0, "alba")]
    assert written == [[record] for record in records]
    assert bams.text_and_records(run(*emit, reads, "--singles"))[1] == records[:3]
    done = subprocess.run(command(*emit, "--singles", reads), stdin=subprocess.DEVNULL, capture_output=True)
    assert done.returncode == 2 and reads.read_bytes() == bams.bam(records)


def test_flags_for_a_taxons_reads_are_never_ignored(panel):
    assert "needs --taxon" in refusal(*panel, "--emit", "reads", status=2)
    for flags in ("--taxon", "alba"), ("--deplete",), ("-O", "x.fq"):
        assert "needs --emit reads" in refusal(*panel, *flags, status=2)
    assert "Did you mean 'alba'?" in refusal(*panel, "--emit", "reads", "--taxon", "albo")


def test_bam_is_split_as_bam_and_its_qualities_excuse_errors(panel, rng, tmp_path):
    noisy = [substitute(read, *rng.sample(range(150), 9)) for read in pieces(rng, FAR, 60)]
    records = [bams.record(b"r%d" % n, seq, qualities=bytes([12, 13] * 75)) for n, seq in enumerate(noisy)]
    run(*panel, "--split", tmp_path / "{taxon}.bam", "--summary", tmp_path / "s", stdin=bams.bam(records))
    assert bams.text_and_records((tmp_path / "longe.bam").read_bytes())[1] == records
    found = json.loads((tmp_path / "s").read_text())["taxa"][-1]
    assert found["finding"] == "present" and found["error_rate"] == pytest.approx((10**-1.2 + 10**-1.3) / 2, abs=1e-3)


def test_more_taxa_than_open_files_appear_only_when_complete(rng, tmp_path):
    genomes = {b"g%d#0#chr" % number: dna(rng, 200) for number in range(100)}
    rbstream.build(write(tmp_path / "all.fa", fasta(genomes)), tmp_path / "x.rbi")
    (out := tmp_path / "out").mkdir()
    split = "classify", "-x", tmp_path / "x.rbi", "-t1", "--split", out / "{taxon}.fq"
    reads = b"".join(fastq(b"r", seq) for seq in genomes.values()) * 60
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))}
    assert "record 6,000" in refusal(*split, stdin=reads[:-50], **limit) and not list(out.iterdir())
    run(*split, stdin=reads, **limit)
    wanted = {f"g{number}_0.fq": fastq(b"r", seq) * 60 for number, seq in enumerate(genomes.values())}
    assert {path.name: path.read_bytes() for path in out.iterdir()} == wanted


def test_a_split_spares_its_input(panel, tmp_path):
    reads = write(tmp_path / "alba.fq", fastq(b"r", ALBA[:100]))
    assert "overwrite the input" in refusal(*panel, reads, "--split", tmp_path / "{taxon}.fq")
    assert "{taxon}" in refusal(*panel, reads, "--split", "{taxon}/reads.fq", status=2)


def test_flags_for_pairs_are_never_ignored(panel, tmp_path):
    mates = b"".join(fastq(b"p%d/%d" % (number, mate), ALBA[:99]) for mate in (1, 2) for number in range(9))
    reads = write(tmp_path / "in/all.fq", mates)
    assert b"judged apart" in attempt(*panel, reads, "--interleaved", "--singles").stderr
    assert "--paired needs a folder" in refusal(*panel, reads, "--paired", status=2)
    assert "--singles needs" in refusal(*panel, reads, "--singles", status=2)
    assert "{mate} needs pairs" in refusal(*panel, reads.parent, "--split", tmp_path / "{taxon}{mate}.fq")
