"""Each step of a call, against a plain version of it."""

from collections import Counter

import numpy as np
import pytest

import rbstream
from oracles import extension, rc
from rbindex.alphabet import FROM_LETTER
from rbindex.arrays import offsets
from rbindex.classification import classifier
from rbindex.classification.classifier import Classifier
from rbindex.classification.scores import X_DROP, call_by_scores, find_seeds
from rbindex.classification.selection import identities
from rbindex.classification.taxonomy import Taxon, taxonomy_of
from rbindex.classification.votes import STRAIN_DISTANCE, poll
from rbindex.search.locating import places as holding
from rbindex.search.locating.places import Holders, place, string_table
from rbstream.arguments import as_fragments
from support import dna, fasta, mutate, read_from, substitute, write

LINEAGES = {"a1": "G;a", "a2": "G;a", "b": "G;b", "c": "G;c", "genus": "G", "d": "H;d"}


def taxonomy_for(lineages):
    paths = [lineage.split(";") for lineage in lineages]
    return taxonomy_of([[Taxon(2, name, "") for name in path] for path in paths])


def ancestor(lineages):
    levels = list(zip(*(["root", *lineage.split(";")] for lineage in lineages), strict=False))
    return [level[0] for level in levels if len(set(level)) == 1][-1] if levels else "unclassified"


def family(rng):
    """Related genomes in pieces, with N, and with a second copy of one stretch."""
    stem = dna(rng, 900)
    whole = {name: mutate(rng, stem + stem[100:250], 9) for name in LINEAGES}
    return {name: [seq[: (cut := rng.randrange(1, 900))], rc(seq[cut:])] for name, seq in whole.items()}


def build(folder, genomes, **options):
    paths = [write(folder / f"{name}.fa", fasta(seqs, name.encode())) for name, seqs in genomes.items()]
    return rbstream.build(paths, folder / "x.rbi", **options)


def reads_of(rng, genomes, count, length=70):
    sequences = [seq for seqs in genomes.values() for seq in seqs]
    return [read_from(rng, sequences, length, rng.randrange(4)) for _ in range(count)]


def copies(seqs, word):
    """Each string that holds it, and where."""
    strings = [strand for seq in seqs for strand in (seq, rc(seq))]
    return [(text, at) for text in strings if word in text for at in range(len(text)) if text.startswith(word, at)]


def plain_extension(flank, text):
    return extension(flank, text[: 2 * len(flank) + 9], x_drop=24, end_bonus=0)[0]


def test_positions_find_their_strings(rng):
    for _ in range(20):
        bounds = offsets(np.repeat(rng.choices([1, 2, 3, 40, 3000], k=rng.randint(1, 12)), 2))
        positions = np.arange(bounds[-1])
        found = place(string_table(bounds), positions, np.zeros_like(positions))
        assert np.array_equal(2 * found.sequence + found.reverse, np.searchsorted(bounds, positions, "right") - 1)


def test_holders(rng, tmp_path, layout):
    genomes = family(rng)
    searcher, reads = build(tmp_path, genomes, layout=layout)._searcher, reads_of(rng, genomes, 40)
    found = searcher.smems(as_fragments(reads).queries, 6)
    holders = searcher.holders(found["row"], found["count"])
    for smem, own in zip(found, np.split(holders.genome, holders.first[1:-1]), strict=True):
        word = reads[smem["query"]][smem["start"] : smem["end"]]
        assert sorted(own) == [number for number, seqs in enumerate(genomes.values()) if copies(seqs, word)]


def test_identity_counts_the_kmers_that_occur(rng, tmp_path):
    genomes, k = family(rng), 12
    searcher, reads = build(tmp_path, genomes)._searcher, reads_of(rng, genomes, 40)
    fragments, text = as_fragments(reads[::2], reads[1::2]), b"$".join(seq for seqs in genomes.values() for seq in seqs)
    found = identities(fragments, searcher.smems(fragments.queries, k), np.full(20, k))
    for identity, pair in zip(found, zip(reads[::2], reads[1::2], strict=True), strict=True):
        kmers = [read[at : at + k] for read in pair for at in range(len(read) - k + 1) if b"N" not in read[at : at + k]]
        held = sum(kmer in text or rc(kmer) in text for kmer in kmers)
        assert identity == pytest.approx((held / max(1, len(kmers))) ** (1 / k))


def test_votes(rng):
    lineages = list(LINEAGES.values())
    tree, taxa = taxonomy_for(lineages)
    fragments = [[rng.sample(range(6), rng.randrange(4)) for _ in range(rng.randrange(9))] for _ in range(500)]
    sets, doubts = [own for fragment in fragments for own in fragment], [rng.choice([0, 0.5, 1, 3]) for _ in fragments]
    genomes = np.array([genome for own in sets for genome in own])
    holders = Holders(offsets(np.array(list(map(len, sets)))), genomes)
    polls = poll(tree, holders, offsets(np.array(list(map(len, fragments)))), np.array(doubts))
    for fragment, doubt, found in zip(fragments, doubts, polls, strict=True):
        votes = Counter(genome for own in fragment for genome in own)
        most = max(votes.values(), default=0)
        against = Counter(genome for own in fragment if all(votes[one] < most for one in own) for genome in own)
        tied = [lineages[g] for g, n in votes.items() if (most - n) ** 2 <= doubt * (most - n + 2 * against[g])]
        call = ancestor(tied)
        rivals = [genome for genome in votes if call not in ["root", *lineages[genome].split(";")]]
        assert (taxa[found["clade"]].name, found["taxa"], found["most"]) == (call, len(set(tied)), most)
        assert (found["has_rival"], found["has_dissent"]) == (bool(rivals), any(against[g] for g in rivals))


def seeded(searcher, fragments):
    return find_seeds(searcher, fragments.queries, fragments.of_read, searcher.smems(fragments.queries, 14), 10)


def test_every_copy_of_a_seed_is_scored(rng, tmp_path, layout):
    genomes = family(rng)
    searcher, reads = build(tmp_path, genomes, layout=layout)._searcher, reads_of(rng, genomes, 30)
    seeds, sequences = seeded(searcher, as_fragments(reads)), [seq for seqs in genomes.values() for seq in seqs]
    found = searcher.extend(seeds.rows, seeds.counts, seeds.flanks, X_DROP)
    assert len(seeds.rows) > 64 and found["count"].max() > 1
    for number, (query, start, end) in enumerate(seeds.spans.tolist()):
        read = reads[query]
        assert seeds.known_bases[number] == np.count_nonzero(FROM_LETTER[list(read)] < 4)
        for side, (word, flank) in enumerate([(read[start:end], read[end:]), (rc(read[start:end]), rc(read[:start]))]):
            own = found[found["flank"] == 2 * number + side]
            wanted = [plain_extension(flank, text[at + len(word) :]) for text, at in copies(sequences, word)]
            assert sorted(np.repeat(own["score"], own["count"])) == sorted(wanted)


@pytest.mark.parametrize("mates", [1, 2])
def test_scores_call_as_if_every_haplotype_were_located(rng, tmp_path, mates):
    genomes, chance = family(rng), 13
    searcher, reads = build(tmp_path, genomes)._searcher, reads_of(rng, genomes, 80, 50)
    fragments, (tree, taxa) = (
        as_fragments(*(reads[mate::mates] for mate in range(mates))),
        taxonomy_for(LINEAGES.values()),
    )
    seeds = seeded(searcher, fragments)
    scores = {query: dict.fromkeys(genomes, chance) for query in seeds.spans["query"].tolist()}
    for query, start, end in seeds.spans.tolist():
        read, word = reads[query], reads[query][start:end]
        for name, seqs in genomes.items():
            if places := copies(seqs, word):
                right = max(plain_extension(read[end:], text[at + len(word) :]) for text, at in places)
                left = max(plain_extension(rc(read[:start]), rc(text[:at])) for text, at in places)
                scores[query][name] = max(scores[query][name], left + len(word) + right)
    clades = call_by_scores(searcher, tree, fragments, seeds, np.full(len(fragments.lengths), chance))
    assert len(set(clades)) > 4
    for fragment, clade in enumerate(clades):
        own = [query for query in scores if query // mates == fragment]
        totals = {name: sum(scores[query][name] for query in own) for name in genomes}
        best, perfect = max(totals.values()), max(1, sum(len(reads[query].replace(b"N", b"")) for query in own))
        least = max(best - (1 - best / perfect) / STRAIN_DISTANCE, chance * len(own) + 1)
        assert taxa[clade].name == ancestor([LINEAGES[name] for name in genomes if totals[name] >= least])


def test_a_call_depends_on_the_fragment_and_the_genomes_alone(rng, tmp_path, monkeypatch):
    genomes = family(rng)
    reads = [*reads_of(rng, genomes, 300, 100), *reads_of(rng, genomes, 30, 800), b"", b"N" * 50]
    table = write(tmp_path / "t.tsv", "".join(f"{name}\t{taxon}\n" for name, taxon in LINEAGES.items()).encode())
    index = build(tmp_path / "one", genomes, layout="dense")
    other = build(tmp_path / "two", dict(reversed(genomes.items())), layout="runs", sample_rate=2)
    calls = index.classify(reads, taxonomy=table)
    assert set(calls.taxon) == {"root", "G", "a", "b", "c", "d", "unclassified"}
    assert np.array_equal(calls.taxid != 0, index.filter(reads).matched)
    assert [index.classify([read], taxonomy=table).taxon[0] for read in reads[::10]] == calls.taxon[::10]
    monkeypatch.setattr(holding, "HITS_AT_ONCE", 100)
    assert other.classify(map(rc, reversed(reads)), taxonomy=table).taxon == calls.taxon[::-1]
    assert index.classify([]).taxon == []


def test_a_hidden_runner_up_counts(rng, tmp_path):
    """Both reads have one SMEM, in `near` alone. Only the second is too far from both for one difference to decide."""
    near = dna(rng, 2000)
    index = build(tmp_path, {"near": [near], "next": [substitute(near, 1003)]})
    read = near[1000:1150]
    assert index.classify([read, substitute(read, *range(60, 150, 12))]).taxon == ["near", "root"]


def test_a_chance_match_beside_a_repeat_does_not_decide(rng, tmp_path):
    unit, tail = dna(rng, 80), dna(rng, 6)
    index = build(tmp_path, {"host": [unit * 1100], "other": [dna(rng, 500) + unit[-16:] + tail + dna(rng, 500)]})
    assert index.classify([unit + tail]).taxon == ["root"]


@pytest.mark.parametrize("unit", [b"T", b"GATTACAGGCTCA"])
def test_a_tandem_repeat_does_not_outvote_the_rest(rng, tmp_path, unit):
    source, run = dna(rng, 600), (unit * 2000)[:2000]
    index = build(tmp_path, {"source": [source], "other": [dna(rng, 99) + run[:40] + dna(rng, 99)]})
    assert index.classify([substitute(source, *range(0, 600, 60)) + run]).taxon == ["source"]


def test_verdicts_from_smems_change_no_call(rng, tmp_path, monkeypatch):
    genomes = family(rng)
    index, reads = build(tmp_path, genomes), [*reads_of(rng, genomes, 400), *(dna(rng, 70) for _ in range(80))]
    rng.shuffle(reads)
    calls = []
    for mostly in -1, 1:
        monkeypatch.setattr(classifier, "MOSTLY", mostly)
        calls.append(index.classify(reads[::2], reads[1::2]))
    assert calls[0].taxon == calls[1].taxon and np.array_equal(calls[0].identity, calls[1].identity, equal_nan=True)
    assert {"unclassified", "root", "a1"} <= set(calls[0].taxon)


def test_sampling_the_copies_of_many_haplotypes_changes_no_call(rng, tmp_path):
    made = [dna(rng, 1500)]
    while len(made) < 150:
        made.append(substitute(rng.choice(made), rng.randrange(1500)))
    lineages = [f"{'odd' if seq[:700] != made[0][:700] else 'usual'};g{number}" for number, seq in enumerate(made)]
    path = write(tmp_path / "all.fa", fasta({b"g%d#0#chr" % number: seq for number, seq in enumerate(made)}))
    searcher, (tree, _) = rbstream.build(path, tmp_path / "x.rbi")._searcher, taxonomy_for(lineages)
    fragments = as_fragments([read_from(rng, made, rng.choice([100, 400]), rng.randrange(3)) for _ in range(400)])
    sampled, whole = (Classifier(searcher, tree, lists_smems=lists)(fragments).clades for lists in (False, True))
    assert np.array_equal(sampled, whole) and len(set(whole)) > 10 and np.count_nonzero(whole == 0) > 200
