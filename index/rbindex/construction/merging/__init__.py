"""From two BWTs to one: find the rank array, then interleave. Start with merge.py."""
