"""A module for each command. Its `settle` turns the parsed flags into typed settings, and its `run` sees only those."""
