"""What a sample is found to hold, on made-up genomes whose truth is known."""

import random

import pytest

import rbstream
from oracles import rc
from rbindex.profiling import census
from support import dna, fasta, substitute, write

SIZE = 120_000
BUG, OTHER = (dna(random.Random(seed), SIZE) for seed in (1, 2))


@pytest.fixture
def panel(tmp_path):
    """Index genomes, each a sequence or its contigs. Gives a function from reads to their profile, by name."""

    def panel(genomes, lineages=None):
        contigs = {name: seqs if isinstance(seqs, list) else [seqs] for name, seqs in genomes.items()}
        paths = [write(tmp_path / f"{name}.fa", fasta(seqs, name.encode() + b"_")) for name, seqs in contigs.items()]
        index = rbstream.build(paths, tmp_path / "x.rbi")
        table = lineages and write(tmp_path / "t.tsv", "".join(f"{n}\t{lineages[n]}\n" for n in genomes).encode())
        return lambda *reads, **options: {line.taxon: line for line in index.profile(*reads, taxonomy=table, **options)}

    return panel


def apart(rng, seq, rate):
    letters = bytearray(seq)
    for at in rng.sample(range(len(seq)), round(rate * len(seq))):
        letters[at : at + 1] = substitute(seq[at : at + 1], 0)
    return bytes(letters)


def reads_of(rng, seq, count, length=150, errors=0.0):
    reads = (apart(rng, seq[at : at + length], errors) for at in rng.choices(range(len(seq) - length), k=count))
    return [rng.choice([read, rc(read)]) for read in reads]


def present(profile):
    return {name for name, line in profile.items() if line.finding == "present"}


def test_the_four_findings(rng, panel):
    genomes = {name: dna(rng, 50_000) for name in ("present", "relative", "local", "trace")}
    sources = genomes["present"], apart(rng, genomes["relative"], 0.07), genomes["local"][:3000]
    reads = [read for source in sources for read in reads_of(rng, source, 200)] + reads_of(rng, genomes["trace"], 5)
    assert {name: line.finding for name, line in panel(genomes)(reads).items()} == {name: name for name in genomes}


@pytest.mark.parametrize("kept", [300, 10_000])
def test_shares_depth_and_cover(rng, panel, monkeypatch, kept):
    monkeypatch.setattr(census, "MOST_OF_A_TAXON", kept)
    profile = panel({"bug": BUG, "small": OTHER[:30_000]})
    found = profile(reads_of(rng, BUG, 800) + reads_of(rng, OTHER[:30_000], 800) + reads_of(rng, OTHER[30_000:], 400))
    figures = [(one.read_share, one.cell_share, one.depth, one.covered, one.per_million) for one in found.values()]
    assert sorted(figures, key=lambda row: row[2]) == [
        pytest.approx((0.5, 0.2, 1, 0.63, 400_000), rel=0.07),
        pytest.approx((0.5, 0.8, 4, 0.98, 400_000), rel=0.07),
    ]


def test_a_pair_is_one_fragment_and_both_mates_add_depth(rng, panel):
    inserts = reads_of(rng, BUG, 600, 400)
    found = panel({"bug": BUG})([insert[:100] for insert in inserts], [rc(insert[-100:]) for insert in inserts])["bug"]
    assert (found.finding, found.estimated_fragments) == ("present", 600)
    assert (found.depth, found.covered) == pytest.approx((1, 0.63), rel=0.08)


def test_duplicates_with_errors_count_once(rng, panel):
    reads = [apart(rng, read, 0.007) for read in reads_of(rng, BUG, 150) * 4 + reads_of(rng, OTHER, 5) * 40]
    found = panel({"bug": BUG, "other": OTHER})(reads)
    assert present(found) == {"bug"} and found["other"].finding == "trace"
    assert (found["bug"].estimated_fragments, found["bug"].distinct_fragments) == (600, pytest.approx(150, abs=3))


def test_piles_neither_make_nor_hide_an_organism(rng, panel):
    plasmid, element = dna(rng, 4000), dna(rng, 1000)
    contaminants = [dna(rng, 500) for _ in range(15)]
    contigs = [BUG[at : at + 4000] + element for at in range(0, SIZE, 4000)]
    profile = panel({"bug": [plasmid, *(one for pair in zip(contigs, contaminants * 2, strict=True) for one in pair)]})
    for reads in reads_of(rng, plasmid, 900), reads_of(rng, element, 30), [seq[:150] for seq in contaminants]:
        assert profile(reads)["bug"].finding == "local"
    found = profile(reads_of(rng, plasmid, 900) + reads_of(rng, BUG, 200))["bug"]
    assert found.finding == "present" and found.depth == pytest.approx(0.22, rel=0.25)


def test_a_pile_and_the_ties_that_it_earns_do_not_make_an_organism(rng, panel):
    plasmid = dna(rng, 3000)
    shares_genes = b"".join(OTHER[at : at + 5400] + BUG[at : at + 600] for at in range(0, SIZE, 6000))
    found = panel({"bug": BUG, "other": [shares_genes, plasmid]})(
        reads_of(rng, BUG, 6000) + reads_of(rng, plasmid, 600)
    )
    assert (found["bug"].finding, found["other"].finding) == ("present", "local")


def test_a_genome_that_is_mostly_n(rng, panel):
    masked = b"".join(BUG[at : at + 3000] + b"N" * 9000 for at in range(0, 30_000, 3000))
    found = panel({"bug": masked})(reads_of(rng, BUG[:30_000], 400))["bug"]
    assert found.finding == "present" and found.depth == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize("contigs", [1, 3, 40])
def test_an_assembly_is_present(rng, panel, contigs):
    strain, size = apart(rng, BUG, 0.002), SIZE // contigs
    found = panel({"bug": BUG, "other": OTHER})([strain[at : at + size] for at in range(0, SIZE, size)])["bug"]
    assert found.finding == "present" and (found.covered, found.depth) == pytest.approx((1, 1), rel=0.1)


def test_a_few_long_reads(rng, panel):
    profile = panel({"bug": BUG + OTHER})
    assert profile(reads_of(rng, BUG + OTHER, 2, 8000, 0.05))["bug"].finding == "trace"
    assert profile(reads_of(rng, BUG + OTHER, 25, 2000, 0.05))["bug"].finding == "present"
    assert profile(reads_of(rng, BUG[:9000], 25, 2000, 0.05))["bug"].finding == "local"
    assert profile(reads_of(rng, BUG + OTHER, 25, 2000, 0.05), error_rate=0.001)["bug"].finding == "relative"


def test_twins_and_a_phage_within_a_draft(rng, panel):
    phage = dna(rng, 5000)
    profile = panel({"bug": BUG, "twin": apart(rng, BUG, 0.0005), "phage": phage, "draft": [OTHER, phage], "copy": BUG})
    assert present(profile(reads_of(rng, BUG, 3000))) in ({"bug"}, {"copy"})
    assert present(profile(reads_of(rng, phage, 300))) == {"phage"}
    for count in 40, 1000:
        assert present(profile(reads_of(rng, phage, 300) + reads_of(rng, OTHER, count))) == {"phage", "draft"}
    assert present(profile(reads_of(rng, OTHER + phage, 3000))) == {"draft"}


def test_strays_are_given_back_and_a_rare_relative_is_still_found(rng, panel):
    """The sample's strain has a gene, and one allele in twenty, that the index knows only from the relative."""
    gene, places = dna(rng, 1000), rng.sample(range(SIZE), SIZE // 25)
    sister, strain = substitute(BUG, *places) + gene, substitute(BUG, *places[::20]) + gene
    profile = panel({"bug": BUG, "sister": sister})
    abundant = reads_of(rng, strain, 6000, errors=0.007)
    found = profile(abundant)
    assert present(found) == {"bug"} and found["sister"].clade_fragments > 30
    assert (found["bug"].estimated_fragments, found["sister"].estimated_fragments) == (6000, 0)
    assert profile(abundant + reads_of(rng, sister, 200))["sister"].estimated_fragments == pytest.approx(200, rel=0.2)


def test_a_known_species_under_an_unknown_relative(rng, panel):
    profile = panel({"bug": BUG, "other": OTHER})
    relative = reads_of(rng, apart(rng, BUG[:-1500], 0.09) + BUG[-1500:], 3000)
    assert profile(relative)["bug"].finding == "relative"
    found = profile(relative + reads_of(rng, BUG, 300))["bug"]
    assert found.finding == "present" and found.estimated_fragments == pytest.approx(300, rel=0.3)


def test_a_species_is_as_wide_as_its_known_strains(rng, panel):
    reads, strains = reads_of(rng, apart(rng, BUG, 0.035), 500), {f"s{n}": apart(rng, BUG, 0.02) for n in range(3)}
    assert present(panel(strains, dict.fromkeys(strains, "s__Bug"))(reads)) == {"Bug"}
    assert not present(panel({"s0": strains["s0"]})(reads))


def test_genomes_without_a_species_stand_for_themselves(rng, panel):
    genomes = {name: apart(rng, BUG, 0.03) for name in ("named", "mag", "another")}
    profile = panel(genomes, {"named": "g__Genus;s__named", "mag": "g__Genus", "another": "g__Genus"})
    for name in "named", "another":
        found = profile(reads_of(rng, genomes[name], 2000, 100, 0.01)).values()
        assert [line.genome for line in found if line.finding == "present"] == [name]


def test_only_the_very_strain_is_named(rng, panel):
    alleles = [apart(rng, BUG, 0.005) for _ in range(3)]

    def recombined():
        return apart(rng, b"".join(rng.choice(alleles)[at : at + 1500] for at in range(0, SIZE, 1500)), 0.0002)

    genomes, new = {f"s{number}": recombined() for number in range(8)} | {"alone": OTHER}, recombined()
    profile = panel(genomes, {name: f"s__{'Other' if name == 'alone' else 'Bug'};t__{name}" for name in genomes})
    for count in 25, 400, 4000:
        reads = reads_of(rng, new, count) + reads_of(rng, apart(rng, OTHER, 0.01), count)
        assert present(profile(reads)) == {"Bug", "Other"} and not present(profile(reads, rank="strain"))
    assert present(profile(reads_of(rng, OTHER, 300), rank="strain")) == {"alone"}
    assert present(profile(reads_of(rng, genomes["s1"], 3000) + reads_of(rng, new, 1500), rank="strain")) == {"s1"}
    found = profile(reads_of(rng, genomes["s2"], 3600) + reads_of(rng, genomes["s5"], 400), rank="strain")
    assert present(found) == {"s2", "s5"} and found["s5"].read_share == pytest.approx(0.1, abs=0.02)


def test_a_rare_species_beside_hundreds_of_like_genomes(rng, panel):
    """The census is thinned for those, and their stray calls are pooled."""
    genomes = {f"g{number}": apart(rng, BUG[:1500], 0.002) for number in range(250)} | {
        "rare": OTHER,
        "few": BUG[9000:],
    }
    reads = reads_of(rng, BUG[:1500], 1200, 100, 0.01) + reads_of(rng, OTHER, 25) + reads_of(rng, BUG[9000:], 2)
    found = panel(genomes)(reads)
    assert sorted(line.estimated_fragments for line in found.values() if line.finding == "present") == [25, 1200]
    assert (found["few"].finding, found["few"].estimated_fragments) == ("trace", 2)
