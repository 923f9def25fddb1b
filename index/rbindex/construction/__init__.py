"""From sequences to an index: sort a batch, merge it in, sample."""
