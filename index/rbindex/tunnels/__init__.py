"""Tunnels, by which searches and walks skip steps of LF. `layout.py` says what they are, and is the place to start.

- Using them: `triggers.py` leads from a row to its tunnel, and `reading.py` gives that tunnel's header, list and bases.
- Making them: `planning.py` chooses the kind. Unlike sequences get those of `single.py`. In like genomes `tracing.py`
  finds them, and `shared.py` keeps the best.

When a match enters and leaves one is for the SMEM search to decide, in `search/smem/through_tunnels.py`.
"""
