"""Measures rbstream beside its peers, as whole processes. docs/performance.md holds the results."""
