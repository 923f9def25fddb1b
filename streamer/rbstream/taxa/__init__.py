"""From the files that users have to the taxonomy of an index."""
