"""BWA-SW, for a batch of regions of queries. loop.py has the account, and batch.py is the way in."""
