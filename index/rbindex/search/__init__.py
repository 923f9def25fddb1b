"""Exact queries: SMEMs, what they cover, where they lie, and the text itself."""
