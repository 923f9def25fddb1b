"""The rules that a user may choose by name. This module is light, so that `--help` can list them."""

from typing import TYPE_CHECKING

from rbindex.errors import InputError

if TYPE_CHECKING:
    from rbindex.verdict.exact import ExactRule
    from rbindex.verdict.rule import Rule

RULE_NAMES = "near", "exact"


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
