"""Calls a fragment from which genomes hold its SMEMs.

An SMEM that one genome holds and another lacks is a place where the two differ, and where the fragment sides with the
first. How long it is says little: one difference is enough to lose it. A fragment from neither genome sides with each
about as often, so over n such places its lead has a standard deviation of sqrt(n).

A lead of z of those speaks against that with a likelihood ratio of about exp(z^2 / 2). What speaks for it is the
fragment's distance from the genomes, since the distances of known species' fragments fall off exponentially. The two
balance where z^2 is the distance in some unit, and that ratio is the fragment's doubt. A genome is ruled out when the
best lead it by more than z.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.classification.taxonomy import UNCLASSIFIED, Tree, is_within, with_genome
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek
from rbindex.search.locating.places import Holders

# The unit of doubt: what the strains of a species differ by, at most. Long reads add about as many errors again.
STRAIN_DISTANCE = 0.03
LONG_READ_DISTANCE = 2 * STRAIN_DISTANCE
LONGEST_SHORT_READ = 500

# For each fragment: the clade of the genomes that are not ruled out, and how many taxa those are; the SMEMs that the
# best hold; and whether a genome outside the clade holds any SMEM, or even one that the best lack.
POLL = np.dtype([("clade", "i8"), ("taxa", "i8"), ("most", "i8"), ("has_rival", "?"), ("has_dissent", "?")], align=True)


class Counting(NamedTuple):
    tree: Tree
    holders: Holders
    votes: Ints  # by genome, the fragment's SMEMs that it holds
    against: Ints  # and how many of those none of the best holds
    voted: Ints  # the genomes with votes
    last_tied_in: Ints  # by node


@inline
def _count_votes(work: Counting, first_smem: int, end_smem: int) -> tuple[int, int]:
    """Return the number of genomes with votes, and the most that one has."""
    count = most = 0
    for holder in range(work.holders.first[first_smem], work.holders.first[end_smem]):
        genome = peek(work.holders.genome, holder)
        votes = peek(work.votes, genome) + 1
        work.votes[np.uint64(genome)], work.voted[np.uint64(count)] = votes, genome
        count, most = count + (votes == 1), max(most, votes)
    return count, most


@inline
def _count_dissent(work: Counting, smem: int, most: int) -> None:
    first, end = work.holders.first[smem], work.holders.first[smem + 1]
    for holder in range(first, end):
        if peek(work.votes, peek(work.holders.genome, holder)) == most:
            return
    for holder in range(first, end):
        work.against[work.holders.genome[holder]] += 1


@kernel
def _poll(work: Counting, first_smems: Ints, doubts: Array, polls: Array) -> None:
    for fragment in range(len(polls)):
        count, most = _count_votes(work, first_smems[fragment], first_smems[fragment + 1])
        for smem in range(first_smems[fragment], first_smems[fragment + 1]):
            _count_dissent(work, smem, most)
        poll, clade, taxa = polls[fragment], UNCLASSIFIED, 0
        for genome in work.voted[:count]:
            lead, node = most - peek(work.votes, genome), peek(work.tree.node_of, genome)
            if lead * lead <= doubts[fragment] * (lead + 2 * peek(work.against, genome)):
                clade, taxa = with_genome(work.tree, clade, genome), taxa + (peek(work.last_tied_in, node) != fragment)
                work.last_tied_in[np.uint64(node)] = fragment
        poll.clade, poll.taxa, poll.most = clade, taxa, most
        for genome in work.voted[:count]:
            if not is_within(work.tree, peek(work.tree.node_of, genome), clade):
                poll.has_rival = True
                poll.has_dissent |= peek(work.against, genome) > 0
            work.votes[np.uint64(genome)] = work.against[np.uint64(genome)] = 0


def poll(tree: Tree, holders: Holders, first_smems: Ints, doubts: Array) -> Array:
    """A POLL for each fragment, whose SMEMs start at `first_smems` among those of `holders`."""
    votes, against, voted = np.zeros((3, len(tree.node_of) + 1), np.int64)
    polls = np.zeros(len(doubts), POLL)
    _poll(Counting(tree, holders, votes, against, voted, np.full(len(tree.parent), -1)), first_smems, doubts, polls)
    return polls
