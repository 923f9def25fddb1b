"""The manual's commands run, and its reference is current."""

import inspect
import json
import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest

import rbstream
from rbstream.cli import COMMANDS, parse_command_line
from support import CAN_ASSEMBLE, ROOT, load, parse_fasta, rows, shell

HAS_SEQKIT = bool(os.environ.get("CI") or shutil.which("seqkit"))
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]
RECIPES = ROOT / "docs/recipes.md"
PAGES_WITH_SAMPLES = [page for page in PAGES if page != RECIPES and "```console" in page.read_text()]
COMMAND = re.compile(r"^\$ ((?:.*[\\|]\n)*.*)\n", re.MULTILINE)  # it goes on after a line that ends in \ or |
READ_COUNTS = re.compile(r"^rbstream: (.* matched),", re.MULTILINE)


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_as_shown(found, folder):
    """Run blocks in one shell. A block with prompts shows what each command prints, and any other must only succeed.

    Messages hold times and paths, so of those only the closing lines' counts of reads are compared.
    """
    steps = []
    for block in found:
        plain, *parts = COMMAND.split(block)
        steps += [(f"set -o pipefail\n{plain}", None)] if plain else []
        steps += zip((f"set +o pipefail\n{command}" for command in parts[::2]), parts[1::2], strict=True)
    assert any(shown for _, shown in steps)
    script = "".join(f"{{ {command}\n}} 2> .messages; printf '\\0%s\\0' \"$(< .messages)\"\n" for command, _ in steps)
    outputs = shell(f"trap 'cat .messages >&3' EXIT; exec 3>&2\n{script}", folder, RBSTREAM_INDEX="viruses.rbi")
    outputs = outputs.decode().split("\0")[:-1]
    for (command, shown), printed, messages in zip(steps, outputs[::2], outputs[1::2], strict=True):
        if shown is not None:
            assert printed == re.sub(r"(?m)^rbstream: .*\n", "", shown), command
            assert set(READ_COUNTS.findall(shown)) <= set(READ_COUNTS.findall(messages)), command


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return tmp_path


def test_recipes_run_and_give_results(checkout):
    found = [
        block for block in blocks(RECIPES, "sh|console") if CAN_ASSEMBLE or not re.search("contigs|minimap2", block)
    ]
    run_as_shown(found, checkout)
    script = "".join(found)
    assert all((checkout / name).stat().st_size for name in re.findall(r"(?:>|-o|-O) (\w+\.\S+)", script))
    assert len(load(checkout / "host.fq.gz") + (checkout / "clean.fq").read_bytes()) == len(
        load(ROOT / "examples/reads.fq.gz")
    )
    count = {path.name: load(path).count(b"\n") // 4 for path in (checkout / "sorted").iterdir()}
    assert sum(count.values()) == 4000 and count["human_R1.fq.gz"] == count["human_R2.fq.gz"] > 0
    assert b"\tspared\n" in (checkout / "calls.tsv").read_bytes()
    assert (checkout / "sample.fa").read_bytes().split() == load(ROOT / "examples/genomes/dwv.fa.gz").split()
    umis, firsts = (load(checkout / name).splitlines()[::4] for name in ("clean_umi.fq.gz", "R1.fq.gz"))
    assert umis == firsts and 0 < len(umis) < 1000
    assert (checkout / "other_bisulfite.fq").stat().st_size < (checkout / "bisulfite.fq").stat().st_size / 2
    unmatched = sum(int(end) - int(start) for _, start, end, _ in rows((checkout / "exact.bed").read_bytes()))
    header, novel = (checkout / "novel.fa").read_bytes().splitlines()
    assert header.split()[1] == b"C4A" and abs(len(novel) - 5000) < 50 and unmatched > 14_000
    assert {line[12] for line in rows((checkout / "alleles.paf").read_bytes())} == {"NM:i:0", "NM:i:6"}
    assert json.loads((checkout / "live.json").read_text())["reads_in"] == 1000
    if CAN_ASSEMBLE:
        (consensus,) = parse_fasta((checkout / "consensus.fa").read_bytes()).values()
        assert len(consensus) - consensus.count(b"N") > 8000


def test_the_examples_for_ropebwt3s_users_give_results(checkout):
    script = "".join(block for block in blocks("docs/ropebwt3.md", "sh") if HAS_SEQKIT or "seqkit" not in block)
    shell(script, checkout)
    assert all((checkout / name).stat().st_size for name in re.findall(r"(?:>|-o) (\w+\.\S+)", script))
    if HAS_SEQKIT:
        assert b"\nQS\tgi|56121875|ref|NC_006494.1|:51-201\t151\t" in (checkout / "windows.e2e").read_bytes()


@pytest.mark.parametrize("page", PAGES_WITH_SAMPLES, ids=lambda page: page.name)
def test_the_commands_print_what_is_shown(page, checkout):
    found = blocks(page, "console")
    if not CAN_ASSEMBLE and re.search("minimap2|miniasm|samtools", "".join(found)):
        pytest.skip("needs minimap2, miniasm and samtools")
    run_as_shown(found, checkout)


def test_python_example_runs(checkout):
    (example,) = blocks("docs/python.md", "python")
    printed = subprocess.run([sys.executable, "-c", example], cwd=checkout, capture_output=True, check=True).stdout
    assert b"Location(name=" in printed and b"Gap(start=" in printed


def test_python_page_lists_all_that_is_public():
    page = (ROOT / "docs/python.md").read_text()
    members = {name: member for name, member in vars(rbstream.Index).items() if not name.startswith("_")}
    assert [name for name in [*rbstream.__all__, *members] if f"`{name}" not in page] == []
    for name, function in (members | {"build": rbstream.build, "compare": rbstream.compare}).items():
        if inspect.isfunction(function):
            listed = re.findall(r"(?:^|, )(\w+)", re.search(rf"`{name}\((.*?)\)`", page)[1])
            assert listed == [argument for argument in inspect.signature(function).parameters if argument != "self"]


def test_options_are_current():
    written = runpy.run_path(str(ROOT / "docs/write_commands.py"))["page"]()
    assert (ROOT / "docs/commands.md").read_text() == written, "run `make docs`"
    assert "SUPPRESS" not in written and "%%" not in written


@pytest.mark.parametrize("name", [command.__name__.rpartition(".")[2].rstrip("_") for command in COMMANDS])
def test_each_command_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        parse_command_line([name, "--help"])
    text = capsys.readouterr().out
    assert text.startswith(f"usage: rbstream {name}") and "SUPPRESS" not in text and "{'" not in text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", heading.replace(" ", "-")) for heading in headings]
