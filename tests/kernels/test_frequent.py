import time

import pytest

import oracles
import rbstream
from rbindex.search import frequent
from rbindex.threads import Threads
from support import dna, mutate, pangenome


def listed(batches):
    return [(kmer, counts.tolist()) for batch in batches for kmer, counts in batch.tolist()]


@pytest.mark.parametrize("most", [1, 5, 300, frequent.MOST_SUFFIXES])
def test_frequent_kmers_are_those_counted_in_the_text(rng, index_of, monkeypatch, most):
    monkeypatch.setattr(frequent, "MOST_SUFFIXES", most)
    first = pangenome(rng, 140)
    collections = [first, [mutate(rng, seq, 1) for seq in first[:9]], [dna(rng, 90, b"AT"), b"N"]]
    indexes = [index_of(one, layout=layout) for one, layout in zip(collections, ["runs", "dense", "runs"], strict=True)]
    found = 0
    for k in 1, 2, 5, 31, 32, 33, 64, 65, 97, 141:
        chosen, min_count = rng.sample(range(3), rng.randint(1, 3)), rng.choice([1, 2, 5, 19])
        batches = list(rbstream.kount([indexes[n] for n in chosen], k, min_count, threads=rng.choice([1, 3])))
        assert listed(batches) == oracles.frequent_kmers([collections[n] for n in chosen], k, min_count)
        assert all(0 < len(batch) <= 4 * most for batch in batches)
        found += len(batches)
    assert found


def test_no_kmer_is_long_or_frequent_enough(index_of):
    index = index_of([b"ACGTT"])
    assert listed(rbstream.kount(index, 5, 1)) == [(b"ACGTT", [1]), (b"AACGT", [1])]
    assert [listed(rbstream.kount(index, *settings)) for settings in [(6, 1), (1 << 40, 1), (5, 2)]] == [[]] * 3


def test_a_tree_is_walked_in_order_and_only_a_little_ahead(rng):
    begun = []

    def work(span):
        begun.append(span)
        time.sleep(rng.random() / 5000)
        middle = len(span) // 3 + 1
        return ([], [span[:middle], span[middle:]]) if len(span) > 2 else (list(span), [])

    assert list(Threads(3).depth_first(work, range(500))) == list(range(500))
    begun.clear()
    endless = Threads(3).depth_first(work, range(10**9))
    assert [next(endless) for _ in range(10)] == list(range(10)) and len(begun) < 1000
