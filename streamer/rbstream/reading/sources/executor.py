"""Who does the reader's heavy work. Here it is the caller alone; a stream with workers brings threads."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")


class Executor:
    size = 1  # into how many tasks it pays to split some work

    def run(self, tasks: Sequence[Callable[[], Item]]) -> list[Item]:
        return [task() for task in tasks]

    def ahead(self, items: Iterator[Item]) -> Iterator[Item]:
        """The same items, which may be made before they are asked for."""
        return items


ALONE = Executor()
