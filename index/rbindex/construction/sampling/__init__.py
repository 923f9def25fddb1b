"""From a finished BWT to its suffix-array samples: one walk from its anchors. List ranking finds any it lacks."""
