import numpy as np
import pytest

from oracles import rc
from rbindex.bwt.layout import Bwt
from rbindex.construction import budget
from rbindex.construction.bitmap import make_bitmap
from rbindex.jit import kernel
from rbindex.search.bitmap import UNKNOWN, longest_match, place_of
from rbindex.search.queries import MARGIN
from rbindex.threads import Threads
from rbstream.arguments import as_queries
from support import dna, pangenome


@kernel
def _look_up(bitmap, text, step, lengths):
    for at in range(len(lengths)):
        lengths[at] = longest_match(bitmap, place_of(bitmap, text, MARGIN + at, step))


@pytest.mark.parametrize(("k", "size"), [(5, 30), (7, 2000), (9, 20_000), (11, 3000)])
def test_a_look_up_tells_how_far_a_match_goes_except_near_an_end(rng, index_of, layout, k, size):
    sequences = [dna(rng, size), *(pangenome(rng) + [dna(rng, length) for length in range(1, 14)] if k > 7 else [])]
    bitmap = make_bitmap(index_of(sequences, layout=layout)._searcher._index.bwt, k, Threads(2))
    contigs = [contig for seq in sequences for strand in (seq, rc(seq)) for contig in strand.split(b"N")]
    held = {seq[at : at + length] for seq in contigs for at in range(len(seq)) for length in range(k - 2, k + 1)}
    near_ends = {core for seq in contigs for at in (0, 1) for core in (seq[at : at + k - 4], rc(seq[at : at + k - 4]))}
    ends = (dna(rng, 3) + seq[:k] + dna(rng, 3) + seq[-k:] for seq in contigs)
    query, seen = dna(rng, 3000) + b"N" + sequences[0][:200] + b"".join(ends), set()
    for step in 1, -1:
        _look_up(bitmap, as_queries([query]).text, step, lengths := np.empty(len(query), np.int64))
        strand = query if step > 0 else rc(query)
        for at, found in enumerate(lengths[::step].tolist()):
            word = strand[at : at + k]
            expected = k - 3 + sum(word[:length] in held for length in range(k - 2, k + 1))
            is_unknown = len(word) < k or b"N" in word or word[2:-2] in near_ends
            is_full = found == UNKNOWN and all(word[:-2] + bytes([y, z]) in held for y in b"ACGT" for z in b"ACGT")
            assert found == (UNKNOWN if is_unknown or is_full else expected)
            seen.add(found)
    assert seen >= {k - 3, k - 2, k - 1, k, UNKNOWN} or (k == 5 and UNKNOWN in seen)


@pytest.mark.parametrize(
    ("bases", "run_length", "k"), [(7e7, 1.8, 0), (9e8, 1.4, 0), (3.1e9, 1.4, 17), (2e10, 1.4, 19), (3e11, 140, 17)]
)
def test_only_a_large_index_gets_one_that_is_mostly_clear(bases, run_length, k):
    rows, runs = int(2 * bases), int(2 * bases / run_length)
    blocks = np.broadcast_to(np.uint8(0), min(rows // 2, 4 * runs))
    assert budget.budget_for(Bwt(blocks, *[np.empty(0)] * 4, rows, runs, 24)).bitmap_length == k


def test_many_copies_of_a_small_genome_get_none_even_if_they_are_dense():
    blocks = np.broadcast_to(np.uint8(0), 1_400_000_000)
    assert budget.budget_for(Bwt(blocks, *[np.empty(0)] * 4, 2_800_000_000, 4_000_000, 24)).bitmap_length == 0
