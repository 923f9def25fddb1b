"""Rewrites the options in commands.md from the command line's own parser."""

import argparse
import textwrap
from collections.abc import Iterator
from pathlib import Path

from rbstream.cli import make_parser

PAGE = Path(__file__).with_name("commands.md")
MARKER = "<!-- `make docs` writes the rest of this page. -->\n"


def _spelling(action: argparse.Action) -> str:
    value = "|".join(action.choices) if action.choices else str(action.metavar or action.dest.upper())
    if not action.option_strings:
        return {"?": "[%s]", "*": "[%s...]", "+": "%s..."}.get(str(action.nargs), "%s") % value
    return ", ".join(action.option_strings) + ("" if action.nargs == 0 else f" {value}")


def _sections() -> Iterator[str]:
    commands = next(action for action in make_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for parser in commands.choices.values():
        about, example = parser.description, textwrap.dedent(parser.epilog.partition("\n")[2])
        yield f"\n### {parser.prog}\n\n{about[0].upper()}{about[1:]}.\n"
        yield f"\n```sh\n{example}\n```\n\n| argument | meaning |\n|---|---|\n"
        for action in parser._actions[1:]:
            if action.help == argparse.SUPPRESS:
                continue
            spelling, meaning = _spelling(action).replace("|", "\\|"), action.help % vars(action)
            yield f"| `{spelling}` | {meaning}{' (required)' * (action.required and spelling[0] == '-')} |\n"


def page() -> str:
    return PAGE.read_text().partition(MARKER)[0] + MARKER + "".join(_sections())


if __name__ == "__main__":
    PAGE.write_text(page())
