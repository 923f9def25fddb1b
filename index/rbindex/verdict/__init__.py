"""Whether reads belong to an index, and which of their parts do. `judge.py` is the way in."""
