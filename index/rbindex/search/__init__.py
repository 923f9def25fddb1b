"""Exact queries: SMEMs, what they cover, where they lie, frequent k-mers, and the text itself."""
