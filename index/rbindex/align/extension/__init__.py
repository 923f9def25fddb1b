"""Gapped extension of a seed along its own copies, for masking and for classification."""
