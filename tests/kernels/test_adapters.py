from itertools import pairwise

import numpy as np
import pytest
from test_verdict import fragments_of

from oracles import rc
from rbindex.align.scoring import Scoring
from rbindex.alphabet import spell
from rbindex.verdict.adapters import ADAPTERS, mask_adapters
from rbindex.verdict.judge import Judge, Verdict
from rbindex.verdict.near import NearRule
from rbindex.verdict.rescue import Rescue
from rbstream.arguments import as_queries, exact_rule
from support import dna, mutate, substitute

STRANDS = [strand for adapter in map(str.encode, ADAPTERS.values()) for strand in (adapter, rc(adapter))]
TRUSEQ = b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC" + b"ATCACG" + b"ATCTCGTATGCCGTCTTCTGCTTG"
NEXTERA = b"CTGTCTCTTATACACATCTCCGAGCCCACGAGAC" + b"TAAGGCGA" + b"ATCTCGTATGCCGTCTTCTGCTTG"
NATIVE_BARCODE = b"CCTGTACTTCGTTCAGTTACGTATTGCTAAGGTTAA" + b"CACAAAGACACCGACAACTTTCTT" + b"CAGCACCT"
SMRTBELL = b"ATCTCTCTCAACAACAACAACGGAGGAGGAGGAAAAGAGAGAGAT"
MGI = b"AAGTCGGATCGTAGCCATGTCGTTCTGTGAGCCAAGGAGTTG"
ELEMENT = b"ATGTCGGAAGGTGTGCAGGCTACCGCTTGTCAACT" + b"GACGTCATC" + b"AGTCGTCGCAGCCTCACCTGATC"
SMART = b"CCCATGTACTCTGCGTTGATACCACTGCTT" + b"AAGCAGTGGTATCAACGCAGAGTACATGGG"  # as a dimer


def best_reach(pairs):
    scores = np.cumsum([0, *(0 if theirs == ord("N") else 1 if ours == theirs else -3 for ours, theirs in pairs)])
    return len(scores) - 1 - scores[::-1].argmax()


def plainly_masked(read, shortest):
    masked = bytearray(read)
    for adapter in STRANDS:
        for place in (place for place in range(len(adapter) - 9) if adapter[place : place + 10] in read):
            for at in (at for at in range(len(read)) if read.startswith(adapter[place : place + 10], at)):
                before = list(zip(read[:at][::-1], adapter[:place][::-1], strict=False))
                after = list(zip(read[at:], adapter[place:], strict=False))
                size = next((n for n, (ours, theirs) in enumerate(after) if not ours == theirs != ord("N")), len(after))
                overlaps = (place, at + size) == (0, len(read)) or (at, place + size) == (0, len(adapter))
                if size >= (10 if overlaps else shortest):
                    start, end = at - best_reach(before), at + size + best_reach(after[size:])
                    masked[start:end] = b"N" * (end - start)
    return bytes(masked)


@pytest.mark.parametrize("shortest", [14, 19])
def test_masking_equals_the_plain_version(rng, shortest):
    reads = [b"", b"ACGTACG"]
    for adapter in STRANDS * 2:
        whole = mutate(rng, adapter.replace(b"N" * 24, dna(rng, 24)), rng.randrange(3))
        cut = rng.randint(8, 20)
        reads += rng.sample([dna(rng, cut) + whole + dna(rng, 9), dna(rng, 9) + whole[:cut], whole[-cut:] + b"AC"], 1)
    text, starts = mask_adapters(as_queries(reads), shortest)
    found = [spell(text[start : end - 1]) for start, end in pairwise(starts)]
    assert found == [plainly_masked(read, shortest) for read in reads]
    assert 30 < sum(one != read for one, read in zip(found, reads, strict=True)) < len(reads) - 4


@pytest.mark.parametrize("adapter", [TRUSEQ, NEXTERA, NATIVE_BARCODE, SMRTBELL, MGI, ELEMENT, SMART], ids=range(7))
def test_an_adapter_in_the_assembly_is_no_evidence(rng, index_of, adapter):
    host = dna(rng, 2000)
    index = index_of([host[:1000] + adapter + host[1000:]])
    pieces = [adapter[:size] for size in range(10, len(adapter) + 1)]
    pieces += [substitute(adapter, at) for at in range(min(45, len(adapter)))]
    foreign = [dna(rng, 60) + piece for piece in pieces] + [adapter[-30:] + dna(rng, 60)] * (adapter != NATIVE_BARCODE)
    foreign += map(rc, foreign[:])
    ours = [host[200:240] + piece for piece in pieces]
    assert index.filter(foreign, rule="exact").matched.any() and index.filter(ours).matched.all()
    assert not index.filter(foreign).matched.any()
    aligning = Judge(index._searcher, Rescue(NearRule(exact := exact_rule({})), exact, Scoring(), None))
    assert (aligning(fragments_of([[read] for read in foreign])).verdicts == Verdict.NO_MATCH).all()
