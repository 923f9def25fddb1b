import pytest

from rbindex.errors import InputError
from rbstream.reading.records.bam import Header
from rbstream.writing.header_merge import for_new_names, joined_header


def header(text):
    return Header(text.replace(" ", "\t").replace("|", "\n").encode(), bytes(4))


def joined(*texts):
    """The lines before ours, with spaces for tabs and bars for newlines."""
    text = joined_header([(f"file{n}", header(text)) for n, text in enumerate(texts)], lambda *_: None).text
    return "|".join(text.decode().replace("\t", " ").splitlines()[:-1])


def test_a_read_group_id_stands_for_one_group():
    assert joined("@RG ID:a SM:x LB:1", "@RG LB:1 SM:x ID:a|@RG ID:b SM:y") == "@RG ID:a SM:x LB:1|@RG ID:b SM:y"
    with pytest.raises(InputError, match=r"file2: its @RG with the ID b .* file1"):
        joined("@RG ID:a SM:x", "@RG ID:b SM:x", "@RG ID:b SM:y")


def test_each_run_of_a_program_keeps_its_line_and_its_place_in_the_chain():
    one, other = "@PG ID:a CL:1|@PG ID:b PP:a", "@PG ID:b PP:a|@PG ID:a CL:2"
    assert joined(one, one) == one
    assert joined(one, other, other) == one + "|@PG ID:b.1 PP:a.1|@PG ID:a.1 CL:2"
    assert joined("@PG ID:a PP:a", "@PG ID:a PP:a") == "@PG ID:a PP:a"


@pytest.mark.parametrize(
    ("order", "if_joined", "if_renamed"),
    [
        (" SO:coordinate", " SO:unsorted", " SO:coordinate"),
        (" SO:coordinate SS:coordinate:queryname", " SO:unsorted", " SO:coordinate"),
        (" SO:queryname SS:queryname:lexicographical", " SO:unsorted", " SO:unsorted"),
        (" GO:reference", "", " GO:reference"),
        (" SO:unknown GO:query", " SO:unknown", " SO:unknown GO:query"),
    ],
)
def test_no_order_is_claimed_that_is_lost(order, if_joined, if_renamed):
    text = f"@HD VN:1.6{order}|@CO SO:queryname"
    assert joined(text) == text and joined(text, text) == text.replace(order, if_joined, 1)
    assert for_new_names(header(text)) == header(text.replace(order, if_renamed, 1))
