"""How a flag is declared: once, as a typed field of a class of settings.

    class Settings(Flags):
        split: bool = flag("--split", "also align the rest of the read", needs="--align local")

The parser, the help, the refusals and the list of settings in a report all follow from that line. A slip is a flag
without effect or given twice, or an output whose name promises another format. It only draws a warning, so that scripts
keep running.
"""

import argparse
import functools
import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

from rbstream.compression import codec_for_name
from rbstream.limits import LIMITS
from rbstream.writing.sinks import Format

log = logging.getLogger(__name__)

TABLE, REGIONS, INDEX = "a tab-separated table", "a table of regions", "an rbstream index"
_WRITTEN = {  # the suffixes that suit each format
    **{kind.name: kind.value for kind in (Format.FASTQ, Format.FASTA, Format.BAM)},
    TABLE: (".tsv", ".tab"),
    REGIONS: (".tsv", ".tab", ".bed"),
    "PAF": (".tsv", ".tab", ".paf"),
    "JSON": (".json",),
    "HTML": (".html", ".htm"),
    INDEX: (".rbi",),
    "ropebwt3's FMD": (".fmd",),
    "text": (),
}
_NEVER_WRITTEN = (
    *(*Format.NOT_WRITTEN.value, ".vcf", ".bcf", ".gff", ".gff3", ".gtf", ".gfa", ".biom", ".fmr"),
    *(".csv", ".xls", ".xlsx", ".xml", ".yaml", ".pdf", ".png", ".svg", ".zip", ".tar", ".7z", ".lz4"),
)
_PROMISING = {*_NEVER_WRITTEN, *(suffix for suffixes in _WRITTEN.values() for suffix in suffixes)}


class UsageError(Exception):
    """The flags make no sense together."""


class Flag(NamedTuple):
    spellings: list[str]  # none for a positional argument
    group: str | None
    needs: str | None
    idle_without: str | None
    writes: str | None
    is_exclusive: bool
    options: dict[str, Any]  # for argparse


class Emit(NamedTuple):
    """A value of --emit. The flags that it suits are named as fields."""

    about: str
    writes: str | None  # the format, unless reads leave in their own
    uses: tuple[str, ...] = ()  # flags that have no effect unless the chosen value uses them
    owns: tuple[str, ...] = ()  # flags that are refused unless the chosen value owns them
    aligns: tuple[str | None, ...] = (None,)  # the values of --align that go with it
    locates: bool = False  # whether it lists up to -p places of each match
    header: bytes = b""


class _KeepLast(argparse.Action):
    """As argparse stores a value, but notes all that the flag was given."""

    def __call__(
        self, parser: argparse.ArgumentParser, args: argparse.Namespace, value: object, spelling: str | None = None
    ) -> None:
        setattr(args, self.dest, value)
        vars(args).setdefault("all_values", defaultdict(set))[self.dest].add(value)


def flag(
    usage: str,
    about: str,
    *,
    group: str | None = None,
    needs: str | None = None,
    idle_without: str | None = None,
    writes: str | None = None,
    is_exclusive: bool = False,
    **options: Any,
) -> Any:
    """`usage` is as in the help: "-p --max-hits N", "--deplete" or "READS". Further options go to argparse.

    The flag is refused without what it `needs`, and draws a warning if it is `idle_without` something. Both are words
    for `Flags.has`, and go into the message. `writes` is the format of the file that it names. Of the flags that are
    exclusive only one may be given. If the field's name is in LIMITS, its value is held to that.
    """
    spellings = [word for word in usage.split() if word.startswith("-")]
    if metavars := usage.split()[len(spellings) :]:
        options["metavar"] = metavars[0]
    elif "choices" not in options:
        options["action"] = "store_true"
    if spellings:
        options.setdefault("action", _KeepLast)
    if options.get("default") and "(default: " not in about and about != argparse.SUPPRESS:
        about += f" (default: {options['default']})"
    return Flag(spellings, group, needs, idle_without, writes, is_exclusive, options | {"help": about})


def emit_flag(emits: Mapping[str, Emit]) -> Any:
    """The first is the default."""
    about = "what to write. " + "; ".join(f"{name}: {emit.about}" for name, emit in emits.items())
    return flag("--emit", about, choices=list(emits), default=next(iter(emits)))


def long_flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def warn_if_misnamed(path: str | None, written: str) -> None:
    suffix = os.path.splitext(os.path.splitext(path)[0] if path and codec_for_name(path) else path or "")[1].lower()
    if suffix in _PROMISING and suffix not in _WRITTEN[written]:
        log.warning("%s: this is written as %s, whatever its suffix. Give it another name", path, written)


class Flags:
    """A command's settings, or a share of them that it inherits. An instance holds the values, and can be pickled."""

    FLAGS: ClassVar[dict[str, Flag]] = {}
    EMITS: ClassVar[Mapping[str, Emit]] = {}
    emit: str
    quiet: bool  # every command has this flag
    all_values: Mapping[str, set[object]] = {}  # of each flag that keeps only its last

    def __init_subclass__(cls) -> None:
        declared = [*(getattr(base, "FLAGS", {}) for base in cls.__bases__), vars(cls)]
        cls.FLAGS = {name: one for fields in declared for name, one in fields.items() if isinstance(one, Flag)}

    def __init__(self, values: Mapping[str, Any], given: set[str]) -> None:
        vars(self).update(values)
        self.given = given  # the flags that were typed, if only with their defaults

    @classmethod
    def _owners(cls, name: str) -> list[str]:
        return [value for value, emit in cls.EMITS.items() if name in emit.owns]

    @classmethod
    def add_to(cls, parser: argparse.ArgumentParser) -> None:
        """A flag that one --emit owns stands under its name. The command's own groups come before the inherited."""
        titles = {
            name: f"with --emit {owners[0]}" if len(owners := cls._owners(name)) == 1 else one.group
            for name, one in cls.FLAGS.items()
        }
        order = list(dict.fromkeys([None, *(titles[name] for name in vars(cls) if name in titles), *titles.values()]))
        groups = {title: parser.add_argument_group(title) if title else parser for title in order}
        exclusive = functools.cache(parser.add_mutually_exclusive_group)  # argparse cannot show an empty one
        for name in sorted(titles, key=lambda name: (order.index(titles[name]), bool(cls.FLAGS[name].spellings))):
            one = cls.FLAGS[name]
            options = {"type": LIMITS[name].of_flag, **one.options} if name in LIMITS else one.options
            (exclusive() if one.is_exclusive else groups[titles[name]]).add_argument(
                *one.spellings, dest=name, **options
            )
        parser.add_argument("-q", "--quiet", action="store_true", help="show no progress bar and no closing line")

    @property
    def command(self) -> str:
        return type(self).__module__.rpartition(".")[2].rstrip("_")

    def has(self, words: str) -> bool:
        """Whether the settings have what these words say, such as "--align local" or "--split or --profile"."""
        for choice in re.split(", | or ", words):
            name, _, wanted = choice.removeprefix("--").partition(" ")
            value = getattr(self, name.replace("-", "_"))
            if value == wanted if wanted else value:
                return True
        return False

    def settle(self) -> None:
        self.check_emit()
        self.check()
        self.fill_in()
        self.warn()

    def check_emit(self) -> None:
        for name in self.FLAGS:
            if (owners := self._owners(name)) and self.emit not in owners and getattr(self, name):
                raise UsageError(f"{long_flag(name)} needs --emit {' or '.join(owners)}")

    def check(self) -> None:
        """Refuse flags that do not go together."""
        for name, one in self.FLAGS.items():
            if one.needs and getattr(self, name) and not self.has(one.needs):
                raise UsageError(f"{long_flag(name)} needs {one.needs}")

    def fill_in(self) -> None:
        """Work out what the command line left open."""

    def warn(self) -> None:
        """Of slips."""
        idle = defaultdict[str, list[str]](list)
        for name, one in self.FLAGS.items():
            if len(self.all_values.get(name, ())) > 1:
                log.warning("%s takes one value, so only the last that you gave is used", "/".join(one.spellings))
            if one.writes:
                warn_if_misnamed(getattr(self, name), one.writes)
            if one.idle_without and not self.has(one.idle_without):
                idle[f"without {one.idle_without}"].append(name)
        if self.EMITS:
            used = {name for emit in self.EMITS.values() for name in emit.uses}
            idle[f"with --emit {self.emit}"] += used.difference(self.EMITS[self.emit].uses)
        for when, names in idle.items():
            self.warn_of_no_effect(names, when)

    def warn_of_no_effect(self, names: Iterable[str], when: str) -> None:
        given = self.given.intersection(names)
        if flags := ["/".join(one.spellings) for name, one in self.FLAGS.items() if name in given]:
            log.warning("%s %s no effect %s", " and ".join(flags), "has" if len(flags) == 1 else "have", when)
