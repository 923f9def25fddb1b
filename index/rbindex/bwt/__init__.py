"""The BWT in cache-line blocks: their layout, rank queries, walks through them, and the way to and from runs.

The move structure would spare the rank, but takes four times the room, and is slower than blocks read as vectors.
"""
