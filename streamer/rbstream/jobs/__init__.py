"""The commands that stream reads. Each has a job, which turns a chunk into bytes and counts, and a `run` around it."""
