"""The exact rule's settings where none are given. This module is light, so that `--help` can show them."""

from fractions import Fraction
from typing import Any

# Giving any of these selects the exact rule. docs/screening.md has the reasons for their values.
EXACT_DEFAULTS: dict[str, Any] = {
    "min_length": 31,
    "min_count": 1,
    "min_fraction": Fraction(2, 100),
    "count_low_complexity": False,
}


def exact_fraction(share: float) -> Fraction:
    """The fraction that was meant, so that 0.6 of 150 is 90."""
    return Fraction(share).limit_denominator(1_000_000)
