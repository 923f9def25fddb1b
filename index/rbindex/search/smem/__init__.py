"""The SMEM search. `gagie.py` is the algorithm, and `pieces.py` the way in.

A Bloom filter in front would halve the time of reads that miss, but slow those that match.
"""
