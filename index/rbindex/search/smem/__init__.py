"""The SMEM search. `gagie.py` is the algorithm, and `pieces.py` the way in."""
