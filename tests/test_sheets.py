"""The workflow's sample sheet, without Snakemake."""

import runpy

import pytest

from support import ROOT, write

sheets = runpy.run_path(str(ROOT / "examples/workflow/sheets.py"))
SHEET = "sample\treads\tmates\nmüller, J\ta_1.fq\ta_2.fq\nb\tb.bam\t\n"


def samples_of(folder, text):
    return sheets["read_samples"](write(folder / "sheet", text.encode() if isinstance(text, str) else text))


@pytest.mark.parametrize(
    "saved",
    [
        SHEET,
        SHEET.replace("mates", "Mates "),
        SHEET.replace("\tmates", ""),
        SHEET.partition("\n")[2],
        SHEET.replace("sample\treads\tmates", "Run 7\n\n# Sample ID\tfastq_1\tfastq_2\tnotes\n# pilot"),
        SHEET.replace("müller, J", '"müller, J"').replace("\t", ","),
        SHEET.replace("müller, J", '"müller, J"').replace("bam\t", "bam\tNA"),
        SHEET.replace("\t", ";").encode("cp1252"),
        SHEET.replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=range(9),
)
def test_a_sheet_as_people_save_it(tmp_path, saved):
    assert {name: sample.paths for name, sample in samples_of(tmp_path, saved).items()} == {
        "müller, J": [str(tmp_path / "a_1.fq"), str(tmp_path / "a_2.fq")],
        "b": [str(tmp_path / "b.bam")],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHEET.replace("mates", "second"), "line 2: a_2.fq would not be read"),
        (SHEET.replace("reads", "files"), "needs a header"),
        (SHEET.replace("b.bam", ""), "line 3: the columns"),
        ("sample\treads\n", "names no sample"),
    ],
)
def test_a_file_is_never_dropped(tmp_path, text, message):
    with pytest.raises(sheets["SheetError"], match=message):
        samples_of(tmp_path, text)
