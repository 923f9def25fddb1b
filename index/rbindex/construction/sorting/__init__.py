"""From strings to their BWT, by induced sorting (SA-IS). Start with strings.py."""
