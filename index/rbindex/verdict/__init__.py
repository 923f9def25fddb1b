"""Whether reads belong to an index, and which of their parts do. `judge.py` and `masking.py` ask a `rule.py`."""
