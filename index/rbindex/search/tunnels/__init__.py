"""Reading an index's tunnels."""
