"""From strings to their BWT, base by base (strings.py) or by a prefix-free parse (parsing.py, from_parse.py)."""
