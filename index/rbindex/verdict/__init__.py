"""Whether reads belong to an index. `judge.py` is the way in; `near.py` and `exact.py` are the two rules."""
