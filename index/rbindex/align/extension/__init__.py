"""Seed and extend, for the near rule, masking and classification: exact probes, and X-drop along their copies."""
