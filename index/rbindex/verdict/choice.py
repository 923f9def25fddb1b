"""The rules that a user may choose by name. This module is light, so that `--help` can list them."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rbindex.verdict.exact import ExactRule
    from rbindex.verdict.rule import Rule

RULE_NAMES = "near", "exact"


def rule_named(name: str, exact: "ExactRule") -> "Rule":
    """Any other rule leaves it to `exact` to measure cover."""
    from rbindex.verdict.near import NearRule

    rules: dict[str, Rule] = {"near": NearRule(exact), "exact": exact}
    return rules[name]
