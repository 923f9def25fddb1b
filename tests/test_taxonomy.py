import gzip

import numpy as np
import pytest

from rbindex.catalog import Catalog, pack_names
from rbindex.classification.taxonomy import require_rank
from rbindex.profiling.census import Census
from rbstream import InputError
from rbstream.taxa.loading import Taxonomies, load_taxonomy
from rbstream.writing.kraken_report import kraken_report
from rbstream.writing.taxon_files import plan_split
from support import write

GENOMES = "GCF_000005845.2_ASM584v2_genomic", "müller", "third one"
TABLE = """RS_GCF_000005845.2\td__Bacteria;g__Escherichia;s__Escherichia coli
müller\td__Bacteria;g__Escherichia;s__
third one\td__Bacteria;clade, unnamed;s__Altera longe
GB_GCA_000000001.1\td__Archaea
"""
NODES = {1: (1, "no rank"), 2: (1, "superkingdom"), 7: (2, "clade"), 561: (7, "genus"), 562: (561, "species")}


def catalog(genomes=GENOMES):
    return Catalog(*[None] * 4, pack_names(name.encode() for name in genomes), None)


def load(tmp_path, table, taxdump=None, genomes=GENOMES):
    path = write(tmp_path / "table", table.encode() if isinstance(table, str) else table)
    return load_taxonomy(catalog(genomes), str(path), taxdump and str(taxdump))


def own_taxa(taxonomy):
    return [taxonomy.taxa[node] for node in taxonomy.tree.node_of]


def dump(tmp_path, nodes=NODES):
    write(tmp_path / "nodes.dmp", "".join(f"{n}\t|\t{up}\t|\t{rank}\t|\n" for n, (up, rank) in nodes.items()).encode())
    kinds = ("old", "synonym"), ("a|taxon", "scientific name")
    names = "".join(f"{n}\t|\t{name} {n}\t|\t\t|\t{kind}\t|\r\n" for name, kind in kinds for n in reversed(nodes))
    write(tmp_path / "names.dmp", names.encode())
    write(tmp_path / "merged.dmp", b"99\t|\t98\t|\n98\t|\t562\t|\n5\t|\t5\t|")
    return tmp_path


def taxids(*numbers):
    return "".join(f"{genome}\t{number}\n" for genome, number in zip(GENOMES, numbers, strict=True))


def quoted(separator):
    return "".join('"' + line.replace("\t", f'"{separator}"') + f'"{separator}\r\n' for line in TABLE.splitlines())


def test_lineages(tmp_path):
    found = own_taxa(load(tmp_path, TABLE))
    assert [taxon[1:] for taxon in found] == [
        ("Escherichia coli", "species"),
        ("Escherichia", "genus"),
        ("Altera longe", "species"),
    ]
    assert own_taxa(load(tmp_path, TABLE, genomes=GENOMES[2:])) == found[2:]


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress(TABLE.encode()),
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-le"),
        TABLE.encode("cp1252"),
        TABLE.replace("\n", "\r"),
        '\ufeffOur "panel\n\ngenome\tlineage\n' + TABLE.replace(";", " ; ") + TABLE,
        TABLE.replace("\t", ";"),
        TABLE.replace("RS_GCF_000005845.2", "GCF_000005845").replace("\t", "\troot;"),
        TABLE.replace(";g__", "|g__").replace(";s__", "|s__"),
        quoted(","),
        quoted(";"),
    ],
    ids=range(11),
)
def test_a_table_as_people_save_it(tmp_path, saved):
    assert own_taxa(load(tmp_path, saved)) == own_taxa(load(tmp_path, TABLE))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("5845.2", "5845.1"), "no line for the genome GCF_000005845.2_ASM"),
        ("", "nor for 2 more"),
        (TABLE.replace("\t", " "), "line 1: .* run on into its lineage"),
        (TABLE.replace(";", ", "), "line 1: .* holds two ranks"),
        (quoted(";").replace("\r", "a note\r"), "line 1: .* has 2 columns"),
        (TABLE + "müller\td__Archaea", "line 5: müller has another taxon at .*line 2"),
        (TABLE.replace(";", "\t"), "line 1: .* has 3 columns"),
        (TABLE.replace("d__Bacteria;g__Escherichia;s__\n", "d__;\n"), "line 2: the lineage of müller names no taxon"),
        (taxids(1, 2, 3), "--taxdump"),
        (b"PK\x03\x04", "workbook"),
        (gzip.compress(TABLE.encode())[:-20], "ends early"),
    ],
    ids=range(11),
)
def test_a_bad_table(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, table)


def test_taxids_and_krakens_ranks(tmp_path):
    taxonomy = load(tmp_path, taxids("562.0", 99, 1), dump(tmp_path))
    assert own_taxa(taxonomy) == [(562, "a|taxon 562", "species")] * 2 + [(1, "root", "no rank")]
    census = Census(taxonomy)
    census.fragments[:] = 0, 1, 0, 0, 2, 1
    assert kraken_report(census).splitlines() == [
        " 25.00\t1\t1\tU\t0\tunclassified",
        " 75.00\t3\t0\tR\t1\troot",
        " 75.00\t3\t1\tD\t2\t  a|taxon 2",
        " 50.00\t2\t0\tD1\t7\t    a|taxon 7",
        " 50.00\t2\t0\tG\t561\t      a|taxon 561",
        " 50.00\t2\t2\tS\t562\t        a|taxon 562",
    ]


@pytest.mark.parametrize(
    ("taxid", "nodes", "message"),
    [
        (563, {}, "line 2: the taxid 563 of müller is not in"),
        (5, {}, "the taxid 5 of müller is not in"),
        (0, {}, "the taxid 0 of müller is not in"),
        ("E. coli", {}, "not a taxid"),
        (562, {2: (561, "domain")}, "loop"),
        (562, {2: (3, "domain")}, "taxid 3 has no line"),
    ],
)
def test_a_bad_dump(tmp_path, taxid, nodes, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, taxids(1, taxid, 1), dump(tmp_path, NODES | nodes))


def test_the_api_reads_a_table_again_only_if_it_changes(tmp_path):
    taxonomies, table = Taxonomies(catalog()), write(tmp_path / "table", TABLE.encode())
    assert taxonomies.load(table, None) is taxonomies.load(table, None)
    write(table, TABLE.replace("longe", "brevis").encode())
    assert own_taxa(taxonomies.load(table, None))[2].name == "Altera brevis"


def test_no_two_taxa_share_a_file(tmp_path):
    names = "a b", "A/b", "..", "Ambiguous", "x;same", "y;same", "é" * 200, "é" * 201, "plain"
    table = "".join(f"g{number}\t{name}\n" for number, name in enumerate(names))
    taxonomy = load(tmp_path, table, genomes=[f"g{number}" for number in range(len(names))])
    split = plan_split("{taxon}", taxonomy, None)
    paths = [split.path(file, 0) for file in np.append(split.file_of[taxonomy.tree.node_of], [0, 1])]
    assert len({path.casefold() for path in paths}) == 11 and paths[-3:] == ["plain", "ambiguous", "unclassified"]
    assert all("/" not in path and path.strip(".") and len(path.encode()) < 200 for path in paths)
    with pytest.raises(InputError, match="rank 'genus'"):
        require_rank(taxonomy, "genus", "--rank")
