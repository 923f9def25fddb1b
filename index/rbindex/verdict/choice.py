"""The rules that a user may choose by name, and their defaults. This module is light, so that help can show them."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

from rbindex.errors import InputError

if TYPE_CHECKING:
    from rbindex.verdict.exact import ExactRule
    from rbindex.verdict.judge import Rule

RULE_NAMES = "near", "exact"

# The exact rule's settings. Giving any selects it. docs/screening.md has the reasons for their values.
EXACT_DEFAULTS: dict[str, Any] = {
    "min_length": 31,
    "min_count": 1,
    "min_fraction": Fraction(2, 100),
    "count_low_complexity": False,
}


def choose_rule(name: str | None, exact_settings: list[str]) -> str:
    """Giving any of the exact rule's settings selects it. They are named as the user wrote them."""
    if name not in (None, *RULE_NAMES):
        raise InputError(f"rule must be {' or '.join(RULE_NAMES)}, not {name!r}")
    if exact_settings and name not in (None, "exact"):
        raise InputError(f"{exact_settings[0]} describes the exact rule; {name} sets its own threshold")
    return name or ("exact" if exact_settings else "near")


def rule_named(name: str, exact: "ExactRule") -> "Rule":
    """Any other rule leaves it to `exact` to measure cover."""
    from rbindex.verdict.near import NearRule

    rules: dict[str, Rule] = {"near": NearRule(exact), "exact": exact}
    return rules[name]


def exact_fraction(share: float) -> Fraction:
    """The fraction that was meant, so that 0.6 of 150 is 90."""
    return Fraction(share).limit_denominator(1_000_000)
