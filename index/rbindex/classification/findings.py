"""Which taxa a sample really holds, and which only draw some of its fragments."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.classification.bins import OWN, SHARED, Bins
from rbindex.classification.census import Census
from rbindex.classification.doubt import LONGEST_SHORT_READ, STRAIN_DISTANCE
from rbindex.classification.taxonomy import Tree

FEWEST_FRAGMENTS = 10
LEAST_BREADTH = 0.5
STRAY_SHARE = 0.05  # of an organism's fragments, the most that a close relative draws
LEAST_TIED_SHARE = 0.02  # likewise, the least that tie with one: more than its rRNA genes would give
MOST_ERRORS = 0.2  # of long reads whose qualities do not say


class Finding(NamedTuple):
    finding: str
    identity: float
    breadth: float
    errors: float  # the share of the bases that is put down to the reads' errors
    genome: int  # the one of the taxon's that its fragments touch most
    touches: Ints  # [bin of that genome, OWN or SHARED]
    strays_of: int | None = None  # the node of an abundant neighbour, whose fragments these may be


def coarser(counts: Ints, size: int) -> Ints:
    """The sums of `size` equal shares of the bins."""
    return np.add.reduceat(counts, np.arange(size) * len(counts) // size)


def breadth_of(touches: Ints, fragments: int) -> float:
    """The bins touched, over those that chance would touch. Few fragments get few bins, or no two would ever meet."""
    total = int(touches.sum())
    if not (fragments := min(fragments, total)):
        return 0.0
    size = min(len(touches), fragments)
    throws = fragments + (total - fragments) * size / len(touches)
    return min(1.0, int(np.count_nonzero(coarser(touches, size))) / (size * (1 - (1 - 1 / size) ** throws)))


def _measured(census: Census, bins: Bins) -> dict[int, Finding]:
    """For each genome's own taxon, all but the finding."""
    node_of, totals = census.taxonomy.tree.node_of, np.add.reduceat(census.touches[:, OWN], bins.first[:-1])
    most_touched = {int(node_of[genome]): int(genome) for genome in np.argsort(-totals, kind="stable")[::-1]}
    measured = {}
    for node, genome in most_touched.items():
        if fragments := int(census.fragments[node]):
            touches = census.touches[bins.first[genome] : bins.first[genome + 1]]
            identity, errors = 1 - census.rate(census.differences, node), census.rate(census.errors, node)
            measured[node] = Finding("", identity, breadth_of(touches[:, OWN], fragments), errors, genome, touches)
    return measured


def _unstated_errors(census: Census, measured: dict[int, Finding]) -> float:
    """Long reads without qualities are taken to be as noisy as those of the closest taxon that is clearly named.

    The reads of a relative are far from the genomes too, but most of them get no name if there are two to side with.
    """
    distances = [
        1 - one.identity
        for node, one in measured.items()
        if census.fragments[node] >= FEWEST_FRAGMENTS
        and census.bases[node] > 2 * LONGEST_SHORT_READ * census.fragments[node]
        and one.breadth >= LEAST_BREADTH
        and one.touches[:, OWN].sum() > one.touches[:, SHARED].sum()
    ]
    return min(min(distances, default=0.0), MOST_ERRORS)


def _is_mostly_shared(one: Finding, fragments_above: int) -> bool:
    """Whether, all over its genome, more fragments tie with another taxon than side with it."""
    own, shared = one.touches[:, OWN], one.touches[:, SHARED]
    return bool(shared.sum() > own.sum()) and breadth_of(shared, fragments_above) >= LEAST_BREADTH


def _source_of_strays(tree: Tree, fragments: Ints, of_genomes: Ints, node: int, one: Finding) -> int | None:
    """The nearest taxon that has far more fragments, if it is so alike that many tie between the two."""
    fork, tied = node, 0
    while fork:
        fork = int(tree.parent[fork])
        tied, neighbour = tied + int(fragments[fork]), fork + int(np.argmax(of_genomes[fork : tree.clade_end[fork]]))
        if fragments[node] < STRAY_SHARE * fragments[neighbour]:
            is_alike = fragments[fork] > LEAST_TIED_SHARE * fragments[neighbour] and _is_mostly_shared(one, tied)
            return neighbour if is_alike else None
    return None


def find(census: Census, bins: Bins, error_rate: float | None = None) -> dict[int, Finding]:
    """By node, for the genomes' own taxa that have fragments. `error_rate` overrides what the reads say of theirs."""
    tree, fragments, findings = census.taxonomy.tree, census.fragments, _measured(census, bins)
    if error_rate is None and not census.has_qualities:
        error_rate = _unstated_errors(census, findings)
    of_genomes = np.where(np.isin(np.arange(len(fragments)), tree.node_of), fragments, 0)
    for node, one in findings.items():
        one = one._replace(errors=one.errors if error_rate is None else error_rate)
        if fragments[node] < FEWEST_FRAGMENTS:
            findings[node] = one._replace(finding="trace")
        elif one.breadth < LEAST_BREADTH:
            findings[node] = one._replace(finding="local")
        elif 1 - one.identity > one.errors + STRAIN_DISTANCE:
            findings[node] = one._replace(finding="relative")
        else:
            source = _source_of_strays(tree, fragments, of_genomes, node, one)
            findings[node] = one._replace(finding="present" if source is None else "trace", strays_of=source)
    return findings
