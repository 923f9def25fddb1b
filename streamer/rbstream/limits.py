"""The values that a setting may take, whether it comes as a flag or as an argument of the API.

This module is light, since `--help` needs it.
"""

import argparse
import numbers
import operator
import re
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any

from rbindex.align import scoring
from rbindex.errors import InputError
from rbindex.verdict.choice import exact_fraction

LAYOUTS = "auto", "dense", "runs"


class Limit(ABC):
    words: str  # what a good value is

    @abstractmethod
    def _read(self, text: str) -> Any:
        """The number that is written there, or None."""

    @abstractmethod
    def _accepted(self, value: Any) -> Any:
        """In the type that the program uses, or None."""

    def of_flag(self, text: str) -> Any:
        """For argparse, which adds the flag's name."""
        if (value := self._accepted(self._read(text))) is None:
            raise argparse.ArgumentTypeError(f"{text!r} is not {self.words}")
        return value

    def of_argument(self, name: str, value: Any) -> Any:
        if (accepted := self._accepted(value)) is None:
            raise InputError(f"{name} must be {self.words}, not {value!r}")
        return accepted


class WholeNumber(Limit):
    def __init__(self, least: int, most: int = 1 << 48) -> None:
        self._least, self._most, self.words = least, most, f"a whole number from {least:,} to {most:,}"

    def _read(self, text: str) -> int | None:
        return int(text) if re.fullmatch(r"-?[0-9]{1,30}", text) else None

    def _accepted(self, value: Any) -> int | None:
        is_within = hasattr(value, "__index__") and self._least <= operator.index(value) <= self._most
        return operator.index(value) if is_within else None


class _PowerOfTwo(WholeNumber):
    def of_flag(self, text: str) -> int:
        if (number := super().of_flag(text)).bit_count() > 1:
            raise argparse.ArgumentTypeError(f"{text} is not a power of two, or 0")
        return number

    def of_argument(self, name: str, value: Any) -> int:
        if (number := super().of_argument(name, value)).bit_count() > 1:
            raise InputError(f"{name} must be a power of two or 0, not {number}")
        return number


class _Share(Limit):
    words = "a number from 0 to 1"

    def _read(self, text: str) -> float | None:
        try:
            return float(text)
        except ValueError:
            return None

    def _accepted(self, value: Any) -> float | None:
        return float(value) if isinstance(value, numbers.Real) and 0 <= float(value) <= 1 else None

    def of_flag(self, text: str) -> Fraction:
        return exact_fraction(super().of_flag(text))


class _Positive(Limit):
    words = "a number above 0"

    def _read(self, text: str) -> float | None:
        return float(text) if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", text) else None

    def _accepted(self, value: Any) -> float | None:
        return float(value) if isinstance(value, numbers.Real) and float(value) > 0 else None


# By the name that a flag and an argument share.
LIMITS: dict[str, Limit] = {
    **dict.fromkeys(("min_length", "min_count", "min_gap", "max_hits", "length", "batch", "threads"), WholeNumber(1)),
    **dict.fromkeys(("min_fraction", "error_rate"), _Share()),
    **{name: WholeNumber(*bounds) for name, bounds in scoring.LIMITS.items()},
    "within": WholeNumber(0),
    "sample_rate": _PowerOfTwo(0, 1 << 30),
    "control_ratio": _Positive(),
}


def checked(name: str, value: Any) -> Any:
    """An argument of the API."""
    return LIMITS[name].of_argument(name, value)


def checked_if_given(name: str, value: Any) -> Any:
    return None if value is None else checked(name, value)
