"""Describes the public face of the installed rbstream. Run by a release's Python, it prints that release's promises."""

import argparse
import hashlib
import inspect
import json
import re
import tempfile
from pathlib import Path

import rbstream
from rbstream.cli import make_parser
from support import GENOMES, READS, ROOT, shell

# These have one right answer, but for the order of a match's locations.
EXACT = [
    "match -x $X $READS -p 1000 | sort",
    "match -x $X $READS --emit smems",
    "match -x $X $READS --emit smems -l 19 -c 2",
    "match -x $X $READS --emit gaps",
    "match -x $X $READS --emit gap-seqs --min-gap 20",
    "match -x $X $MATES --emit coverage",
    "filter -x $X $READS -l 31",
    "filter -x $X $MATES --deplete --min-fraction 0.5",
    "hapdiv -x $X $GENOME",
    "get $X",
    "export $X --format text",
]
# Among equally good answers these may choose, so only their columns are promised.
CHOSEN = [
    "match -x $X $READS",
    "match -x $X $READS --align local",
    "match -x $X $READS --align end-to-end --all",
    "match -x $X $READS --emit gaps --explain $GENOME",
]
DOCUMENTS = [
    "match -x $X $READS --by-genome -o /dev/null --summary -",
    "filter -x $X $READS --by-genome -o /dev/null --summary -",
    "filter -x $X $READS -o /dev/null --sample bee --multiqc -",
    "info $X --json",
]


def _default(action):
    """A flag whose absence must be noticed has its default only in its help."""
    if action.default is None:
        stated = re.search(r"\(default: ([\d.]+)\)", action.help)
        return stated and stated[1]
    return str(action.default)


def flags():
    (commands,) = (action for action in make_parser()._actions if isinstance(action, argparse._SubParsersAction))
    return {
        f"{name} {flag}": {
            "takes a value": action.nargs != 0,
            "required": action.required,
            "choices": dict.fromkeys(action.choices or (), True),
            **({"default": _default(action)} if action.nargs != 0 and _default(action) else {}),
        }
        for name, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings
    }


def _member(member):
    if not inspect.isfunction(member):
        return "attribute"
    return {
        name: {
            "default": repr(parameter.default),
            **({} if parameter.kind == parameter.KEYWORD_ONLY else {"position": position}),
        }
        for position, (name, parameter) in enumerate(inspect.signature(member).parameters.items())
    }


def _public(thing):
    if not inspect.isclass(thing):
        return _member(thing)
    if issubclass(thing, tuple):  # a longer one would break code that unpacks it
        return {"fields": list(thing._fields), "defaults": thing._field_defaults}
    if issubclass(thing, Exception):
        return {base.__name__: True for base in thing.__mro__}
    return {name: _member(member) for name, member in vars(thing).items() if name[0] != "_" or name == "__init__"}


def api():
    return {name: _public(getattr(rbstream, name)) for name in rbstream.__all__}


def _columns(output):
    """What each column of the first line holds: a tag, a number or text."""
    fields = output.decode().partition("\n")[0].split("\t")
    kinds = (
        field[:4] if re.match(r"\w\w:[iZ]:", field) else "number" if field.isdigit() else "text" for field in fields
    )
    return {str(number): kind for number, kind in enumerate(kinds, 1)}


def _fields(value):
    if isinstance(value, dict):
        return {name: _fields(inner) for name, inner in value.items() if inner is not None}
    return {"each": _fields(value[0])} if isinstance(value, list) else type(value).__name__


def outputs(folder):
    for path in READS, *ROOT.glob("examples/pairs_?.fq.gz"), *GENOMES:
        (folder / path.name).symlink_to(path)
    names = {"X": "x.rbi", "READS": READS.name, "MATES": "pairs_1.fq.gz pairs_2.fq.gz", "GENOME": GENOMES[0].name}

    def output(line):
        return shell(f"rbstream {line}", folder, LC_ALL="C", **names)

    output(f"index -o $X {' '.join(path.name for path in GENOMES)}")
    exact = {line: output(line) for line in EXACT}
    return (
        {line: {"columns": _columns(data), "sha256": hashlib.sha256(data).hexdigest()} for line, data in exact.items()}
        | {line: {"columns": _columns(output(line))} for line in CHOSEN}
        | {line: _fields(json.loads(output(line))) for line in DOCUMENTS}
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"flags": flags(), "api": api(), "outputs": outputs(Path(scratch))}
    entries = (
        f"{json.dumps(part)}: {{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in held.items()) + "\n}"
        for part, held in parts.items()
    )
    print("{" + ",\n".join(entries) + "}")
