"""All that the model knows of a sample: the windows that its census kept, what each stands for, and what fits it."""

from typing import Any

import numpy as np

from rbindex.arrays import Array, Ints, Records
from rbindex.catalog import sequence_lengths
from rbindex.classification.taxonomy import Groups, species_of
from rbindex.classification.votes import STRAIN_DISTANCE
from rbindex.profiling.census import Census, Windows
from rbindex.profiling.coverage import Placed, layout_of
from rbindex.profiling.fits import fit, grouped
from rbindex.profiling.mixture import FOR_SHARES, Shares, share_out
from rbindex.search.locating.places import in_portions
from rbindex.searcher import Searcher

FEWEST_FRAGMENTS = 10  # that can show anything
FAR = 2 * STRAIN_DISTANCE  # from every genome, beyond the errors. Few fragments of a known species are
MOST_ERRORS = 0.2  # of long reads whose qualities do not say
USUAL_DISTANCE = 0.005  # of a strain from the nearest that is indexed
LOT_BITS = 10  # for each draw, from the low end of a key, which had no part in its being kept
FOR_TAXON, FOR_PEAK, FOR_THINNING = range(3)
NEIGHBOURS = 1 / 3  # of a window's length. Windows so near share most of their bases
FEWEST_MEETINGS = 8  # that are expected, so that seeing half as many is seldom chance


class Evidence:
    """Its arrays are by window."""

    def __init__(self, searcher: Searcher, census: Census, windows: Windows, error_rate: float | None = None) -> None:
        """`error_rate` overrides what the reads say of their errors."""
        self.searcher, self.tree, self.layout = searcher, census.taxonomy.tree, layout_of(searcher)
        self._reads, self._fits = windows.fragments, fit(searcher, windows.fragments, windows.records["clade"])
        self._lengths = sequence_lengths(searcher.catalog)
        self._places = np.full((4, len(windows.records)), -1)  # the genome in which it was last placed, and where
        # By draw and window, numbers between 0 and 1 that are as good as random.
        bits = windows.records["key"] >> LOT_BITS * np.arange(3)[:, None]
        self.lots = (bits % (1 << LOT_BITS) + 0.5) / (1 << LOT_BITS)
        self.records = records = windows.records
        self.fits, self.tiles, self.is_long = self._fits.records, self._fits.tiles, records["windows"] > 1
        if self.is_long.any():  # a long read's call has weighed all its windows
            nodes, numbers = self.tree.node_of[self.fits["candidate"]], self.fits["fragment"]
            self.fits = self.fits.compress(~self.is_long[numbers] | self.is_in_call(nodes, numbers))

        # The windows that have a vote share all the fragments of their call.
        parts = (np.bincount(self.fits["fragment"], minlength=len(records)) > 0) / records["windows"]
        kept = np.bincount(records["clade"], parts * records["copies"], len(census.fragments))
        self.distinct: Array = parts * (census.fragments / np.where(kept, kept, 1))[records["clade"]]
        self.weights: Array = self.distinct * records["copies"]  # the fragments that it stands for
        self.is_whole: Array = census.has_kept_all()[records["clade"]]

        stated = 1 - records["stated"] if error_rate is None else np.full(len(records), error_rate)
        self.distances, self.is_unstated, self.errors = 1 - records["identity"], np.isnan(stated), np.nan_to_num(stated)
        if (is_guessed := self.is_unstated & self.is_long).any():
            self.errors[is_guessed] = self._long_reads_errors(species_of(census.taxonomy))
        self.excess: Array = np.maximum(0, self.distances - self.errors)

    def _long_reads_errors(self, species: Groups) -> float:
        """Without qualities they are taken to be about as noisy as those of the nearest species that is named.

        A relative's reads are far from the genomes too, but most of them get no name if there are two to side with.
        """
        fits = grouped(self.fits.compress(self.is_long[self.fits["fragment"]]), species.of_genome)
        windows, candidates = fits["fragment"], fits["candidate"]
        is_named = self.is_called(species.nodes[candidates], windows)
        fitting, named, distances = (
            np.bincount(candidates, self.weights[windows] * amounts)
            for amounts in (1, is_named, is_named * self.distances[windows])
        )
        is_clear = (named.round() >= FEWEST_FRAGMENTS) & (2 * named > fitting)
        nearest = min(distances[is_clear] / named[is_clear], default=0)
        return float(np.clip(nearest - USUAL_DISTANCE, 0, MOST_ERRORS))

    def distance_of(self, held: Any) -> Any:
        """That which leaves a genome with this share of the tiles."""
        return 1 - held ** (1 / max(1, self._fits.tile_length))

    def sizes_of(self, groups: Groups) -> Array:
        return np.bincount(groups.of_genome, self.layout.known) / np.bincount(groups.of_genome)

    def share_out(self, fits: Records, groups: Groups, odds: Array, most_work: float = FOR_SHARES) -> Shares:
        return share_out(fits, self.weights, odds, self.excess > FAR, self.sizes_of(groups), most_work)

    def at_one_rate(self, windows: Ints, fewest: int) -> Array:
        """Which to take, as if the census had kept the same share of every call's. Else some would seem piled."""
        distinct = self.distinct[windows]
        sparsest = np.sqrt((distinct**3).sum() / (distinct.sum() + 1e-12))
        return self.lots[FOR_THINNING, windows] * min(sparsest, distinct.sum() / fewest) < distinct

    def is_called(self, nodes: Ints | int, windows: Ints) -> Array:
        """Whether each window's call is that taxon, or one below it."""
        calls = self.records["clade"][windows]
        return (nodes <= calls) & (calls < self.tree.clade_end[nodes])

    def is_in_call(self, nodes: Ints | int, windows: Ints) -> Array:
        """Whether each window's call leaves it open that it is from that taxon."""
        calls, ends = self.records["clade"][windows], self.tree.clade_end
        return (calls < ends[nodes]) & (nodes < ends[calls])

    def place(self, fits: Records) -> Placed:
        """For fits of genomes, at most one for each window, where that lies in its genome.

        In a repeat that is the first copy, or a transposon's fragments would seem to be spread all over.
        """
        matches, windows = self._fits.matches[fits["match"]], fits["fragment"]
        genome_of = self.searcher.catalog.genome_of
        new = np.flatnonzero(self._places[0, windows] != fits["candidate"])
        for part in (new[first:end] for first, end in in_portions(matches["count"][new])):
            match, places = self.searcher.place_smems(matches[part], self.searcher.rows)
            own = np.flatnonzero(genome_of[places.sequence] == fits["candidate"][part][match])
            picked = own[np.searchsorted(match[own], np.arange(len(part)))]
            self._places[:, windows[part]] = [fits["candidate"][part], *(column[picked] for column in places)]
        _, sequences, starts, is_reverse = self._places[:, windows]
        records, size = self.records[windows], self._reads.read_lengths[matches["query"]]
        starts -= np.where(is_reverse, size - matches["end"], matches["start"])
        before = np.where(is_reverse, records["length"] - records["before"] - size, records["before"])
        before = np.where(self.is_long[windows], before, 0)
        zeros, limits = self.layout.starts[sequences], self._lengths[sequences]
        return Placed(
            middles=zeros + (starts + size // 2).clip(0, limits - 1),
            starts=zeros + (starts - before).clip(0, limits),
            ends=zeros + (starts - before + records["length"]).clip(0, limits),
            is_reverse=is_reverse,
        )

    def middles(self, fits: Records) -> Ints:
        """By window, its middle in the one genome of these fits, or -1."""
        middles = np.full(len(self.records), -1)
        middles[fits["fragment"]] = self.place(fits).middles
        return middles

    def coexistence(self, middles: Ints, wins: Ints, losses: Ints, size: float) -> float | None:
        """Whether two like genomes are both there, or one organism that has some alleles of each.

        `wins` are the windows that side with one, and `losses` those against it. If it is there, its wins are seen
        beside a loss as often as beside another win, which gives 1. If its alleles only take the other's place, that
        gives 0. With too few windows to tell, None.
        """
        is_placed = middles >= 0
        wins, losses = wins[is_placed[wins]], losses[is_placed[losses]]
        won, lost = np.unique(middles[wins[self.at_one_rate(wins, 1)]]), middles[losses]
        if len(won) < 2 or not len(lost):
            return None
        reach = NEIGHBOURS * float(np.median(self._reads.read_lengths[self._reads.of_read.searchsorted(wins)]))
        contested = size * self.weights[np.append(wins, losses)].sum() / self.weights[is_placed].sum()
        reach = max(2, min(reach, contested / len(won) / 2))  # the nearer, the more surely they have the same allele
        is_near = np.diff(won) <= reach
        meetings = np.count_nonzero(np.append(is_near, False) | np.append(False, is_near))
        expected = max(-np.expm1(-2 * reach * len(won) / contested), (meetings - 3 * meetings**0.5) / len(won))
        if expected * len(lost) < FEWEST_MEETINGS:
            return None
        is_beside = won.searchsorted(lost + reach, "right") > won.searchsorted(lost - reach)
        return float(np.average(is_beside, weights=self.distinct[losses]) / expected)
