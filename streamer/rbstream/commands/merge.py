"""`rbstream merge` joins indexes, or rewrites one."""

from rbstream.commands.flags import flag
from rbstream.commands.options import Building
from rbstream.running.progress import Progress

ABOUT = "join indexes into one"
EXAMPLE = "rbstream merge humans.rbi microbes.rbi -o all.rbi"


class Settings(Building):
    indexes: list[str] = flag(
        "INDEX",
        "the indexes, in the order that their sequences will have. Give only one to change its layout or sample rate",
        nargs="+",
    )


def run(settings: Settings) -> None:
    from rbstream.indexing.building import index_output, merge_indexes

    with Progress(shown=not settings.quiet) as progress, index_output(settings.output, [], progress) as save:
        save(merge_indexes(settings.indexes, settings.build_settings(), progress))
