"""From the files that a user names to an index, in memory or in its own file."""
