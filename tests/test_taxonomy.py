import gzip
import json
import pickle
import shutil
import tracemalloc

import numpy as np
import pytest

import rbstream
from rbindex.classification.taxonomy import nodes_at, require_rank
from rbindex.construction.naming import Naming
from rbindex.profiling.census import Census
from rbindex.searcher import Searcher
from rbstream import InputError
from rbstream.running.progress import Progress
from rbstream.taxa.loading import Taxonomies, load_taxonomy
from rbstream.taxa.matching import genome_names
from rbstream.writing.profile_formats import kraken_report, rank_codes
from rbstream.writing.taxon_files import plan_split
from support import dna, fasta, mutate, write

GENOMES = "GCF_000005845.2_ASM584v2_genomic", "müller", "third one"
TABLE = """RS_GCF_000005845.2\td__Bacteria;g__Escherichia;s__Escherichia coli
müller\td__Bacteria;g__Escherichia;s__
third one\td__Bacteria;clade, unnamed;s__Altera longe
GB_GCA_000000001.1\td__Archaea
"""
NODES = {1: (1, "no rank"), 2: (1, "superkingdom"), 7: (2, "clade"), 561: (7, "genus"), 562: (561, "species")}


def catalog(genomes=GENOMES):
    """Each genome has one sequence, unless a dictionary names them. All have 100 bases."""
    naming = Naming()
    for number, name in enumerate(genomes):
        genome = naming.new_genome(name.encode())
        for sequence in genomes[name] if isinstance(genomes, dict) else [f"contig{number}"]:
            naming.add(sequence.encode(), 100, genome)
    return naming.catalog()


def load_all(tmp_path, tables, taxdump, genomes):
    saved = (table.encode() if isinstance(table, str) else table for table in tables)
    paths = [str(write(tmp_path / f"table{number}", table)) for number, table in enumerate(saved)]
    return load_taxonomy(catalog(genomes), paths, taxdump and str(taxdump), Progress())


def load(tmp_path, table, taxdump=None, genomes=GENOMES):
    return load_all(tmp_path, [table], taxdump, genomes)[1]


def own_taxa(taxonomy):
    return [taxonomy.taxa[node] for node in taxonomy.tree.node_of]


def dump(tmp_path, nodes=NODES):
    write(tmp_path / "nodes.dmp", "".join(f"{n}\t|\t{up}\t|\t{rank}\t|\n" for n, (up, rank) in nodes.items()).encode())
    kinds = ("old", "synonym"), ("a|taxon", "scientific name")
    names = "".join(f"{n}\t|\t{name} {n}\t|\t\t|\t{kind}\t|\r\n" for name, kind in kinds for n in reversed(nodes))
    write(tmp_path / "names.dmp", names.encode())
    write(tmp_path / "merged.dmp", b"99\t|\t98\t|\n98\t|\t562\t|\n76\t|\t77\t|\n5\t|\t5\t|")
    write(tmp_path / "delnodes.dmp", b"77\t|\n")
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
        TABLE.replace("\t", "   "),
        TABLE.replace("müller\t", "müller "),
        TABLE.replace("müller", "C:\\data\\müller.fa.gz").replace("third one", "../all/third one.fna"),
        "note\tUser genome\tclassification\tANI\n" + "".join(f"\t{line}\tN/A\n" for line in TABLE.splitlines()),
        "Feature ID\tTaxon\tConfidence\n" + TABLE.replace("\n", "\t0.9\n"),
    ],
    ids=range(16),
)
def test_a_table_as_people_save_it(tmp_path, saved):
    assert own_taxa(load(tmp_path, saved)) == own_taxa(load(tmp_path, TABLE))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("5845.2", "5846.2"), "no line for the genome GCF_000005845.2_ASM"),
        (TABLE.replace("third one", "Third_one"), "nearest is 'Third_one', at .*line 3"),
        ("", "nor for 2 more"),
        (">contig0\nACGT\n", "is a FASTA file"),
        ('{"accession": "GCF_000005845.2", "organ', "line 1: this is no whole record"),
        (TABLE.replace(";", ", "), "line 1: .* holds two ranks"),
        (quoted(";").replace("\r", "a note\r"), "line 1: .* has 2 columns"),
        (TABLE + "müller\td__Archaea", "line 5: müller has another taxon at .*line 2"),
        (TABLE.replace(";", "\t"), "line 1: .* has 3 columns"),
        (TABLE.replace("d__Bacteria;g__Escherichia;s__\n", "d__;\n"), "line 2: the lineage of müller names no taxon"),
        (taxids(1, 2, 3), "--taxdump"),
        (b"PK\x03\x04", "workbook"),
        ("TAXID\tcontig0\t562\nACCNUM\tNC_000913.3\tNC_000913\n", "prelim_map.txt.* seqid2taxid.map"),
        ("ACCNUM\tNC_000913.3\tNC_000913\n", "prelim_map.txt"),
        (gzip.compress(TABLE.encode())[:-20], "ends early"),
    ],
    ids=range(15),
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
        (77, {}, "NCBI has deleted the taxid 77 of müller"),
        (76, {}, "NCBI has deleted the taxid 76 of müller"),
        (0, {}, "the taxid 0 of müller is not in"),
        ("E. coli", {}, "not a taxid"),
        (562, {2: (561, "domain")}, "loop"),
        (562, {2: (3, "domain")}, "taxid 3 has no line"),
    ],
)
def test_a_bad_dump(tmp_path, taxid, nodes, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, taxids(1, taxid, 1), dump(tmp_path, NODES | nodes))


def test_the_api_reads_a_table_again_only_if_it_changes(tmp_path, index_of):
    index_of([b"ACGT"])
    taxonomies, table = Taxonomies(Searcher.open(str(tmp_path / "0.rbi"))), write(tmp_path / "table", b"0\ts__longe")
    assert taxonomies.load([table], None)[1] is taxonomies.load([table], None)[1]
    write(table, b"0\ts__brevis")
    assert own_taxa(taxonomies.load([table], None)[1])[0].name == "brevis"


ASSEMBLIES = {"GCF_900000001.2_ASM1v2_genomic": ["NZ_CP900001.1"], "GCA_900000002.1_x": ["gi|7|gb|AB900002.3|"]}
ONE, TWO = "GCF_900000001.2", "GCA_900000002.1"
SUMMARY = f'{ONE}\tP1\tS1\t\tna\t562\t562\t"E. coli\n{TWO}\tP2\tS2\tna\tna\t561\t561\tE.\n'
SUMMARY_HEADER = "# See README\n# assembly_accession\tbioproject\tbiosample\twgs\tkind\ttaxid\tspecies_taxid\tname\n"
BY_SEQUENCE = "NZ_CP900001\tNZ_CP900001.1\t562\tna\nAB900002\tAB900002.3\t561\t7\n"
METADATA = f"accession\tsize\tgtdb_taxonomy\tncbi_taxid\nRS_{ONE}\t9\tg__E;s__E coli\t562\nGB_{TWO}\t9\tg__E;s__\t561\n"


def json_lines(holder, key):
    return "".join(json.dumps({"accession": name, holder: {key: n}}) + "\n" for name, n in ((ONE, 562), (TWO, 561)))


@pytest.mark.parametrize(
    "table",
    [
        SUMMARY_HEADER + SUMMARY,
        SUMMARY,
        json_lines("organism", "taxId"),
        json_lines("organism", "tax_id"),
        json_lines("virus", "taxId"),
        "accession\taccession.version\ttaxid\tgi\nAB900002\tAB900002.3\t0\t7\n" + BY_SEQUENCE,
        BY_SEQUENCE,
        "accession.version\ttaxid\nNZ_CP900001.1\t562\nAB900002.3\t561",
        "kraken:taxid|562|NZ_CP900001.1 562\ngi|7 561\n",
        ">NZ_CP900001\t562\ngi|7|gb|AB900002.3|\t561\n",
        f"taxid,genome\n562,{ONE}\n561,{TWO}\n",
        f"Organism Name\tAssembly Accession\tOrganism Taxonomic ID\nE. coli\t{ONE}\t562\nE.\t{TWO}\t561\n",
        METADATA,
    ],
    ids=range(13),
)
def test_taxids_as_they_are_downloaded(tmp_path, table, caplog):
    assert [taxon.taxid for taxon in own_taxa(load(tmp_path, table, dump(tmp_path), ASSEMBLIES))] == [562, 561]
    assert not caplog.messages


@pytest.mark.parametrize(
    "tables",
    [
        [METADATA],
        [f"{ONE}\tg__E;s__E coli\n", f"ident,Species,Genus\n{TWO},NA,E\n"],
        [f"genus\tspecies\n{ONE}\tg__E\ts__E coli\n{TWO}\tg__E\ts__\n"],
        [f'"","taxid","genus","species"\n"{ONE}",562,"E","E coli"\n"{TWO}",561,"E",\n'],
    ],
    ids=range(4),
)
def test_lineages_as_they_are_downloaded(tmp_path, tables):
    plain = load(tmp_path, f"{ONE}\tg__E;s__E coli\n{TWO}\tg__E", None, ASSEMBLIES)
    assert own_taxa(load_all(tmp_path, tables, None, ASSEMBLIES)[1]) == own_taxa(plain)


def test_a_bin_that_gtdbtk_cannot_place_is_no_species(tmp_path):
    table = "user_genome\tclassification\tani\nbin.1\tUnclassified Archaea\tN/A\nbin.2\tUnclassified\tN/A\n"
    found = own_taxa(load(tmp_path, table, genomes=["bin.1", "bin.2"]))
    assert [taxon[1:] for taxon in found] == [("Archaea", "domain"), ("root", "no rank")]


def test_another_version_or_a_twin_stands_in_with_one_note(tmp_path, caplog):
    table = "GCA_900000001.2\tfar\nGCF_900000001.9\tfar\nGCF_900000001.1\tnear\nAB900002.2\told\n"
    assert [taxon.name for taxon in own_taxa(load(tmp_path, table, None, ASSEMBLIES))] == ["near", "old"]
    (note,) = caplog.messages
    assert "lacks 2 accessions" in note and "GCF_900000001.1 (" in note
    with pytest.raises(InputError, match="no line for the genome SAMN"):
        load(tmp_path, "SAMN00000001.1\tanother bin", genomes=["SAMN00000001.2"])


@pytest.mark.parametrize("form", ["gztar", "zip", "kraken", "file"])
def test_the_dump_as_it_is_downloaded(tmp_path, form):
    folder = dump(tmp_path / "taxonomy")
    given = {"kraken": tmp_path, "file": folder / "nodes.dmp"}.get(form)
    given = given or shutil.make_archive(tmp_path / "taxdump", form, tmp_path, "taxonomy")
    assert [taxon.taxid for taxon in own_taxa(load(tmp_path, taxids(99, 561, 2), given))] == [562, 561, 2]
    if isinstance(given, str):
        with open(given, "r+b") as archive:
            archive.truncate(150)
        with pytest.raises(InputError, match="no whole archive"):
            load(tmp_path, taxids(99, 561, 2), given)


def test_sequences_of_several_taxa_split_their_genome(tmp_path, caplog):
    genomes = {"viral": ["a", "b", "c"], "human": ["1", "2", "EBV"], "draft": ["d", "e", "plasmid"], "again": ["a"]}
    table = "a\tflu\nb\tpox\nc\tflu\nhuman\tHomo\n2\tanother genome\nEBV\therpes\nd\tcoli\ne\tcoli\n"
    regrouped, taxonomy = load_all(tmp_path, [table], None, genomes)
    assert genome_names(regrouped) == ["a", "b", "1", "EBV", "draft", "again"]
    assert regrouped.genome_of.tolist() == [0, 1, 0, 2, 2, 3, 4, 4, 4, 5]
    assert [taxon.name for taxon in own_taxa(taxonomy)] == ["flu", "pox", "Homo", "herpes", "coli", "flu"]
    assert "no line for 1 sequence, such as plasmid" in caplog.text
    with pytest.raises(InputError, match=r"no line for the sequence c\. "):
        load(tmp_path, table.replace("c\tflu", ""), None, genomes)


def test_krakens_names_need_no_table(tmp_path):
    library = {"library": ["kraken:taxid|562|NC_900001.1", "NC_900002.1|kraken:taxid|561", "x|kraken:taxid|99"]}
    regrouped, taxonomy = load_all(tmp_path, [], dump(tmp_path), library)
    assert [taxon.taxid for taxon in own_taxa(taxonomy)] == [562, 561] and regrouped.genome_of.tolist() == [0, 1, 0]
    with pytest.raises(InputError, match="the genome plain has no kraken:taxid"):
        load_all(tmp_path, [], tmp_path, library | {"plain": ["y"]})


def test_split_genomes_answer_as_if_they_had_been_built_apart(rng, tmp_path):
    base = dna(rng, 3000)
    strains = {b"s%d" % number: mutate(rng, base, 6) for number in range(120)}
    files = [write(tmp_path / f"{n}.fa", fasta(dict(list(strains.items())[n::3]))) for n in range(3)]
    apart = [write(tmp_path / f"{name.decode()}.fa", fasta({name: seq})) for name, seq in strains.items()]
    table = write(tmp_path / "table", b"".join(b"%s\tg__%d;s__%s\n" % (n, len(n), n) for n in strains))
    reads = [seq[at : at + 150] for seq in strains.values() for at in rng.sample(range(2800), 5)]
    together = rbstream.build(files, tmp_path / "together.rbi")
    wanted = rbstream.build(apart, tmp_path / "apart.rbi").classify(reads, taxonomy=table).taxon
    assert together.classify(reads, taxonomy=table).taxon == wanted and len(set(wanted)) > 50
    searcher, _ = together._taxonomies.load([table], None)
    assert genome_names(pickle.loads(pickle.dumps(searcher)).catalog) == genome_names(searcher.catalog)


def test_a_long_table_is_streamed(tmp_path):
    filler = "".join(f"XX{n:06}\tXX{n:06}.1\t{n}\t1\r\n" for n in range(50_000)) * 30
    path = write(tmp_path / "long", gzip.compress((filler + BY_SEQUENCE.replace("561", "8")).encode(), 1))
    load(tmp_path, TABLE)  # compiles
    tracemalloc.start()
    with pytest.raises(InputError, match="line 1,500,002: the taxid 8 of"):
        load_taxonomy(
            catalog(ASSEMBLIES | {"host": ["1|kraken:taxid|2"]}), [str(path)], str(dump(tmp_path)), Progress()
        )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(filler)


@pytest.mark.parametrize(
    ("second", "is_told"),
    [
        ("p__New;g__Prima;s__Prima alba", True),
        ("p__Old;g__Prima;s__Prima alba;t__x", False),
        ("g__B;s__alba", False),
        ("p__old.", True),
    ],
)
def test_a_species_under_two_lineages(tmp_path, caplog, second, is_told):
    table = f"a\tp__Old;g__Prima;s__Prima alba\nb\t{second}\nc\tg__C;s__alba\n"
    load(tmp_path, table + "d\tg__D;s__uncultured bug\ne\tg__E;s__uncultured bug", genomes="abcde")
    assert [message.startswith(("Prima alba has two", "Old has two")) for message in caplog.messages] == [
        True
    ] * is_told


def test_each_lineage_has_one_domain(tmp_path):
    table = "id\tdomain\tsuperkingdom\trealm\tgenus\na\tEukaryota\tHolozoa\t\tHomo\nb\t\tBacteria\n"
    taxonomy = load_all(tmp_path, [table, "c\tr__Riboviria;;;\nd\tViruses;r__Adnaviria;g__X"], None, "abcd")[1]
    codes = {taxonomy.taxa[node].name: code for node, code in rank_codes(taxonomy).items()}
    assert codes == dict.fromkeys(["Eukaryota", "Bacteria", "Riboviria", "Viruses"], "D") | {"Homo": "G", "X": "G"}
    assert {taxonomy.taxa[node].name for node in nodes_at(taxonomy, "realm")} == {"Riboviria", "Adnaviria"}


def test_what_stands_for_a_species_is_one_in_krakens_report(tmp_path):
    assert list(rank_codes(load_all(tmp_path, [], None, GENOMES)[1]).values()) == ["S"] * 3
    taxonomy = load(tmp_path, "a\tBacteria;Prima;alba\nb\ts__longe;t__strain", genomes="ab")
    assert {taxonomy.taxa[node].name: code for node, code in rank_codes(taxonomy).items()} == {
        "alba": "S",
        "longe": "S",
    }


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
