"""A run's figures, and the reports that are made of them: JSON, a section for MultiQC, and a page."""

import functools
import html
import json
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from rbindex.catalog import Catalog, each_name, shown
from rbstream.reading.sources.files import file_label
from rbstream.version import VERSION
from rbstream.writing.tally import COVERAGE_BINS, Tally

Summary = dict[str, Any]
_STARTS_FORMULA = re.compile(r"\s*[=+@-]")


def _as_text(value: Any) -> Any:
    """A name or a path may hold bytes that are not UTF-8, which JSON has no way to write."""
    if isinstance(value, list):
        return list(map(_as_text, value))
    return shown(os.fsencode(value)) if isinstance(value, str) else value


def page_template(name: str) -> Any:
    import jinja2

    pages = jinja2.Environment(loader=jinja2.PackageLoader("rbstream.writing", ""), autoescape=True, trim_blocks=True)
    pages.filters["commas"] = "{:,}".format
    pages.globals["percent"] = lambda part, whole: 100 * part / whole if whole else 0
    return pages.get_template(name)


@functools.lru_cache(1 << 16)
def as_cell(name: str) -> str:
    """A name for a table that people open in a spreadsheet. It stays in its cell, and is not run as a formula."""
    name = "'" * bool(_STARTS_FORMULA.match(name)) + re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", " ", name)
    return '"' + name.replace('"', '""') + '"' if name.lstrip().startswith('"') else name


def table_of(columns: Iterable[Sequence[Any]]) -> str:
    """Each column holds names or numbers."""
    cells = (map(as_cell if column and isinstance(column[0], str) else str, column) for column in columns)
    return "\n".join([*map("\t".join, zip(*cells, strict=True)), ""])


class Reports(ABC):
    """Each kind of report is a method that is named as its flag. A command adds its figures, and how to show them."""

    def __init__(self, command: str, settings: dict[str, Any], figures: Summary, is_complete: bool) -> None:
        sample = settings["sample"] or file_label(settings["reads"] or "-")
        self.fields: Summary = {
            "version": VERSION,
            "command": command,
            "sample": _as_text(sample),
            "complete": is_complete,
        }
        if not is_complete:
            self.fields["written_at"] = datetime.now().astimezone().isoformat(timespec="seconds")
        self.fields |= figures | {"settings": {name: _as_text(value) for name, value in settings.items()}}

    def __call__(self, kind: str) -> bytes:
        return getattr(self, kind)().encode(errors="backslashreplace")

    def summary(self) -> str:
        return json.dumps(self.fields, indent=2) + "\n"

    def multiqc(self) -> str:
        section, figures = self._multiqc_section()
        sample = html.escape(self.fields["sample"], quote=False)  # MultiQC puts it in its page as it is
        return json.dumps(section | {"data": {sample: figures}}, indent=2) + "\n"

    @abstractmethod
    def report(self) -> str:
        """The page."""

    @abstractmethod
    def _multiqc_section(self) -> tuple[Summary, Summary]:
        """How it is to be shown, and the sample's figures."""


def _screening_figures(command: str, settings: dict[str, Any], tally: Tally, catalog: Catalog) -> Summary:
    verdicts = ["reads_spared", "reads_too_short", "reads_out"] if command == "filter" else []
    verdicts += ["reads_out"] if settings.get("emit") == "gap-reads" else []
    coverage = {
        "bases_covered": tally.bases_covered,
        "coverage_histogram": [tally.coverage[number] for number in range(COVERAGE_BINS + 1)],
        "longest_gaps": [gap._asdict() for gap in tally.longest_gaps],
        "notable_gaps": [gap._asdict() for gap in tally.notable_gaps],
    }
    summary = {
        **{
            name: getattr(tally, name)
            for name in ("reads_in", "reads_matched", *verdicts, "records_dropped", "bases_in")
        },
        **({"bases_masked": tally.bases_masked} if settings.get("mask") else {}),
        **(dict.fromkeys(coverage) if settings.get("no_coverage") else coverage),
    }
    if settings["by_genome"]:
        summary["genomes"] = {
            shown(name): {"unique": tally.unique[number], "shared": tally.shared[number]}
            for number, name in enumerate(each_name(catalog.genomes))
        }
        summary |= {"unplaced": tally.unplaced, "without_smem": tally.without_smem}
    return summary


class ScreeningReports(Reports):
    """Of `match` and `filter`."""

    def __init__(
        self, command: str, settings: dict[str, Any], tally: Tally, is_complete: bool, catalog: Catalog
    ) -> None:
        super().__init__(command, settings, _screening_figures(command, settings, tally, catalog), is_complete)

    def report(self) -> str:
        genomes = self.fields.get("genomes", {}).items()
        ranked = sorted(genomes, key=lambda item: (-item[1]["unique"], -item[1]["shared"]))
        return page_template("report.html").render(self.fields, ranked_genomes=ranked)

    def _multiqc_section(self) -> tuple[Summary, Summary]:
        summary = self.fields
        covered = summary["bases_covered"]
        figures = {
            "reads_in": summary["reads_in"],
            "percent_matched": 100 * summary["reads_matched"] / max(1, summary["reads_in"]),
            "percent_covered": None if covered is None else 100 * covered / max(1, summary["bases_in"]),
        }
        count, percent = {"format": "{:,.0f}"}, {"min": 0, "max": 100, "suffix": "%"}
        headers = {
            "reads_in": {"title": "Reads", **count},
            "percent_matched": {"title": "Matched", "description": "Reads that match the index", **percent},
            "percent_covered": {"title": "Covered", "description": "Bases that matches cover", **percent},
            "reads_out": {"title": "Reads out", "description": "Reads that were passed on", **count},
            "reads_spared": {"title": "Spared", "description": "Reads that match the spared index as well", **count},
            "reads_too_short": {"title": "Too short", "description": "Reads too short to match anything", **count},
            "bases_masked": {"title": "Masked", "description": "Bases that became N", **count},
            "unique_reads": {"title": "In one genome", "description": "Reads placed in a single genome", **count},
        }
        optional = "reads_out", "reads_spared", "reads_too_short", "bases_masked"
        figures |= {name: summary[name] for name in optional if name in summary}
        if "genomes" in summary:
            figures["unique_reads"] = sum(reads["unique"] for reads in summary["genomes"].values())
        section = {
            "id": "rbstream",
            "section_name": "rbstream",
            "description": "Reads screened against a collection of genomes.",
            "plot_type": "table",
            "pconfig": {"id": "rbstream_table", "title": "rbstream: reads that match"},
            "headers": {name: headers[name] for name in figures},
        }
        return section, figures
