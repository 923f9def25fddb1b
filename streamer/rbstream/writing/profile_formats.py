"""The profile as our table, as Bracken writes it, and in the format of the CAMI challenge."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable

from rbindex.classification.taxonomy import DOMAIN, NO_RANK, nodes_at
from rbindex.profiling.abundance import PRESENT, Abundance
from rbindex.profiling.profile import Profile
from rbstream.writing.cells import table_of
from rbstream.writing.kraken_report import rank_codes

BRACKEN_COLUMNS = (
    *("name", "taxonomy_id", "taxonomy_lvl"),
    *("kraken_assigned_reads", "added_reads", "new_est_reads", "fraction_total_reads"),
)
CAMI_RANKS = "superkingdom", "phylum", "class", "order", "family", "genus", "species", "strain"
CAMI_DECIMALS = 8


def _table(rows: Iterable[Iterable[object]]) -> str:
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def _as_table(profile: Profile, rank: str | None, _: str) -> str:
    lines = profile.lines(profile.at_rank(rank)).values()
    return _table([Abundance._fields]) + table_of(zip(*lines, strict=True))


def _as_bracken(profile: Profile, rank: str | None, _: str) -> str:
    """It has no column for a finding, so only what is present is listed. Its readers take no negative `added_reads`."""
    rows: list[Iterable[object]] = [BRACKEN_COLUMNS]
    codes = rank_codes(profile.census.taxonomy)
    for node, line in profile.lines(profile.at_rank(rank)).items():
        if line.finding == PRESENT:
            level, total = codes.get(node, "S1" if line.rank == "strain" else "S"), line.estimated_fragments
            assigned = min(line.clade_fragments, total)
            rows.append((line.taxon, line.taxid, level, assigned, total - assigned, total, f"{line.read_share:.5f}"))
    return _table(rows)


def _cami_path(profile: Profile, domains: list[int], node: int) -> tuple[int | None, ...]:
    """Its ancestors at CAMI's ranks. What stands for a species, or lies below one, has that rank whatever its own."""
    (tree, taxa), levels = profile.census.taxonomy, dict[str, int]()
    while node:
        rank = "superkingdom" if node in domains else taxa[node].rank.replace("superkingdom", NO_RANK)
        if node in profile.strains or (node in profile.species and rank not in CAMI_RANKS[:-1]):
            rank = "strain" if node in profile.strains else "species"
        levels.setdefault(rank, node)
        node = int(tree.parent[node])
    return tuple(map(levels.get, CAMI_RANKS))


def _as_cami(profile: Profile, _: str | None, sample: str) -> str:
    """Every rank has its share of the cells. Those are rounded down, since no rank may add up to over 100."""
    depths, taxa = Counter[tuple[int | None, ...]](), profile.census.taxonomy.taxa
    domains = nodes_at(profile.census.taxonomy, DOMAIN)
    for findings, ranks in (profile.species, range(1, len(CAMI_RANKS))), (profile.strains, [len(CAMI_RANKS)]):
        for one in (one for one in findings.values() if one.finding == PRESENT):
            path = _cami_path(profile, domains, one.node)
            depths.update({path[:length]: one.figures.depth for length in ranks if path[length - 1]})
    total = sum(one.figures.depth for one in profile.species.values() if one.finding == PRESENT) or 1
    name = re.sub(r"[^A-Za-z0-9._-]", "_", sample)
    rows: list[Iterable[object]] = [
        [f"@SampleID:{name}\n@Version:0.9.1\n@Ranks:{'|'.join(CAMI_RANKS)}\n"],
        ("@@TAXID", "RANK", "TAXPATH", "TAXPATHSN", "PERCENTAGE"),
    ]
    for path, depth in sorted(depths.items(), key=lambda item: (len(item[0]), -item[1])):
        taxids = [str(taxa[node].taxid) if node else "" for node in path]
        names = "|".join(taxa[node].name.replace("|", "_") if node else "" for node in path)
        percent = math.floor(depth / total * 10 ** (2 + CAMI_DECIMALS)) / 10**CAMI_DECIMALS
        rows.append((taxids[-1], CAMI_RANKS[len(path) - 1], "|".join(taxids), names, f"{percent:.{CAMI_DECIMALS}f}"))
    return _table(rows)


# Each takes the profile, a rank, and the sample's name.
PROFILE_FORMATS: dict[str, Callable[[Profile, str | None, str], str]] = {
    "table": _as_table,
    "bracken": _as_bracken,
    "cami": _as_cami,
}
