"""How well each genome fits each fragment of a census.

An SMEM hides the runner-up, which may lack one of its bases or all. So SMEMs are cut into tiles, each just too long for
chance, and a genome has a vote for each tile that it holds. It then trails the best by about as many votes as it has
more differences.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, Records, offsets, record_type
from rbindex.classification.selection import long_smems, overlaps, select_smems
from rbindex.fragments import Fragments
from rbindex.jit import kernel
from rbindex.machine.words import peek
from rbindex.search.excerpts import excerpts_of
from rbindex.search.locating.places import Holders, in_portions
from rbindex.search.queries import Smems, make_spans, sizes_of
from rbindex.searcher import Searcher

# A tile is a repeat if it has so many times the copies that are usual for its call, or for each genome so many. Its
# SMEM then votes for it. If that is one too, only so many of its copies do.
TIMES_USUAL, ALWAYS_PLACED = 3, 32
USUAL_TILE = 24  # bases
# A `candidate` is a genome, or a taxon with the best of its genomes. `match` is the rarest of those that gave it votes.
FIT = record_type("", narrow="fragment candidate votes match")


class Fits(NamedTuple):
    records: Records  # in the order of their fragments
    matches: Smems  # tiles and SMEMs, with as many copies as were looked at
    tiles: Ints  # by fragment
    tile_length: float  # on average


class Counting(NamedTuple):
    holders: Holders
    owners: Ints  # by match, its fragment
    weights: Ints
    latest: Ints  # by genome, its latest fit
    fits: Records


def copies_of(searcher: Searcher, fragments: Fragments) -> Array:
    """For each, about how many its tiles have. A repeat counts as one copy in each genome."""
    smems = long_smems(searcher, fragments)
    starts = make_spans(smems["query"], smems["start"], np.minimum(smems["end"], smems["start"] + USUAL_TILE))
    ends = make_spans(smems["query"], np.maximum(smems["start"], smems["end"] - USUAL_TILE), smems["end"])
    first, last = (searcher.intervals_of(excerpts_of(fragments.queries, tiles))[1] for tiles in (starts, ends))
    counts = np.minimum(np.maximum(first, last), searcher.genome_count)
    return fragments.sums(smems, counts) / np.maximum(1, fragments.sums(smems))


def _most_copies(counts: Ints, calls: Ints, genomes: int) -> Ints:
    """By call, given each tile's count and call."""
    tiles = np.bincount(calls)
    medians = np.append(counts[np.lexsort((counts, calls))], 0)[offsets(tiles)[:-1] + tiles // 2]
    return np.maximum(ALWAYS_PLACED, TIMES_USUAL * np.minimum(medians, genomes))


def _tiled(searcher: Searcher, fragments: Fragments, calls: Ints) -> tuple[Smems, Ints, float]:
    """The matches that vote, each fragment's rarest first; their votes; and the mean length of a tile."""
    selected = select_smems(searcher, fragments, long_smems(searcher, fragments))
    has_voter = fragments.has_any(selected.smems[selected.counts > 0])
    smems = selected.smems[(selected.counts > 0) | ~has_voter[selected.owners]]
    sizes, shortest = sizes_of(smems), selected.sizes[fragments.of_read[smems["query"]]]
    shared = np.maximum(0, overlaps(smems))  # so that no base votes twice
    counts = np.maximum(1, (sizes - (np.append(shared, 0) + np.append(0, shared))[: len(sizes)] // 2) // shortest)
    counts = np.minimum(counts, sizes // shortest)
    of_smem = np.repeat(np.arange(len(smems)), counts)
    number, size = np.arange(len(of_smem)) - offsets(counts)[of_smem], sizes[of_smem] / counts[of_smem]
    tiles = smems[of_smem]
    tiles["start"], tiles["end"] = (smems["start"][of_smem] + np.rint(at * size) for at in (number, number + 1))
    tiles["shift"], tiles["reverse"] = 0, 1
    spans = make_spans(tiles["query"], tiles["start"], tiles["end"])
    tiles["row"], tiles["count"] = searcher.intervals_of(excerpts_of(fragments.queries, spans))

    calls = calls[fragments.of_read]
    most = _most_copies(tiles["count"], calls[tiles["query"]], searcher.genome_count)
    tells_more = (tiles["count"] > smems["count"][of_smem]) & (tiles["count"] <= most[calls[tiles["query"]]])
    votes = np.bincount(of_smem[~tells_more], minlength=len(smems))
    matches = np.append(smems[votes > 0], tiles[tells_more])
    votes = np.append(votes[votes > 0], np.ones(np.count_nonzero(tells_more), np.int64))
    order = np.lexsort((matches["count"], fragments.of_read[matches["query"]]))
    matches["count"] = np.minimum(matches["count"], most[calls[matches["query"]]])
    return matches[order], votes[order], float(sizes.sum() / max(1, len(tiles)))


@kernel
def _count_votes(work: Counting, first_match: int) -> int:
    size = first_fit = 0
    for match in range(len(work.owners)):
        if match and work.owners[match] != work.owners[match - 1]:
            first_fit = size
        for genome in work.holders.genome[work.holders.first[match] : work.holders.first[match + 1]]:
            if peek(work.latest, genome) < first_fit:
                fit, work.latest[np.uint64(genome)], size = work.fits[np.uint64(size)], size, size + 1
                fit.fragment, fit.candidate, fit.votes, fit.match = work.owners[match], genome, 0, first_match + match
            work.fits[np.uint64(peek(work.latest, genome))].votes += work.weights[match]
    return size


def fit(searcher: Searcher, fragments: Fragments, calls: Ints) -> Fits:
    """Each genome that has a vote."""
    matches, votes, tile_length = _tiled(searcher, fragments, calls)
    owners, parts = fragments.of_read[matches["query"]], [np.empty(0, FIT)]
    first_matches = offsets(fragments.sums(matches))
    for first, end in in_portions(fragments.sums(matches, matches["count"])):
        own = slice(first_matches[first], first_matches[end])
        holders = searcher.holders(matches["row"][own], matches["count"][own])
        latest = np.full(searcher.genome_count, -1)
        work = Counting(holders, owners[own], votes[own], latest, np.empty(len(holders.genome), FIT))
        parts.append(work.fits[: _count_votes(work, int(own.start))].copy())
    return Fits(np.concatenate(parts), matches, fragments.sums(matches, votes), tile_length)


@kernel
def _keep_best(fits: Records, taxon_of: Ints, latest: Ints, best: Records) -> int:
    size = first_fit = 0
    for number in range(len(fits)):
        fit, taxon = fits[number], peek(taxon_of, fits[number].candidate)
        if number and fit.fragment != fits[number - 1].fragment:
            first_fit = size
        if taxon >= 0 and latest[taxon] < first_fit:
            latest[taxon], best[size].votes, size = size, 0, size + 1
        if taxon >= 0 and fit.votes > best[latest[taxon]].votes:
            kept = best[latest[taxon]]
            kept.fragment, kept.candidate, kept.votes, kept.match = fit.fragment, taxon, fit.votes, fit.match
    return size


def grouped(fits: Records, taxon_of: Ints) -> Records:
    """The fits of taxa, each of which fits as well as the best of its candidates. Those of taxon -1 are left out."""
    best = np.empty_like(fits)
    return best[: _keep_best(fits, taxon_of, np.full(taxon_of.max(initial=0) + 1, -1), best)]


def pair_numbers(fits: Records) -> Ints:
    """They sort by fragment, and then by candidate."""
    return fits["fragment"].astype(np.int64) << 32 | fits["candidate"]


def best_votes(fits: Records, fragments: int) -> Ints:
    """For each of so many fragments."""
    best, firsts = np.zeros(fragments, np.int64), np.flatnonzero(np.diff(fits["fragment"], prepend=-1))
    best[fits["fragment"][firsts]] = np.maximum.reduceat(fits["votes"], firsts) if len(fits) else 0
    return best


def best_fits(fits: Records, fragments: int) -> Records:
    return fits.compress(fits["votes"] == best_votes(fits, fragments)[fits["fragment"]])


@kernel
def _sort_by_candidate(fits: Records, ends: Ints, ordered: Records) -> None:
    for number in range(len(fits)):
        candidate = fits[number].candidate
        ordered[ends[candidate]], ends[candidate] = fits[number], ends[candidate] + 1


def by_candidate(fits: Records, candidates: int) -> list[Records]:
    starts, ordered = offsets(np.bincount(fits["candidate"], minlength=candidates)), np.empty_like(fits)
    _sort_by_candidate(fits, starts, ordered)
    return np.split(ordered, starts[: candidates - 1])
