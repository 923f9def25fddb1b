"""The BWT in cache-line blocks: their layout, rank queries, and the way to and from runs."""
