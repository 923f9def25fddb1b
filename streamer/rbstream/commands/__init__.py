"""One short module for each subcommand. They import numpy and numba late, so that `--help` is quick."""
