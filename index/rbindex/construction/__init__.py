"""From sequences to an index: sort a batch, merge it in; then trace the tunnels and sample."""
