"""From a finished BWT to its suffix-array samples: from its anchors if it has them, else by list ranking."""
