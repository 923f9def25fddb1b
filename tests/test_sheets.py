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
        ("sample\treads\tcontrol\na\ta.fq\tTRUE\n", "no sample but controls"),
        ("sample\treads\tcontrol\na\ta.fq\tpositive\n", "line 2: `control` has 'positive'"),
    ],
)
def test_a_file_is_never_dropped(tmp_path, text, message):
    with pytest.raises(sheets["SheetError"], match=message):
        samples_of(tmp_path, text)


def test_each_barcode_is_a_sample(tmp_path, caplog):
    for folder in "barcode01", "barcode02", "barcode03", "unclassified":
        write(tmp_path / "run/fastq_pass" / folder / "reads.fastq.gz", b"")
    sheet = "sample,reads,Control\nflow,run,\nwater,run/fastq_pass/barcode03/,yes\n"
    assert samples_of(tmp_path, sheet) == {
        name: ([str(tmp_path / f"run/fastq_pass/barcode0{number}")], name == "water")
        for number, name in enumerate(["flow_barcode01", "flow_barcode02", "water"], 1)
    }
    assert "unclassified" in caplog.text
    write(tmp_path / "run/barcode01/failed.fq", b"")
    with pytest.raises(sheets["SheetError"], match="are of one barcode"):
        samples_of(tmp_path, sheet)


@pytest.mark.parametrize("barcodes", [["ann", "bob"], ["barcode07"]])
def test_aliases_and_a_lone_barcode_are_kept_from_the_unclassified(tmp_path, barcodes):
    for folder in *barcodes, "unclassified":
        write(tmp_path / "fastq_pass" / folder / "reads.fastq.gz", b"")
    assert samples_of(tmp_path, "sample,reads\nflow,fastq_pass/\n") == {
        f"flow_{name}": ([str(tmp_path / "fastq_pass" / name)], False) for name in barcodes
    }


def test_a_column_of_types_names_the_controls(tmp_path):
    sheet = "sample,reads,Sample type\na,a.fq,blood\nb,b.fq,negative_control\nc,c.fq,positive_control\n"
    assert [sample.is_control for sample in samples_of(tmp_path, sheet).values()] == [False, True, False]
