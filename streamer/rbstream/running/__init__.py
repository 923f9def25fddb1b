"""Runs a job over a stream of chunks, on one process or many."""
