"""Compiles every kernel, by running the commands on a little made-up data."""
