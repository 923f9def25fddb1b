"""From a finished BWT to its suffix-array samples. Start with positions.py."""
